"""Store and sort more numbers than fit in memory, in files that are deleted on exit."""

from __future__ import annotations

from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

import numpy as np

_IN_MEMORY = 1 << 24  # bytes
_RUN = 1 << 21  # numbers sorted at once
_PARTS = 1024


class Spool:
    """A list of 64-bit words that can be extended and sliced."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self.size = 0

    def extend(self, values: np.ndarray) -> None:
        """Append an array's bytes, which fill whole words."""
        self._file.seek(8 * self.size)
        self.size += self._file.write(values.tobytes()) // 8

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return a slice, as uint64."""
        self._file.seek(8 * start)
        return np.frombuffer(self._file.read(8 * (stop - start)), np.uint64)

    def close(self) -> None:
        """Free the space."""
        self._file.close()


class Sorter:
    """An external sort of uint64 values, whose bits from ``shift`` up are a key below ``keys``."""

    def __init__(self, keys: int, shift: int) -> None:
        self._bounds = np.array([keys * n // _PARTS << shift for n in range(_PARTS)], np.uint64)
        self._spool = Spool()
        self._cuts: list[np.ndarray] = []  # for each sorted run, where its parts lie in the spool
        self._held: list[np.ndarray] = []
        self._count = 0

    def add(self, values: np.ndarray) -> None:
        """Take in more values."""
        self._held.append(values)
        self._count += len(values)
        if self._count >= _RUN:
            self._flush()

    def parts(self) -> Iterator[np.ndarray]:
        """Yield all values in order, in parts that never divide a key."""
        self._flush()
        if not self._cuts:
            return
        cuts = np.array(self._cuts)
        stride = max(1, _PARTS // len(cuts))
        for part in range(0, _PARTS, stride):
            slices = cuts[:, [part, min(part + stride, _PARTS)]].tolist()
            values = np.concatenate([self._spool.read(start, stop) for start, stop in slices])
            if len(values):
                values.sort()
                yield values

    def close(self) -> None:
        """Free the space."""
        self._spool.close()

    def _flush(self) -> None:
        if self._count:
            run = np.sort(np.concatenate(self._held))
            self._cuts.append(
                self._spool.size + np.append(run.searchsorted(self._bounds), len(run))
            )
            self._spool.extend(run)
        self._held, self._count = [], 0
