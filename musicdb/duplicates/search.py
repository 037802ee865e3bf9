"""Find a collection's duplicate recordings, and store them so that splits keep them together."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from musicdb.context import Context
from musicdb.duplicates.matching import find_duplicates
from musicdb.errors import Problem
from musicdb.query.select import Selection
from musicdb.store.imports.duplicates import (
    Pair,
    add_duplicates,
    delete_duplicates,
    duplicate_pairs,
)


@dataclass(frozen=True, slots=True)
class Duplicate:
    """``second`` starts ``offset`` seconds into ``first``, and they share ``overlap`` seconds."""

    first: str
    second: str
    offset: float
    overlap: float
    similarity: float


@dataclass(frozen=True, slots=True)
class Duplicates:
    """The ``pairs`` of pieces that share a recording. ``problems`` name unreadable audio."""

    pairs: list[Duplicate]
    problems: list[Problem]

    def to_json(self) -> list[dict[str, Any]]:
        """The pairs as plain data, for ``json.dumps``."""
        return [asdict(pair) for pair in self.pairs]


def search(work: Context, query: str, *, save: bool) -> Duplicates:
    """Saving replaces what was known of the pairs among the pieces that could be analysed."""
    store = work.store
    pieces = [piece for piece in Selection(store, query).pieces(()) if piece.audio]
    paths = [piece.audio for piece in pieces if piece.audio]
    matches, faults = find_duplicates(
        paths, cache=work.cache, jobs=work.jobs, progress=work.progress
    )
    found = {
        (pieces[m.first].row, pieces[m.second].row): Duplicate(
            pieces[m.first].id,
            pieces[m.second].id,
            *(round(float(figure), 3) for figure in (m.offset, m.overlap, m.similarity)),
        )
        for m in matches
    }
    if save:
        analysed = {piece.row for at, piece in enumerate(pieces) if at not in faults}
        with store.change(f"duplicates {query}".strip()) as change:
            checked = [p for p in duplicate_pairs(store) if {p.piece, p.other} <= analysed]
            delete_duplicates(store, (p for p in checked if (p.piece, p.other) not in found))
            add_duplicates(
                store, (Pair(*rows, d.offset, d.overlap, d.similarity) for rows, d in found.items())
            )
            change.outcome = f"{len(found):,} pair(s)"
    problems = [Problem(pieces[at].id, str(error)) for at, error in faults.items()]
    return Duplicates(list(found.values()), problems)
