"""Make the joins and partings that somebody has written into annotation files elsewhere.

An import keeps stored pieces together and apart as they are. So after a ``git pull``, the comment
lines that have changed are followed here, as ``join`` and ``part`` would.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from musicdb.editing.joining import move_file, refresh
from musicdb.errors import Problem
from musicdb.formats.declared_ids import DeclaredIds, Tie
from musicdb.formats.document import display_path
from musicdb.importing.evidence import signature_of
from musicdb.importing.names import PathIds, place_of, tidy_id
from musicdb.importing.report import ImportReport
from musicdb.store.database import Store
from musicdb.store.imports import joins
from musicdb.store.imports.piece_files import links_of, piece_of_link, pin_links
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.piece_ids import BY_USER, piece_row, regrouped_pieces
from musicdb.store.sources import Source, source_at


class _Claim(NamedTuple):
    """An annotation file, the id that it states, and the files and rows that it joins."""

    source: Source
    name: str
    links: list[tuple[Source, str | None]]


def follow_declarations(store: Store, sources: Sequence[Source], report: ImportReport) -> None:
    """``sources`` state something new. The user's own unwritten joins stand."""
    ids, held = PathIds(store.folders), set(regrouped_pieces(store, BY_USER).values())
    stated = {source.id: DeclaredIds.loads(source.stated) for source in sources}
    claims = []
    for source in sources:
        own = stated[source.id]
        ties = (_resolve(store, source, tie) for tie in own.ties if tie.joined and not tie.gone)
        name = tidy_id(ids.prefix(str(source.path.parent)) + (own.id or ""))
        claim = _Claim(source, name, [(source, None), *filter(None, ties)])
        if not (own.id and (own.apart or any(tie.joined for tie in own.ties) or not own.ties)):
            continue
        if held.isdisjoint(_owners(store, claim)):
            claims.append(claim)
        elif len(_owners(store, claim)) > 1 or piece_row(store, name) not in _owners(store, claim):
            text = "it joins or parts files that you have joined or parted too; yours is kept"
            report.notes.append(Problem(display_path(source.path), text))
    # A piece keeps its row, with its edits and predictions, wherever its id goes on.
    involved = {piece for claim in claims for piece in _owners(store, claim)}
    targets = {claim.name: piece_row(store, claim.name) for claim in claims}
    left: dict[int, int] = {}
    for claim in claims:
        target, owners = targets[claim.name], _owners(store, claim)
        if target is not None and target not in involved:
            continue  # other music has that id here
        if target is None:
            if not (stated[claim.source.id].apart or claim.links[1:] or _is_pinned(store, owners)):
                continue
            target = targets[claim.name] = joins.add_piece(store, claim.name, place_of(claim.name))
            involved.add(target)
        for source, row in claim.links:
            if (owner := piece_of_link(store, source.id, row)) not in (None, target):
                _bring(store, source, owner, target, is_kept=owner in targets.values())
                left[owner] = target
        if stated[claim.source.id].apart or claim.links[1:]:
            pin_links(store, target)
    for piece in ImportQueries(store).ids_of({*left, *left.values()}):
        refresh(store, piece)
        report.updated += 1


def _bring(store: Store, source: Source, owner: int, target: int, *, is_kept: bool) -> None:
    """The last file of a piece brings all that the piece has, unless its id goes on."""
    if len(links_of(store, owner)) == 1 and not is_kept:
        joins.absorb(store, target, owner)
    else:
        move_file(store, source, owner, target)


def _is_pinned(store: Store, pieces: set[int]) -> bool:
    return any(link.pinned for piece in pieces for link in links_of(store, piece))


def _owners(store: Store, claim: _Claim) -> set[int]:
    return {p for source, row in claim.links if (p := piece_of_link(store, source.id, row))}


def _resolve(store: Store, source: Source, tie: Tie) -> tuple[Source, str | None] | None:
    """The file or row that a tie names, unless other audio or another row has taken its place."""
    other = source_at(store, Path(os.path.normpath(source.path.parent / tie.file)))
    if other is None or (other.sound and tie.digest and other.sound != tie.digest):
        return None
    if tie.row:
        piece = piece_of_link(store, other.id, tie.row)
        if (
            not piece
            or signature_of(ImportQueries(store).fields(piece, other.id)).digest != tie.digest
        ):
            return None
    return other, tie.row or None
