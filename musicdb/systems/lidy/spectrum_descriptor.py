"""The Statistical Spectrum Descriptor (Lidy and Rauber, 2005, section 3.2)."""

from __future__ import annotations

import numpy as np

from musicdb.features.spectrum import Block
from musicdb.systems.lidy.segment_pool import SegmentPool
from musicdb.systems.lidy.sonogram import BANDS, Steps, segments, sonogram

_STATISTICS = ("mean", "median", "var", "skewness", "kurtosis", "min", "max")

NAMES = [f"bark{band + 1}.{name}" for band in range(BANDS) for name in _STATISTICS]


class SpectrumDescriptor:
    """Seven statistics of each band in each segment; ``pool`` is ``mean`` or ``median``."""

    @staticmethod
    def names(**options: object) -> list[str]:
        return NAMES

    def __init__(self, *, s3: bool, s4: bool, s5: bool, s6: bool, pool: str) -> None:
        self._steps, self._median = Steps(s3, s4, s5, s6), pool == "median"
        self._pool = SegmentPool()

    def add(self, block: Block) -> None:
        """Take in the clip's next block."""
        parts = segments(sonogram(block, self._steps))
        self._pool.add(statistics(parts).reshape(len(parts), -1), parts.shape[1])

    def result(self) -> np.ndarray:
        """Return one value for each of ``NAMES``."""
        rows = self._pool.rows()
        pooled: np.ndarray = np.median(rows, axis=0) if self._median else rows.mean(axis=0)
        return pooled


def statistics(parts: np.ndarray) -> np.ndarray:
    """From ``(segments, frames, BANDS)``, return ``(segments, BANDS, 7)``.

    Kurtosis is the excess over a Gaussian's. A constant band has skewness and kurtosis 0, where
    ``scipy.stats`` would warn and give NaN.
    """
    mean, variance = parts.mean(axis=1), parts.var(axis=1)
    varies = variance > (1e-6 * mean) ** 2
    scores = (parts - mean[:, None]) / np.sqrt(np.where(varies, variance, np.inf))[:, None]
    squares = scores**2
    columns = [
        mean,
        np.median(parts, axis=1),
        variance * varies,
        (squares * scores).mean(axis=1),
        (squares**2).mean(axis=1) - 3 * varies,
        parts.min(axis=1),
        parts.max(axis=1),
    ]
    return np.stack(columns, axis=2)
