"""Octave-based spectral contrast in the six segmentations of West and Cox (2005, sections 3, 4).

The bands and the contrast are those of ``librosa.feature.spectral_contrast``, which does not give
the valleys.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from musicdb.features.moments import Moments
from musicdb.features.onsets import DEFAULT_FUNCTION, onset_times
from musicdb.features.short_frames import FRAME, FRAME_RATE, RATE, spectra
from musicdb.features.spectrum import HIGHEST_HZ, POWER_FLOOR, Block

LONG_FRAME = RATE // 5  # 200 ms

_UPPER_EDGES_HZ = (200, 400, 800, 1600, 3200)  # of every band but the last
_QUANTILE = 0.02
_SLIDING_FRAMES = round(FRAME_RATE)
_FIXED_FRAMES = round(10 * FRAME_RATE)
_FEWEST_FRAMES = 4  # for the variance of a segment that a block's edge cuts short
_COLUMNS = [
    f"{kind}{band}" for kind in ("contrast", "valley") for band in range(len(_UPPER_EDGES_HZ) + 1)
]


class Contrast:
    """Gives one vector for each segment. Only ``whole`` has a segment that spans several blocks."""

    @staticmethod
    def names(segments: str = "onsets", onset: str = DEFAULT_FUNCTION) -> list[str]:
        """The columns: a frame's values, or their means and then their variances over a segment."""
        if segments in ("frames", "long-frames"):
            return list(_COLUMNS)
        return [f"{name}_{moment}" for moment in ("mean", "variance") for name in _COLUMNS]

    def __init__(self, segments: str = "onsets", onset: str = DEFAULT_FUNCTION) -> None:
        self._segments, self._onset = segments, onset
        self._rows: list[np.ndarray] = []
        self._whole = Moments(len(_COLUMNS))

    def add(self, block: Block) -> None:
        """Take in the clip's next block, which is at ``RATE``."""
        rows = spectral_contrast(
            block.samples, LONG_FRAME if self._segments == "long-frames" else FRAME
        )
        if self._segments == "whole":
            self._whole.add(rows)
        elif self._segments in ("frames", "long-frames"):
            self._rows.append(rows)
        else:
            self._rows.append(segment_moments(rows, *self._bounds(block, len(rows))))

    def result(self) -> np.ndarray:
        """Return ``(segments, columns)``, with at least one segment."""
        if self._segments == "whole":
            return np.concatenate([self._whole.mean, self._whole.deviation**2])[None]
        return np.vstack(self._rows)

    def _bounds(self, block: Block, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Each segment's first frame, and the frame after its last."""
        if self._segments == "sliding":
            width = min(_SLIDING_FRAMES, count)
            starts = np.arange(count - width + 1)
            return starts, starts + width
        if self._segments == "fixed":
            cuts = np.arange(_FIXED_FRAMES, count - _FIXED_FRAMES // 2, _FIXED_FRAMES)
        else:
            times = onset_times(block.samples, block.rate, self._onset)
            # The frame centred on an onset starts one hop before it.
            cuts = np.rint(times * FRAME_RATE).astype(int) - 1
            cuts = cuts[(cuts >= _FEWEST_FRAMES) & (cuts <= count - _FEWEST_FRAMES)]
        return np.append(0, cuts), np.append(cuts, count)


def spectral_contrast(samples: np.ndarray, frame: int = FRAME) -> np.ndarray:
    """Return ``(frames, 12)`` in dB: six bands' peaks over their valleys, and then the valleys.

    ``samples`` are float32 at ``RATE``, with about unit RMS. A peak is the mean magnitude of a
    band's strongest 2% of bins, and a valley that of its weakest.
    """
    frequencies = np.fft.rfftfreq(frame, 1 / RATE)
    inner = np.searchsorted(frequencies, _UPPER_EDGES_HZ, side="right") - 1
    edges = [0, *inner, np.searchsorted(frequencies, HIGHEST_HZ, side="right")]
    parts = []
    for spectrum in spectra(samples, frame):
        magnitude = np.abs(spectrum)
        peaks, valleys = [], []
        for low, high in pairwise(edges):
            ordered = np.sort(magnitude[:, low:high], axis=1)
            bins = max(1, round(_QUANTILE * (high - low)))
            peaks.append(ordered[:, -bins:].mean(axis=1))
            valleys.append(ordered[:, :bins].mean(axis=1))
        peak, valley = 20 * np.log10(np.maximum([peaks, valleys], POWER_FLOOR**0.5))
        parts.append(np.hstack([(peak - valley).T, valley.T]))
    return np.vstack(parts)


def segment_moments(rows: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return float32 ``(segments, 2 * columns)``: means, then variances, of ``rows[start:end]``."""
    centre = rows.mean(axis=0, dtype=np.float64)
    centred = np.pad(rows - centre, ((1, 0), (0, 0)))
    sums = np.cumsum(np.hstack([centred, centred**2]), axis=0)
    mean, square = np.hsplit((sums[ends] - sums[starts]) / (ends - starts)[:, None], 2)
    return np.hstack([mean + centre, (square - mean**2).clip(min=0)]).astype(np.float32)
