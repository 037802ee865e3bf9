"""Keep the descriptors of a clip's segments for a median or a mean, in bounded memory."""

from __future__ import annotations

import numpy as np

_MOST = 2048  # 3.4 hours of 6 s segments


class SegmentPool:
    """Holds every descriptor up to a limit; past it every second, then every fourth, and so on."""

    def __init__(self) -> None:
        self._kept: list[tuple[int, np.ndarray]] = []
        self._seen = self._longest = 0
        self._stride = 1

    def add(self, descriptors: np.ndarray, frames: int) -> None:
        """Take in ``(segments, columns)`` descriptors of segments that are ``frames`` long.

        A segment under half as long as the clip's longest is too unsteady to count.
        """
        if frames > self._longest:
            self._longest = frames
            self._kept = [entry for entry in self._kept if 2 * entry[0] >= frames]
        if 2 * frames < self._longest:
            return
        for descriptor in descriptors:
            if self._seen % self._stride == 0 or not self._kept:
                self._kept.append((frames, descriptor.astype(np.float32)))
            self._seen += 1
            if len(self._kept) > _MOST:
                self._kept, self._stride = self._kept[::2], 2 * self._stride

    def rows(self) -> np.ndarray:
        """Return the ``(segments, columns)`` that count."""
        return np.array([descriptor for _, descriptor in self._kept])
