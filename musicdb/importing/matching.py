"""Decide which piece a new file or row belongs to."""

from __future__ import annotations

import os
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, takewhile
from operator import eq
from pathlib import Path
from typing import Literal

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold, loose
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.errors import FormatError, Problem
from musicdb.formats.document import display_path
from musicdb.formats.registry import role_of
from musicdb.importing.names import (
    is_track_number,
    place_of,
    split_ending,
    without_audio_ending,
    without_kind,
)
from musicdb.importing.report import ImportReport
from musicdb.store.database import Store
from musicdb.store.fields import field_rows
from musicdb.store.sources import Source, sources_of

_MOST_CANDIDATES = 20


@dataclass(slots=True)
class Claim:
    """A new file or row that needs a piece.

    ``name`` is the id it would have, and ``alias`` the name of its audio where that differs.
    It is ``lone`` unless other files of this import have the same name, and ``trusted``
    if it joins whatever its title and artist are.
    """

    kind: Literal["annotation", "audio", "row", "timed"]
    name: str
    file: Path
    fields: Sequence[Field] = ()
    alias: str | None = None
    has_audio: bool = False
    lone: bool = True
    trusted: bool = False
    taken: Container[int] = field(default_factory=set)


class Matcher:
    """Finds the piece for a claim, or makes one under an id that no other has."""

    def __init__(self, store: Store, report: ImportReport) -> None:
        self._store, self._report = store, report
        self._holds_audio = lru_cache(maxsize=1000)(_holds_audio)

    def find(self, claim: Claim) -> int | None:
        """The one piece that fits best. Raises ``FormatError`` if timed labels fit several."""
        names = [claim.alias or claim.name, claim.name]
        if claim.kind == "timed":
            names.append(without_kind(claim.name))
        for name in dict.fromkeys(names):
            ranked = sorted(self._ranked(claim, place_of(name)), reverse=True)
            if len(ranked) == 1 or (ranked and ranked[0][0] > ranked[1][0]):
                return self._joined(claim, place_of(name), ranked[0][1])
            if ranked and claim.kind == "timed":
                ids = " and ".join(repr(self.name_of(piece)) for _, piece in ranked[:2])
                raise FormatError(f"these labels fit both {ids}; put the file beside its audio")
            if ranked:
                self._note(claim, f"{name!r} fits several pieces, so it was joined to none")
                break
        return None

    def _joined(self, claim: Claim, place: str, piece: int) -> int:
        """Tell of a join that rests on less than usual."""
        theirs = self._store.one("SELECT place FROM pieces WHERE id = ?", [piece])
        name = self.name_of(piece)
        if name != claim.name and not (place.startswith(theirs) or theirs.startswith(place)):
            self._note(claim, f"joined to {name!r} by its name alone, from another folder")
        elif not claim.trusted and self.agreement(piece, claim.fields).get("Title") is False:
            self._note(claim, f"joined to {name!r}, although its title differs")
        return piece

    def create(self, claim: Claim) -> int:
        name = next(name for name in self._names(claim) if self.named(name) is None)
        if name != claim.name:
            owners = sources_of(self._store, self.named(claim.name) or 0)
            owner = f" ({display_path(owners[0].path)})" if owners else ""
            self._note(claim, f"another piece has the id {claim.name!r}{owner}; this is {name!r}")
        place = place_of(claim.alias or claim.name)
        return self._store.insert("pieces", name=name, key=fold(name), place=place)

    def named(self, name: str) -> int | None:
        piece: int | None = self._store.one("SELECT id FROM pieces WHERE name = ?", [name])
        return piece

    def name_of(self, piece: int) -> str:
        return str(self._store.one("SELECT name FROM pieces WHERE id = ?", [piece]))

    def agreement(self, piece: int, fields: Sequence[Field]) -> dict[str, bool]:
        """Whether ``Title`` and ``Artist`` agree with the piece's, where both have them.

        Tags are too often wrong to count, and an artist's id cannot be compared with a name.
        """
        ours = {label: [f.value for f in fields if f.label == label] for label in _TELLING}
        if not any(ours.values()):
            return {}
        rows = [row for row in field_rows(self._store, piece) if row.format != "audio"]
        verdicts = {}
        for label, values in ours.items():
            pairs = [
                (loose(value), loose(row.value))
                for value in values[:10]
                for row in rows
                if row.label == label
                and (label == "Title" or bool(_CODE.search(value)) == bool(_CODE.search(row.value)))
            ]
            if pairs:
                verdicts[label] = any(
                    a == b or (min(len(a), len(b)) > 3 and (a in b or b in a)) for a, b in pairs
                )
        return verdicts

    def _ranked(self, claim: Claim, place: str) -> Iterator[tuple[tuple[bool, bool, int], int]]:
        for piece, name, theirs in self._candidates(claim, place):
            if piece in claim.taken:
                continue
            sources = sources_of(self._store, piece)
            same_id = name == claim.name
            verdicts = {} if claim.trusted else self.agreement(piece, claim.fields)
            if not self._has_room(claim, sources) or (verdicts and not any(verdicts.values())):
                continue
            if same_id or theirs == place or self._is_near(claim, place, theirs, sources):
                root = self._store.folders.root(claim.file.parent)
                near = bool(root) and any(
                    self._store.folders.root(s.path.parent) == root for s in sources
                )
                shared = sum(takewhile(bool, map(eq, place.split("/"), theirs.split("/"))))
                yield (near and (same_id or theirs == place), same_id, shared), piece

    def _candidates(self, claim: Claim, place: str) -> list[tuple[int, str, str]]:
        """The piece of that id, those whose folders end as the claim's do, and some by name."""
        parts = place.split("/")[:-1]
        outer = ["/".join(parts[:depth]) + "/" for depth in range(1, len(parts) + 1)][-20:]
        select = "SELECT id, name, place FROM pieces WHERE"
        within = f"{select} place >= ? AND place < ? || char(1114111) LIMIT {_MOST_CANDIDATES}"
        found = self._store.execute(f"{select} name = ?", [claim.name]).fetchall()
        for key in outer:
            sql = f"{select} place = ? LIMIT {_MOST_CANDIDATES}"
            found += self._store.execute(sql, [key]).fetchall()
        if claim.lone and not claim.has_audio:
            for key in {place, parts[0] + "/"} if claim.kind != "annotation" else {place}:
                found += self._store.execute(within, [key, key]).fetchall()
        return list(dict.fromkeys(found))

    def _has_room(self, claim: Claim, sources: list[Source]) -> bool:
        """A piece has one annotation file and one audio file."""
        formats = {source.format for source in sources}
        if claim.kind == "annotation" and "ann" in formats:
            return False
        return not ((claim.kind == "audio" or claim.has_audio) and "audio" in formats)

    def _is_near(self, claim: Claim, ours: str, theirs: str, sources: list[Source]) -> bool:
        """Whether files of one name in different folders are taken for one piece."""
        roles = {role_of(source.format) for source in sources}
        only_timed = roles == {"timed"}
        if not claim.lone or (claim.kind, *roles) in (("timed", "timed"), ("row", "table")):
            return False
        if ours.startswith(theirs) or theirs.startswith(ours):
            return claim.kind != "annotation" or not is_track_number(ours)
        if is_track_number(ours):
            return False
        # Labels in a folder that holds no audio belong to the audio of their name, wherever it is.
        if claim.kind == "timed":
            has_audio = any(source.format == "audio" for source in sources)
            return has_audio and not self._holds_audio(claim.file.parent)
        beside = any(self._holds_audio(source.path.parent) for source in sources)
        return claim.kind == "audio" and only_timed and not beside

    def _names(self, claim: Claim) -> Iterator[str]:
        yield claim.name
        owners = sources_of(self._store, self.named(claim.name) or 0)
        root = self._store.folders.root(claim.file.parent)
        if claim.kind == "row":
            yield f"{claim.file.stem}/{claim.name}"
        elif any(owner.path.parent == claim.file.parent for owner in owners):
            stem, ending = split_ending(claim.file.name)
            yield claim.name + (stem.removeprefix(without_audio_ending(stem)) or ending)
        above = (root.path if root else claim.file.parent).parts[1:]
        for depth in range(1, min(3, len(above)) + 1):
            yield "/".join([*above[-depth:], claim.name])
        yield from (f"{claim.name} ({number})" for number in count(2))

    def _note(self, claim: Claim, text: str) -> None:
        self._report.notes.append(Problem(display_path(claim.file), text))


_TELLING = ("Title", "Artist")
_CODE = re.compile(r"[0-9]{4}|^[0-9]+$")


def _holds_audio(directory: Path) -> bool:
    try:
        return any(split_ending(name)[1] in AUDIO_ENDINGS for name in os.listdir(directory))
    except OSError:
        return False
