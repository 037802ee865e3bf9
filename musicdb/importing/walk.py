"""Find the files to import, grouped by the name that they share."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.errors import Problem
from musicdb.formats.document import display_path
from musicdb.formats.registry import ENDINGS
from musicdb.importing.names import split_ending, stem_of
from musicdb.importing.report import ImportReport
from musicdb.store.sources import stamp_of

Stamps = Mapping[str, int | None]

_DOCUMENT = re.compile(
    r"(read[ _-]?me|licen[cs]e|copying|changelog|citation|authors|requirements)([._-]\S*)?"
    r"|(.*[ ._-])?lyrics",
    re.IGNORECASE,
)
_HIDDEN = re.compile(r"\.(?!\.)|~\$")
_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx", "__pycache__", "$recycle.bin", "@eadir"}


@dataclass(slots=True)
class Group:
    """The files of one folder that share a stem, the preferred audio first."""

    directory: Path
    stem: str
    audio: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)


def walk(
    directory: Path, report: ImportReport, entering: Callable[[Path], Stamps]
) -> Iterator[Group]:
    """Every group below ``directory``, in order of name. Links are followed, each folder once.

    ``entering`` is told of each folder, and gives the stamps for ``list_folder``.
    """
    seen: set[tuple[int, int]] = set()
    pending = [directory]
    while pending:
        current = pending.pop()
        try:
            status = current.stat()
            if (status.st_dev, status.st_ino) in seen:
                continue
            seen.add((status.st_dev, status.st_ino))
            groups, folders = list_folder(current, report, entering(current))
        except OSError as error:
            report.problems.append(Problem(display_path(current), error.strerror or str(error)))
            continue
        yield from groups.values()
        pending += reversed(folders)


def list_folder(
    directory: Path, report: ImportReport, stamps: Stamps | None = None
) -> tuple[dict[str, Group], list[Path]]:
    """A folder's groups by stem, and its folders.

    Hidden files and documents are only counted, as are groups whose files have their ``stamps``.
    """
    groups: dict[str, Group] = {}
    folders = []
    with os.scandir(directory) as scan:
        entries = sorted(scan, key=lambda entry: entry.name)
    if stamps:
        changed = {stem_of(entry.name) for entry in entries if not _is_unchanged(entry, stamps)}
        to_read = [entry for entry in entries if changed and stem_of(entry.name) in changed]
        report.unchanged_files += len(entries) - len(to_read)
        entries = to_read
    heard = {
        stem for stem, ending in (split_ending(e.name) for e in entries) if ending in AUDIO_ENDINGS
    }
    for entry in entries:
        name, path = entry.name, directory / entry.name
        stem, ending = split_ending(name)
        if _HIDDEN.match(name) or name.lower() in _SYSTEM_FILES:
            report.skip(path, "hidden or system")
        elif not is_unicode(name):
            report.problems.append(Problem(display_path(path), "the name is not UTF-8; rename it"))
        elif not (is_file := _is_file(entry)) and os.path.isdir(entry):
            folders.append(path)
        elif not is_file:
            report.skip(path, "broken link or no regular file")
        elif ending not in ENDINGS and stem not in heard and _DOCUMENT.fullmatch(stem):
            report.skip(path, "readme, licence or lyrics")
        else:
            add_to_group(groups, path)
    return groups, folders


def _is_file(entry: os.DirEntry[str]) -> bool:
    """The listing knows this without a further call, unless the entry is a link."""
    return entry.is_file(follow_symlinks=False) or os.path.isfile(entry)


def _is_unchanged(entry: os.DirEntry[str], stamps: Stamps) -> bool:
    try:
        return entry.name in stamps and stamps[entry.name] == stamp_of(entry.stat())
    except OSError:
        return False


def add_to_group(groups: dict[str, Group], path: Path) -> Group:
    stem = stem_of(path.name)
    group = groups.get(stem) or groups.setdefault(stem, Group(path.parent, stem))
    if split_ending(path.name)[1] not in AUDIO_ENDINGS:
        if path not in group.others:
            group.others.append(path)
    elif path not in group.audio:
        group.audio.append(path)
        group.audio.sort(key=lambda audio: AUDIO_ENDINGS.index(split_ending(audio.name)[1]))
    return group


def is_unicode(name: str) -> bool:
    return name.isascii() or not any("\ud800" <= c <= "\udfff" for c in name)
