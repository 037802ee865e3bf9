"""Propose the pairs of recordings that are worth comparing, and the offsets at which to do so.

Landmarks vote for an offset, after Wang, "An industrial-strength audio search algorithm" (ISMIR
2003). A landmark here has three peaks, not two, so that few agree by chance in a large collection.
The inverted index is a sorted list of (hash, position).
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from itertools import combinations

import numpy as np

from musicdb.duplicates.fingerprint import PEAKS_PER_S, RATE, SHORT_S, STEP, Fingerprint, strongest
from musicdb.duplicates.spool import Sorter

_STEP_MS = 1000 * STEP // RATE
_ZONE_MS = (40, 1500)  # how long after a landmark's first peak the others lie
_TIME_GRAIN_MS = 32
_TARGETS, _SHORT_TARGETS = 3, 5
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing

_POSITION_BITS = 33  # steps, in all recordings laid end to end: 76,000 hours
_TRACK_BITS = 21
_OFFSET_BITS = 22  # steps, signed: 18 hours
_NO_OFFSET = 1 << _OFFSET_BITS - 1

# A hash that occurs more often than this links each occurrence only to the next. That bounds the
# votes for each landmark, and still connects the many copies of one recording.
_COMMON = 16
_FEWEST_VOTES = 4
_OFFSETS_PER_PAIR = 3


class LandmarkIndex:
    """An inverted index of landmarks. Recordings are numbered from 0 as they are added."""

    def __init__(self) -> None:
        self._entries = Sorter(1 << 64 - _POSITION_BITS, _POSITION_BITS)
        self._starts = [0]

    def add(self, recording: Fingerprint) -> None:
        """Enter the next recording."""
        if recording.samples <= SHORT_S * RATE:
            usual = _landmarks(strongest(recording.peaks, PEAKS_PER_S), _TARGETS)
            entries = np.union1d(usual, _landmarks(recording.peaks, _SHORT_TARGETS))
        else:
            entries = _landmarks(recording.peaks, _TARGETS)
        self._entries.add(entries + np.uint64(self._starts[-1]))
        self._starts.append(self._starts[-1] + recording.samples // STEP + 1)

    def candidates(self) -> Iterator[tuple[int, int, list[int]]]:
        """Yield two recordings, the lower first, and steps into it where the other may start."""
        starts = np.array(self._starts)
        with closing(Sorter(len(starts), _TRACK_BITS + _OFFSET_BITS)) as votes:
            for entries in self._entries.parts():
                for batch in _votes(entries, starts):
                    votes.add(batch)
            for part in votes.parts():
                yield from _elect(part)

    def close(self) -> None:
        """Free the temporary space."""
        self._entries.close()


def _landmarks(peaks: np.ndarray, targets: int) -> np.ndarray:
    """Return hash and step, in a uint64, for each peak with any two of the strongest after it."""
    times, bins, levels = peaks.astype(np.int64).T
    first, stop = (np.searchsorted(times, times + limit) for limit in _ZONE_MS)
    zone = first[:, None] + np.arange((stop - first).max(initial=targets))
    inside = zone < stop[:, None]
    zone[~inside] = 0
    best = np.argsort(-levels[zone] * inside, axis=1, kind="stable")[:, :targets]
    chosen, valid = np.take_along_axis(zone, best, 1), np.take_along_axis(inside, best, 1)
    codes = bins[chosen] << 8 | (times[chosen] - times[:, None]) // _TIME_GRAIN_MS
    one, other = np.array(list(combinations(range(targets), 2))).T
    low, high = np.sort([codes[:, one], codes[:, other]], axis=0)
    hashes = (bins[:, None] << 40 | low << 20 | high).astype(np.uint64) * _GOLDEN
    steps = (times[:, None] // _STEP_MS).astype(np.uint64)
    entries: np.ndarray = hashes >> _POSITION_BITS << _POSITION_BITS | steps
    return np.asarray(entries[valid[:, one] & valid[:, other]])


def _votes(entries: np.ndarray, starts: np.ndarray) -> Iterator[np.ndarray]:
    """Yield (recording, later recording, offset), in a uint64, for sorted entries that agree."""
    hashes = entries >> _POSITION_BITS
    _, counts = np.unique(hashes, return_counts=True)
    sizes = np.repeat(counts, counts)
    shared = sizes > 1
    hashes, sizes = hashes[shared], sizes[shared]
    positions = (entries[shared] & (1 << _POSITION_BITS) - 1).astype(np.int64)
    tracks = np.searchsorted(starts, positions, side="right") - 1
    steps = positions - starts[tracks]
    left = np.arange(len(hashes))
    for gap in range(1, _COMMON):
        left = left[left + gap < len(hashes)]
        left = left[hashes[left] == hashes[left + gap]]
        one, other = tracks[left], tracks[left + gap]
        offsets = steps[left] - steps[left + gap]
        pairs = (one << _TRACK_BITS | other).astype(np.uint64)
        votes = pairs << _OFFSET_BITS | (offsets + _NO_OFFSET).astype(np.uint64)
        yield votes[(one != other) & (np.abs(offsets) < _NO_OFFSET - 1)]
        left = left[sizes[left] <= _COMMON]


def _elect(votes: np.ndarray) -> Iterator[tuple[int, int, list[int]]]:
    """Yield each pair's best offsets. A true one falls between two steps, which share its votes."""
    values, counts = np.unique(votes, return_counts=True)
    adjacent = np.diff(values) == 1
    before = np.append(0, counts[:-1] * adjacent)
    after = np.append(counts[1:] * adjacent, 0)
    support = counts + np.maximum(before, after)
    elected = (support >= _FEWEST_VOTES) & (counts > before) & (counts >= after)
    values, support = values[elected], support[elected]
    values = values[np.lexsort((-support, values >> _OFFSET_BITS))]
    pairs, firsts, sizes = np.unique(values >> _OFFSET_BITS, return_index=True, return_counts=True)
    offsets = (values & (1 << _OFFSET_BITS) - 1).astype(np.int64) - _NO_OFFSET
    for pair, first, size in zip(pairs.tolist(), firsts, sizes, strict=True):
        one, other = divmod(pair, 1 << _TRACK_BITS)
        yield one, other, offsets[first : first + min(size, _OFFSETS_PER_PAIR)].tolist()
