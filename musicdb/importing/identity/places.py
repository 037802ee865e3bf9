"""The names under which a member can be found, and an index of members by them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate

from musicdb.filesystem.writing import safe_name
from musicdb.importing.names import (
    key_of,
    name_in_cell,
    place_of,
    split_ending,
    stem_of,
    without_kind,
)
from musicdb.importing.plan import Member

_MOST = 20
"""Of more namesakes than this, none can be told from the rest by its name."""


def names_of(member: Member) -> list[str]:
    """The likeliest first: a row's audio before its id, ``take5_chords`` before ``take5``."""
    if member.cell:
        return list(dict.fromkeys([name_in_cell(member.cell), member.name]))
    if member.role == "timed" and not member.is_declared:
        return list(dict.fromkeys([member.name, without_kind(member.name)]))
    return [] if is_named_for_its_row(member) else [member.name]


def keys_of(member: Member) -> list[str]:
    """Those of its names, and of all that it is tied to."""
    if (stated := member.file.stated) is None:
        return (
            [member.key]
            if member.role in ("annotation", "audio")
            else [*map(key_of, names_of(member))]
        )
    ties = (tie.row or stem_of(tie.file.rpartition("/")[2]) for tie in stated.ties)
    return [member.key, *map(key_of, [stated.id or "", *ties])]


def is_numbered(member: Member) -> bool:
    """Whether a row is named by its place in its table, which says nothing of its music."""
    if member.row is None or not member.file.options.get("numbered"):
        return False
    return member.row.rpartition("/")[2].isdigit() and not member.cell


def is_named_for_its_row(member: Member) -> bool:
    """Whether ``write`` named an annotation file after an id, which by now other music may have."""
    stated, stem = member.file.stated, stem_of(member.file.name)
    if not (stated and stated.id and any(tie.row for tie in stated.ties)):
        return False
    if any(not tie.row and stem_of(tie.file) == stem for tie in stated.ties):
        return False
    written = split_ending(member.file.name)[0]
    if written.rpartition("~")[2].isdigit():  # a count that sets it apart from another file
        written = written.rsplit("~", 1)[0]
    return written.lstrip("_") == safe_name(stated.id.rpartition("/")[2]).lstrip("_")


class Places:
    def __init__(self, members: Iterable[Member]) -> None:
        self._beside: dict[tuple[str, str], list[Member]] = defaultdict(list)
        self._at: dict[str, list[Member]] = defaultdict(list)
        self._within: dict[str, list[Member]] = defaultdict(list)
        for member in members:
            for name in names_of(member)[: 1 if member.role == "timed" else 2]:
                place = place_of(name)
                stem = name.rpartition("/")[2] if member.role == "row" else member.file.group[1]
                self._beside[member.file.directory, stem].append(member)
                self._at[place].append(member)
                for outer in _outer(place):
                    if len(self._within[outer]) < _MOST:
                        self._within[outer].append(member)

    def __bool__(self) -> bool:
        return bool(self._at)

    def beside(self, group: tuple[str, str]) -> list[Member]:
        return self._beside.get(group, [])[:_MOST]

    def at(self, place: str) -> list[Member]:
        return self._at.get(place, [])[:_MOST]

    def near(self, place: str) -> list[Member]:
        """Those whose folders end as the place's do, or the other way round."""
        return [*self._within.get(place, ()), *(m for p in _outer(place) for m in self.at(p))]

    def with_same_name(self, place: str) -> list[Member]:
        """Those of the same name, in any folder."""
        return self._within.get(place[: place.index("/") + 1], [])


def _outer(place: str) -> list[str]:
    """``take5/`` and ``take5/jazz/`` of ``take5/jazz/set/``."""
    return [*accumulate(f"{name}/" for name in place.split("/")[:-2][:_MOST])]
