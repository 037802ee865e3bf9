"""Pool frames into means and standard deviations without keeping them."""

from __future__ import annotations

import numpy as np


class Moments:
    """The running mean and standard deviation of each column (Chan, Golub and LeVeque, 1979)."""

    def __init__(self, columns: int) -> None:
        self.count = 0
        self.mean = np.zeros(columns)
        self._squares = np.zeros(columns)

    def add(self, rows: np.ndarray) -> None:
        """Take in ``(rows, columns)`` values, at least one row."""
        total = self.count + len(rows)
        shift = rows.mean(axis=0, dtype=np.float64) - self.mean
        self._squares += len(rows) * (
            rows.var(axis=0, dtype=np.float64) + shift**2 * self.count / total
        )
        self.mean += shift * len(rows) / total
        self.count = total

    @property
    def deviation(self) -> np.ndarray:
        """The standard deviation of each column."""
        return np.sqrt(self._squares / self.count)
