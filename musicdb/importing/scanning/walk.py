"""List folders: the files that may be imported, and what is passed over."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.errors import Problem
from musicdb.formats.document import display_path
from musicdb.formats.registry import is_claimed
from musicdb.importing.names import preference, split_ending, stem_of
from musicdb.importing.report import ImportReport

Entry = os.DirEntry[str]

OWN_FOLDER = ".musicdb"
"""Where an imported folder keeps its splits, vocabulary and taxonomies."""

_DOCUMENT = re.compile(
    r"(read[ _-]?me|licen[cs]e|copying|changelog|citation|authors|requirements)([._-]\S*)?"
    r"|(.*[ ._-])?lyrics",
    re.IGNORECASE,
)
_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx", "__pycache__", "$recycle.bin", "@eadir"}
_RANKS = {ending: rank for rank, ending in enumerate(AUDIO_ENDINGS)}


def list_folder(
    directory: str, report: ImportReport, has_rule: Callable[[str], bool] = lambda _: False
) -> tuple[list[Entry], list[Entry]]:
    """A folder's files and its folders, by name, the preferred audio first.

    Hidden files are only counted. So are documents, unless a layout ``has_rule`` for the name.
    """
    with os.scandir(directory) as scan:
        entries = [(*split_ending(entry.name), entry) for entry in scan]
    entries.sort(key=lambda item: (item[0], _RANKS.get(item[1], len(_RANKS)), item[2].name))
    heard = {stem for stem, ending, _ in entries if ending in _RANKS}
    files, folders = [], []
    for stem, ending, entry in entries:
        name = entry.name
        if name == OWN_FOLDER:
            report._own_folders.append(entry.path)
        elif is_hidden(name):
            report.skip(entry.path, "hidden or system")
        elif not is_unicode(name):
            cause = "the name is not UTF-8; rename it"
            report.problems.append(Problem(display_path(entry.path), cause))
        elif not (entry.is_file(follow_symlinks=False) or os.path.isfile(entry)):
            if os.path.isdir(entry):
                folders.append(entry)
            else:
                report.skip(entry.path, "broken link or no regular file")
        elif (
            stem not in heard
            and _DOCUMENT.fullmatch(stem)
            and not (is_claimed(ending) or has_rule(name))
        ):
            report.skip(entry.path, "readme, licence or lyrics")
        else:
            files.append(entry)
    return files, folders


def names_by_stem(directory: Path | str) -> dict[str, list[str]]:
    """The names of a folder's files under each stem, the preferred audio first."""
    try:
        files = list_folder(os.fspath(directory), ImportReport())[0]
    except (OSError, ValueError):
        return {}
    names = defaultdict(list)
    for name in sorted((entry.name for entry in files), key=preference):
        names[stem_of(name)].append(name)
    return dict(names)


def audio_stems(directory: str, *, deep: bool) -> list[str]:
    """The stems of the audio files in a folder, and if ``deep`` in the folders below it."""
    stems = []
    for _, folders, names in os.walk(directory):
        folders[:] = sorted(name for name in folders if deep and not is_hidden(name))
        stems += [stem_of(name) for name in sorted(audio_among(names)) if not is_hidden(name)]
    return stems


def audio_among(names: Sequence[str]) -> list[str]:
    return [name for name in names if has_audio_ending(name)]


def has_audio_ending(name: str) -> bool:
    return split_ending(name)[1] in _RANKS


def is_hidden(name: str) -> bool:
    """One dot hides a name, but `...And Justice` is a title. Office marks its locks with `~$`."""
    return (name.startswith((".", "~$")) and name[:2] != "..") or name.lower() in _SYSTEM_FILES


def is_unicode(name: str) -> bool:
    return name.isascii() or not any("\ud800" <= c <= "\udfff" for c in name)
