"""Exact nearest neighbours among spectra, searched from coarse to fine (Jiang 2009, 4.5).

A coarse spectrum holds the norm of each run of ``width`` values of the next finer one. For any run,
``|‖x‖ − ‖y‖| ≤ ‖x − y‖``, so the distance of two coarse spectra never exceeds that of the fine
ones. A reference whose coarse distance exceeds the true distances of ``k`` others therefore cannot
be among the ``k`` nearest, and only such references are dropped.
"""

from __future__ import annotations

import numpy as np

_RESOLUTIONS = 4
_SLACK = 1e-4  # more than the rounding error of a squared distance of float32 unit vectors


def unit_spectra(power: np.ndarray) -> np.ndarray:
    """``(frames, bins)`` spectra, each scaled to a Euclidean norm of 1."""
    unit: np.ndarray = power / np.linalg.norm(power, axis=1, keepdims=True)
    return unit


class SpectrumSearch:
    """Searches ``(references, bins)`` unit spectra. A ``width`` below 2 prunes nothing."""

    def __init__(self, references: np.ndarray, width: int) -> None:
        self._width = width
        self._levels = self._pyramid(references)

    def nearest(
        self, queries: np.ndarray, k: int, allowed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The indexes and distances of each query's nearest references, ``(queries, k)``.

        ``allowed`` is ``(queries, references)``. If it leaves under ``k``, the last distances are
        infinite. The queries are searched together, which suits those that are alike.
        """
        k = min(k, allowed.shape[1])
        columns, limits = np.arange(allowed.shape[1]), np.full((len(queries), 1), np.inf)
        *coarser, _ = zip(self._pyramid(queries), self._levels, strict=True)
        for ours, theirs in coarser:
            bounds = _squared(ours, theirs, columns, allowed)
            likely = columns[np.unique(np.argpartition(bounds, k - 1, axis=1)[:, :k])]
            exact = _squared(queries, self._levels[-1], likely, allowed)
            limits = np.minimum(limits, np.sort(exact, axis=1)[:, k - 1 : k] + _SLACK)
            columns = columns[(bounds <= limits).any(axis=0)]
        exact = _squared(queries, self._levels[-1], columns, allowed)
        order = np.argsort(exact, axis=1, kind="stable")[:, :k]
        return columns[order], np.sqrt(np.maximum(np.take_along_axis(exact, order, 1), 0))

    def _pyramid(self, spectra: np.ndarray) -> list[np.ndarray]:
        """The spectra at each resolution, the coarsest first."""
        levels = [spectra]
        for _ in range(_RESOLUTIONS if self._width > 1 else 0):
            starts = np.arange(0, levels[0].shape[1], self._width)
            levels.insert(0, np.sqrt(np.add.reduceat(levels[0] ** 2, starts, axis=1)))
        return levels


def _squared(
    queries: np.ndarray, references: np.ndarray, columns: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    """Squared distances to some of the references. All resolutions keep the norm of 1."""
    chosen = references if len(columns) == len(references) else references[columns]
    return np.where(allowed[:, columns], 2 - 2 * (chosen @ queries.T).T, np.inf)
