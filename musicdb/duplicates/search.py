"""Find a collection's duplicate recordings, and store them so that splits keep them together."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from musicdb.duplicates.matching import find_duplicates
from musicdb.errors import Problem
from musicdb.query.select import Selection
from musicdb.work import Work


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
    pairs: list[Duplicate]
    problems: list[Problem]

    def to_json(self) -> list[dict[str, Any]]:
        return [asdict(pair) for pair in self.pairs]


def search(work: Work, query: str, *, save: bool) -> Duplicates:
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
            known = {
                (a, b): row
                for row, a, b in store.rows("SELECT id, piece_id, other_id FROM duplicates")
            }
            stale = [
                (row,)
                for pair, row in known.items()
                if pair not in found and analysed.issuperset(pair)
            ]
            store.execute_many("DELETE FROM duplicates WHERE id = ?", stale)
            store.execute_many(
                """INSERT INTO duplicates (piece_id, other_id, offset, overlap, similarity)
                SELECT a.id, b.id, ?3, ?4, ?5 FROM pieces a, pieces b
                WHERE a.id = ?1 AND b.id = ?2""",
                [
                    (*pair, d.offset, d.overlap, d.similarity)
                    for pair, d in found.items()
                    if pair not in known
                ],
            )
            change.outcome = f"{len(found):,} pair(s)"
    problems = [Problem(pieces[at].id, str(error)) for at, error in faults.items()]
    return Duplicates(list(found.values()), problems)
