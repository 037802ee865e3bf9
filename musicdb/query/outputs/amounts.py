"""A number for each selected piece, and the runs of steps in it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from musicdb.query.coverage import unannotated_time
from musicdb.query.rows import SelectedRows
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import Amount

if TYPE_CHECKING:
    from musicdb.query.matches.amounts import Ngram


def amounts_of(
    selected: SelectedRows, amount: str, within: str | None = None
) -> dict[str, float | None]:
    """See ``Selection.amounts``."""
    measure = selected.compiler.amounts(amount, within)
    if isinstance(selected.compiler.parse_column(amount), Amount):
        unannotated_time(selected, amount)
    selected.hint()
    return measure(selected.select(selected.timed))


def ngrams_of(
    selected: SelectedRows, subject: Subject, size: int, level: int | None, within: str | None
) -> Iterator[dict[str, Ngram]]:
    """For each piece, its runs of so many steps, by their names."""
    compiler = selected.compiler
    time = None if within is None else compiler.time(within)
    find = compiler.measures.ngrams(subject, size, level, time)
    for batch, found in compiler.run(find, selected.select(selected.timed)):
        yield from (found.get(row, {}) for row in batch.rows)
