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


def pyramid(spectra: np.ndarray, width: int) -> list[np.ndarray]:
    """Unit spectra at each resolution, the coarsest first. A ``width`` below 2 adds none."""
    levels = [spectra]
    for _ in range(_RESOLUTIONS if width > 1 else 0):
        starts = np.arange(0, levels[0].shape[1], width)
        levels.insert(0, np.sqrt(np.add.reduceat(levels[0] ** 2, starts, axis=1)))
    return levels


class SpectrumSearch:
    """Searches one ``pyramid`` for all spectra of another at once, which suits similar queries.

    Distances are kept from one call to the next. ``depths`` has, for each reference, the finest
    resolution at which it has been compared.
    """

    def __init__(self, queries: list[np.ndarray], references: list[np.ndarray]) -> None:
        self._queries, self._references = queries, references
        self._bounds = np.zeros((len(queries[0]), len(references[0])), np.float32)
        self.depths = np.full(len(references[0]), -1)

    def nearest(self, k: int, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indexes and distances of each query's nearest references, ``(queries, k)``.

        ``allowed`` is ``(queries, references)``. If it leaves under ``k``, the last distances are
        infinite.
        """
        k, finest = min(k, allowed.shape[1]), len(self._references) - 1
        columns, limits = np.arange(allowed.shape[1]), np.full((len(allowed), 1), np.inf)
        for depth in range(finest):
            bounds = self._squared(depth, columns, allowed)
            likely = columns[np.unique(np.argpartition(bounds, k - 1, axis=1)[:, :k])]
            exact = self._squared(finest, likely, allowed)
            limits = np.minimum(limits, np.sort(exact, axis=1)[:, k - 1 : k] + _SLACK)
            columns = columns[(bounds <= limits).any(axis=0)]
        exact = self._squared(finest, columns, allowed)
        order = np.argsort(exact, axis=1, kind="stable")[:, :k]
        return columns[order], np.sqrt(np.maximum(np.take_along_axis(exact, order, 1), 0))

    def _squared(self, depth: int, columns: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        """Squared distances at this resolution or a finer one, all of which keep the norm of 1."""
        new, references = columns[self.depths[columns] < depth], self._references[depth]
        chosen = references if len(new) == len(references) else references[new]
        self._bounds[:, new] = 2 - 2 * (chosen @ self._queries[depth].T).T
        self.depths[new] = depth
        return np.where(allowed[:, columns], self._bounds[:, columns], np.inf)
