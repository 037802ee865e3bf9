"""Take over the ids, joins and partings that somebody has written into annotation files.

An import keeps stored pieces as they are. So after a ``git pull``, the comment lines that have
changed are followed here, as ``join`` and ``part`` would.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from musicdb.editing.joining import make_piece, move_file, refresh
from musicdb.errors import Problem
from musicdb.formats.annotation_files.declared_ids import DeclaredIds, Tie
from musicdb.formats.document import display_path
from musicdb.importing.evidence import signature_of
from musicdb.importing.importer import Outcome
from musicdb.importing.names import PathIds, place_of, tidy_id
from musicdb.importing.report import ImportReport
from musicdb.store.database import Store
from musicdb.store.imports import joins
from musicdb.store.imports.piece_files import links_of, piece_of_link, pin_link
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.piece_ids import BY_USER, piece_id, piece_row, regrouped_pieces, rename_piece
from musicdb.store.sources import Source, source_at, sources_of


class _Member(NamedTuple):
    source: Source
    row: str | None


class _Claim(NamedTuple):
    """An id, with the annotation file that states it, what that joins, and their pieces now."""

    name: str
    file: Source
    joined: list[_Member]
    owners: set[int]
    parts: bool


def follow_declarations(store: Store, outcome: Outcome, report: ImportReport) -> None:
    """The user's own unwritten joins stand."""
    sources, gone = outcome.restated, {source.id for source in outcome.gone}
    held = set(regrouped_pieces(store, BY_USER).values()) if sources else set()
    claims = []
    for claim in _claims(store, sources):
        if held.isdisjoint(claim.owners):
            claims.append(claim)
        elif claim.owners != {piece_row(store, claim.name)}:
            text = "it joins or parts files that you have joined or parted too; yours is kept"
            report.notes.append(Problem(display_path(claim.file.path), text))
    regrouping = _Regrouping(store, claims, gone, report)
    for claim in claims:
        regrouping.follow(claim)
    for piece in ImportQueries(store).ids_of(regrouping.changed):
        refresh(store, piece)


class _Regrouping:
    """A piece keeps its edits and predictions wherever its id goes on."""

    def __init__(
        self, store: Store, claims: Sequence[_Claim], gone: set[int], report: ImportReport
    ) -> None:
        self._store = store
        self.changed: set[int] = set()
        self._waiting: set[int] = set()
        self._targets: dict[int, int] = {}
        involved = {piece for claim in claims for piece in claim.owners}
        _rename(store, claims, report)
        self._kept = {piece_row(store, claim.name) for claim in claims}
        for claim in claims:
            if (target := piece_row(store, claim.name)) is None:
                target = joins.add_piece(store, claim.name, place_of(claim.name))
            elif target not in involved and {s.id for s in sources_of(store, target)} - gone:
                continue  # other music has that id here
            report.updated += claim.owners != {target}
            self._targets[claim.file.id] = target
            self._kept.add(target)

    def follow(self, claim: _Claim) -> None:
        store = self._store
        if (target := self._targets.get(claim.file.id)) is None:
            return
        for member in [_Member(claim.file, None), *claim.joined]:
            owner = piece_of_link(store, member.source.id, member.row)
            if owner is not None and owner != target:
                self._bring(member.source, owner, target)
        for member in claim.joined or [_Member(claim.file, None)] * claim.parts:
            pin_link(store, target, member.source.id)
        self.changed.update([target] * bool(claim.joined))
        audio = [member.source.id for member in claim.joined if member.source.format == "audio"]
        if audio[1:]:
            joins.prefer_audio(store, target, audio[0])

    def _bring(self, source: Source, owner: int, target: int) -> None:
        """The last file of a piece brings all that the piece has, unless its id goes on."""
        store = self._store
        self.changed |= {owner, target}
        if rows := [link for link in links_of(store, target) if link.source.id == source.id]:
            self._waiting.add(evicted := make_piece(store, target, rows))
            self.changed.add(evicted)
        if owner in self._kept or owner in self._waiting or links_of(store, owner)[1:]:
            move_file(store, source, owner, target)
            if owner in self._waiting:
                joins.delete_if_empty(store, owner)
        else:
            joins.absorb(store, target, owner)


def _rename(store: Store, claims: Sequence[_Claim], report: ImportReport) -> None:
    """A piece that stays whole takes the id that its file states, as soon as that is free."""
    counts = Counter(piece for claim in claims for piece in claim.owners)
    waiting = {
        claim.name: (claim, owner)
        for claim in claims
        for owner in claim.owners
        if len(claim.owners) == 1 == counts[owner] and not claim.parts
    }
    regrouped = {claim.name for claim in claims} - waiting.keys()
    free = [name for name in waiting if piece_row(store, name) is None]
    for name in free:  # it grows
        claim, owner = waiting[name]
        if (old := piece_id(store, owner)) not in regrouped:
            text = f"it states the id {name!r}, which {old!r} takes"
            report.notes.append(Problem(display_path(claim.file.path), text))
            rename_piece(store, owner, name)
            free += [old] * (old in waiting)


def _claims(store: Store, sources: Sequence[Source]) -> Iterator[_Claim]:
    ids = PathIds(store.folders)
    for source in sources:
        stated, owner = DeclaredIds.loads(source.stated), piece_of_link(store, source.id, None)
        if stated.id and owner:
            ties = (_resolve(store, source, t) for t in stated.ties if t.joined and not t.gone)
            joined = [member for member in ties if member]
            owners = {piece_of_link(store, m.source.id, m.row) or owner for m in joined} | {owner}
            name = tidy_id(ids.prefix(str(source.path.parent)) + stated.id)
            yield _Claim(name, source, joined, owners, bool(stated.apart))


def _resolve(store: Store, source: Source, tie: Tie) -> _Member | None:
    """The file or row that a tie names, unless other audio or another row has taken its place."""
    other = source_at(store, Path(os.path.normpath(source.path.parent / tie.file)))
    if other is None or not (piece := piece_of_link(store, other.id, tie.row or None)):
        return None
    now = (
        signature_of(ImportQueries(store).fields(piece, other.id)).digest
        if tie.row
        else other.sound
    )
    return None if now and tie.digest and now != tie.digest else _Member(other, tie.row or None)
