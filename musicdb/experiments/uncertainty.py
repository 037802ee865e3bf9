"""How sure a score is. Pieces by one artist are not independent, so whole artists are drawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

Score = Callable[[np.ndarray], np.ndarray]
"""From ``(draws, n)`` sums of counts to ``(draws,)`` scores, which are NaN where undefined."""

Counts = Any
"""``(records, n)`` numbers, in a dense or a sparse array."""

FEWEST_GROUPS = 3
_DRAWS, _BATCH = 2000, 100


def interval(counts: Counts, groups: Sequence[int], score: Score, seed: int) -> list[float] | None:
    """A 95% bootstrap interval; None if fewer than three groups were tested."""
    sums = _by_group(counts, groups)
    return _bootstrap(lambda drawn: score(drawn @ sums), sums.shape[0], seed)


def difference_interval(
    first: Counts, second: Counts, groups: Sequence[int], score: Score, seed: int
) -> list[float] | None:
    """That of one method's score less another's, with the same artists drawn for both."""
    ours, theirs = _by_group(first, groups), _by_group(second, groups)
    return _bootstrap(
        lambda drawn: score(drawn @ ours) - score(drawn @ theirs), ours.shape[0], seed
    )


def paired_test(
    first: Counts, second: Counts, groups: Sequence[int], score: Score, seed: int
) -> float:
    """The two-sided p of a permutation test that swaps two methods' results, artist by artist."""
    ours, theirs = _by_group(first, groups), _by_group(second, groups)
    size, rng, change = ours.shape[0], np.random.default_rng(seed), theirs - ours

    def gaps(swapped: np.ndarray) -> np.ndarray:
        moved = swapped @ change
        return np.asarray(abs(score(ours.sum(axis=0) + moved) - score(theirs.sum(axis=0) - moved)))

    observed = gaps(np.zeros((1, size)))[0]
    smaller = sum(
        int((gaps(rng.integers(0, 2, (_BATCH, size))) < observed - 1e-12).sum())
        for _ in range(_DRAWS // _BATCH)
    )
    return (_DRAWS - smaller + 1) / (_DRAWS + 1)


def holm(p_values: Sequence[float]) -> list[float]:
    """Each p, corrected for their number by Holm's (1979) step-down method."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return [float(p) for p in np.minimum(stepped, 1.0)[np.argsort(order)]]


def _bootstrap(score: Score, size: int, seed: int) -> list[float] | None:
    """``score`` is given how often each group is drawn."""
    if size < FEWEST_GROUPS:
        return None
    rng, shares = np.random.default_rng(seed), np.full(size, 1 / size)
    draws = np.concatenate(
        [score(rng.multinomial(size, shares, _BATCH)) for _ in range(_DRAWS // _BATCH)]
    )
    draws = draws[np.isfinite(draws)]
    return [float(end) for end in np.quantile(draws, [0.025, 0.975])] if len(draws) else None


def _by_group(counts: Counts, groups: Sequence[int]) -> Counts:
    _, members = np.unique(groups, return_inverse=True)
    weights = np.ones(len(members))
    return sparse.csr_array((weights, (members, np.arange(len(members))))) @ counts
