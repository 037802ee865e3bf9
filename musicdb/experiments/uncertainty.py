"""How sure a score is. Pieces by one artist are not independent, so whole artists are drawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

Score = Callable[[np.ndarray], np.ndarray]
"""From ``(draws, n)`` sums of counts to ``(draws,)`` scores."""

FEWEST_GROUPS = 3
_DRAWS, _BATCH = 2000, 100


def interval(
    counts: np.ndarray, groups: Sequence[int], score: Score, seed: int
) -> list[float] | None:
    """A 95% bootstrap interval; None if fewer than three groups were tested."""
    sums, rng = _by_group(counts, groups), np.random.default_rng(seed)
    size = len(sums)
    if size < FEWEST_GROUPS:
        return None
    draws = [
        score(rng.multinomial(size, np.full(size, 1 / size), _BATCH) @ sums)
        for _ in range(_DRAWS // _BATCH)
    ]
    return [float(end) for end in np.quantile(np.concatenate(draws), [0.025, 0.975])]


def paired_test(
    first: np.ndarray, second: np.ndarray, groups: Sequence[int], score: Score, seed: int
) -> float:
    """The two-sided p of a permutation test that swaps two methods' results, artist by artist."""
    ours, theirs, rng = (
        _by_group(first, groups),
        _by_group(second, groups),
        np.random.default_rng(seed),
    )

    def gaps(swapped: np.ndarray) -> np.ndarray:
        moved = swapped @ (theirs - ours)
        gap: np.ndarray = np.abs(
            score(ours.sum(axis=0) + moved) - score(theirs.sum(axis=0) - moved)
        )
        return gap

    observed = gaps(np.zeros((1, len(ours))))[0]
    as_large = sum(
        int((gaps(rng.integers(0, 2, (_BATCH, len(ours)))) >= observed - 1e-12).sum())
        for _ in range(_DRAWS // _BATCH)
    )
    return (as_large + 1) / (_DRAWS + 1)


def _by_group(counts: np.ndarray, groups: Sequence[int]) -> np.ndarray:
    _, members = np.unique(groups, return_inverse=True)
    sums = np.zeros((members.max() + 1, counts.shape[1]))
    np.add.at(sums, members, counts)
    return sums
