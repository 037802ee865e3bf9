"""Tell what an import has understood of each family of files."""

from __future__ import annotations

import glob
import os
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from functools import cache
from itertools import islice, takewhile
from typing import Any

from musicdb.annotations.syntax import render_field
from musicdb.errors import Problem
from musicdb.importing.families import kinds_of
from musicdb.importing.identity import View
from musicdb.importing.layout import Glob
from musicdb.importing.names import split_ending
from musicdb.importing.plan import Draft, Found, Member
from musicdb.importing.report import Family, ImportReport

_SAMPLE = 4
_LAYOUT_KEYS = (
    "id_column",
    "map",
    "sheet",
    "decimal",
    "encoding",
    "pattern",
    "annotator",
    "values",
)


def describe(view: View, report: ImportReport) -> None:
    """Before the plan is applied, while its fields are at hand."""
    plan = view.plan
    files = [f for f in plan.found if f.named and f.reading and f not in plan.refused]
    kinds = kinds_of(f for f in files if f.format not in ("ann", "audio"))
    families: dict[Hashable, list[Found]] = defaultdict(list)
    root_of = cache(view.known.root_of)
    for file in files:
        reading = file.reading
        assert reading is not None
        kind = kinds.get(file) or split_ending(file.name)[1]
        how = reading.guess and reading.guess.columns, reading.options.get("time_unit")
        is_large = len(file.members) > 1 and file.format != "audio"
        key = root_of(file.directory), reading.title, kind, how, is_large and file.directory
        families[key, "layout" in reading.options].append(file)
    report.families = [_family(view, family) for family in families.values()]
    _mark_overlaps(view, report.families, list(families.values()))
    report.notes += [*_missing_audio(view, files), *_unjoined(view, files), *_mixed(files)]


def _family(view: View, files: list[Found]) -> Family:
    first = files[0]
    assert first.reading is not None
    members = [member for file in files for member in file.members]
    rules = Counter(view.rules[member] for member in members if member in view.rules)
    fields = next(filter(None, map(view.known.fields, members[:20])), [])
    options, guess = first.reading.options, first.reading.guess
    settings: dict[str, Any] = {} if first.format == "audio" else {"format": first.format}
    if guess:
        settings["columns"] = list(guess.columns)
    if label := first.reading.title.partition(" (as ")[2].removesuffix(")"):
        settings["label"] = label
    if "time_unit" in options:
        settings["unit"] = options["time_unit"]
    if all(file.reading and file.reading.options == options for file in files):
        settings |= {key: options[key] for key in (*_LAYOUT_KEYS, "columns") if key in options}
    return Family(
        glob=_glob_of(view, files),
        files=len(files),
        read_as=first.reading.title.partition(" (as ")[0],
        settings=settings,
        pieces=len(members),
        joined=sum(len(member.draft.members) > 1 for member in members),
        with_audio=sum(_has_audio(member) for member in members),
        joined_by=[rule for rule, _ in rules.most_common(3)],
        by_layout="layout" in options,
        sample=[render_field(field) for field in fields[:_SAMPLE]],
    )


def _has_audio(member: Member) -> bool:
    members = member.draft.members
    return member.role == "audio" or (len(members) > 1 and bool(member.draft.live("audio")))


def _folders(view: View, directory: str) -> list[str]:
    """The names from the imported folder down to ``directory``."""
    return [name for name in directory[len(view.known.root_of(directory)) :].split(os.sep) if name]


def _names(view: View, file: Found) -> list[str]:
    return [*_folders(view, file.directory), file.name]


def _glob_of(view: View, files: list[Found]) -> str:
    """What the paths have in common, name by name."""
    folders = [_folders(view, directory) for directory in {file.directory for file in files}]
    name = _like({file.name for file in files})
    if len({len(names) for names in folders}) == 1:
        return "/".join([*(_like(set(level)) for level in zip(*folders, strict=True)), name])
    return "/".join([*map(glob.escape, _shared_start(folders)), "**", name])


def _like(names: set[str]) -> str:
    """``*_chords.lab``: the end that the names share, from a separator on."""
    if len(names) == 1:
        return glob.escape(next(iter(names)))
    end = "".join(_shared_start([name[::-1] for name in names]))[::-1]
    start = next((at for at, mark in enumerate(end) if mark in "._- "), len(end))
    return "*" + glob.escape(end[start:])


def _shared_start(sequences: Sequence[Sequence[str]]) -> list[str]:
    pairs = zip(min(sequences, key=list), max(sequences, key=list), strict=False)
    return [first for first, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]


def _mark_overlaps(view: View, families: Sequence[Family], files: Sequence[list[Found]]) -> None:
    """A smaller family that a larger one's glob would catch too lists its files by name."""
    for family, own in zip(families, files, strict=True):
        pattern = Glob("/" + family.glob)
        others = (
            f for group in files if group is not own and len(group) >= len(own) for f in group[:200]
        )
        if len(own) > 1 and any(pattern.matches(_names(view, f)) for f in others):
            family.paths = ["/".join(_names(view, file)) for file in own]


def _missing_audio(view: View, files: Sequence[Found]) -> list[Problem]:
    notes = []
    for file in files:
        naming = [member for member in file.members if member.cell]
        if missing := [member for member in naming if not member.draft.live("audio")]:
            cells = ", ".join(member.cell or "" for member in missing[:3])
            count = (
                f"{len(missing):,} of its {len(naming):,} rows name"
                if file.has_rows
                else "it names"
            )
            notes.append(Problem(file.shown, f"{count} audio that is not there, such as {cells}"))
    return notes


def _unjoined(view: View, files: Sequence[Found]) -> list[Problem]:
    def lonely(*, is_audio: bool) -> list[Member]:
        return list(
            {
                member.draft: member
                for file in files
                if (file.format == "audio") == is_audio
                for member in file.members
                if member.new
                and (len(member.draft.members) == 1 if is_audio else not _has_audio(member))
            }.values()
        )

    if not ((audio := lonely(is_audio=True)) and (labels := lonely(is_audio=False))):
        return []
    ours, theirs = (
        ", ".join(repr(m.draft.name) for m in islice(side, 2)) for side in (labels, audio)
    )
    cause = (
        f"labels with no audio ({len(labels):,}, such as {ours}) lie beside audio with no label "
        f"file ({len(audio):,}, such as {theirs}); if they belong together, give their id "
        "patterns in a --layout file, or use `musicdb join`"
    )
    return [Problem(labels[0].file.shown, cause)]


def _mixed(files: Sequence[Found]) -> list[Problem]:
    """Two tracks that give one piece one label are likely two annotators' or two kinds."""
    firsts: dict[tuple[Draft, str, object], Found] = {}
    pairs: dict[str, dict[Draft, tuple[Found, Found]]] = defaultdict(dict)
    for file in files:
        guess = file.reading and file.reading.guess
        if file.reading and guess and file.members and not file.has_rows:
            draft, annotator = file.members[0].draft, file.reading.options.get("annotator")
            if (first := firsts.setdefault((draft, guess.label, annotator), file)) is not file:
                pairs[guess.label].setdefault(draft, (first, file))
    notes = []
    for label, found in pairs.items():
        first, second = next(iter(found.values()))
        more = f", as do such files of {len(found) - 1:,} more" * (len(found) > 1)
        cause = f"this and {first.shown} both give their piece {label}{more}; to keep them apart, "
        notes.append(
            Problem(second.shown, cause + "give each a label or an annotator in a --layout file")
        )
    return notes
