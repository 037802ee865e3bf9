"""Give each new piece an id that no other has."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from musicdb.annotations.fold import label_key
from musicdb.formats.document import display_path
from musicdb.formats.spreadsheets.columns import LABELS
from musicdb.importing.identity.view import View
from musicdb.importing.names import name_in_cell, split_ending, tidy_id, without_audio_ending
from musicdb.importing.plan import TIMED, File, Member, rank_of


def give_ids(view: View) -> None:
    """Stated ids first, then those of annotation files, rows, audio and timed labels."""
    plan = view.plan
    members = [m for m in plan.members() if not m.draft.piece and m.file not in plan.refused]
    members.sort(key=lambda m: -1 if m.file.declared_id else _rank(m))
    given: dict[str, Member] = {}
    by_path = _named_by_path(members)

    def owners(name: str) -> list[str] | None:
        if name in given:
            return [member.file.place for member in given[name].draft.members]
        return view.known.owner(name)

    for member in members:
        if member.draft.name:
            continue
        audio = (
            member.draft.live("audio")
            if member.file in by_path and member.row and not member.is_declared
            else []
        )
        wanted = name = audio[0].name if audio else _wanted(view, member)
        if (taken := owners(wanted)) is not None:
            name = next(n for n in _others(view, member, taken) if owners(n) is None)
            plan.displaced += [member.draft] * (wanted not in given)
            owner = f" ({display_path(taken[0])})" if taken else ""
            plan.note(member.file, f"another piece has the id {wanted!r}{owner}; this is {name!r}")
        member.draft.name, given[name] = name, member
        plan.added.append(member)


def _rank(member: Member) -> int:
    """A pattern for several pieces is no id, while they have any other."""
    return TIMED + 1 if member.is_declared and "*" in member.name else rank_of(member)


def _named_by_path(members: list[Member]) -> set[File]:
    """Tables whose rows go by their audio's names, as another table's do by other audio's.

    ``train/metadata.csv`` and ``test/metadata.csv`` may both name a ``0.wav``.
    """
    first: dict[str, Member] = {}
    tables: set[File] = set()
    for row in (m for m in members if m.cell and m.row and name_in_cell(m.cell) == m.row):
        other = first.setdefault(row.name, row)
        if other.draft is not row.draft and other.file.directory != row.file.directory:
            tables |= {row.file, other.file}
    return tables


def _wanted(view: View, member: Member) -> str:
    file = member.file
    if file.declared_id:
        return tidy_id(view.reader.prefix_of(file) + file.declared_id)
    if member.is_declared and "*" in member.name:  # a pattern that no piece has matched
        prefix = view.reader.prefix_of(file)
        return (
            tidy_id(prefix + member.row)
            if member.row
            else view.reader.ids.of(file.directory, file.name, prefix)
        )
    start = view.plan.apart.get(file) or (file.source and file.source.options.get("apart"))
    if member.row is not None and start and not member.is_declared:
        start = start if isinstance(start, str) else split_ending(file.name)[0]
        return tidy_id(f"{view.reader.prefix_of(file)}{start}/{member.row}")
    stem, _, word = member.name.rpartition(".")
    label = file.options.get("guessed", {}).get("label") if member.role == "timed" else None
    is_kind = label and label_key(label) == label_key(LABELS.get(word.lower(), word))
    return stem if is_kind and stem.rpartition("/")[2] and not member.is_declared else member.name


def _others(view: View, member: Member, owners: list[str]) -> Iterator[str]:
    file, name = member.file, member.name
    yield name
    if member.role == "row":
        yield tidy_id(f"{split_ending(file.name)[0]}/{name}")
    elif any(os.path.dirname(owner) == file.directory for owner in owners):
        stem, ending = split_ending(file.name)
        yield tidy_id(name + (stem.removeprefix(without_audio_ending(stem)) or ending))
    above = Path(view.known.root_of(file.directory)).parts[1:]
    for depth in range(1, min(3, len(above)) + 1):
        yield tidy_id("/".join([*above[-depth:], name]))
    yield from (f"{name} ({number})" for number in count(2))
