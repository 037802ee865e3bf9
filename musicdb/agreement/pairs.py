"""Compare the annotators two by two, at a cost that hundreds of them can bear."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from musicdb.agreement.results import Pair
from musicdb.agreement.units import Unit
from musicdb.annotations.annotators import is_nameless

_MOST_GRADES = 101
"""Ratings with more values than this are continuous, and have no kappa."""


def pairs_of(units: Sequence[Unit], *, are_ratings: bool) -> Iterator[Pair]:
    """Cohen's kappa and the plain agreement of each two annotators, on the units of both.

    Kappa is None where it is undefined, as when all values are the same.
    """
    names = sorted({name for unit in units for name in unit.values}, key=str.casefold)
    codes = {name: code for code, name in enumerate(n for n in names if not is_nameless(n))}
    names, values, pieces = [*codes], dict[Hashable, int](), dict[str, int]()
    entries = [
        (at, codes[name], values.setdefault(value, len(values)))
        for at, unit in enumerate(units)
        for name, value in unit.values.items()
        if name in codes
    ]
    unit_of, rater_of, value_of = np.array(entries, int).reshape(-1, 3).T
    piece_of = np.array([pieces.setdefault(unit.id, len(pieces)) for unit in units], int)
    weight_of = np.array([unit.number for unit in units], float)
    numbers = np.array([cast(float, value) if are_ratings else 0.0 for value in values])
    bounds = np.searchsorted(unit_of, np.arange(len(units) + 1))
    for first, name in enumerate(names):
        # Each entry of a later annotator, in a unit of this one, beside this one's entry there.
        own = np.flatnonzero(rater_of == first)
        starts, sizes = bounds[unit_of[own]], np.diff(bounds)[unit_of[own]]
        others = np.arange(sizes.sum()) + np.repeat(starts - sizes.cumsum() + sizes, sizes)
        is_later = rater_of[others] > first
        own, others = np.repeat(own, sizes)[is_later], others[is_later]
        seconds, places = np.unique(rater_of[others], return_inverse=True)
        if not len(seconds):
            continue
        ours, theirs, weights = value_of[own], value_of[others], weight_of[unit_of[own]]
        totals = np.bincount(places, weights)
        observed = np.bincount(places, weights * (ours == theirs)) / totals
        apart = np.bincount(places, weights * abs(numbers[ours] - numbers[theirs])) / totals
        tables = [_table(places, side, weights, len(values)) for side in (ours, theirs)]
        expected = tables[0].multiply(tables[1]).sum(axis=1) / totals**2
        is_continuous = are_ratings & (np.diff(tables[0].indptr) > _MOST_GRADES)
        shared = np.diff(_table(places, piece_of[unit_of[own]], weights, len(pieces)).indptr)
        columns = seconds, shared, observed, expected, apart, is_continuous
        for second, count, same, chance, difference, has_none in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            kappa = None if has_none or chance > 1 - 1e-12 else (same - chance) / (1 - chance)
            plain = {"difference": difference} if are_ratings else {"observed": same}
            yield Pair((name, names[second]), count, {"kappa": kappa, **plain})


def _table(rows: np.ndarray, columns: np.ndarray, weights: np.ndarray, width: int) -> Any:
    """The summed weight of each cell, as a sparse array."""
    from scipy.sparse import csr_array

    return csr_array((weights, (rows, columns)), (rows.max() + 1, width))
