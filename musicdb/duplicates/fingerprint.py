"""Audio fingerprints that are robust to lossy coding, resampling and a change of gain.

A fingerprint has two parts. Its *peaks* are the strongest attacks in the spectrogram, by which a
recording is looked up. Its *changes* say, many times a second, where the spectrum tilts, after
Haitsma and Kalker, "A highly robust audio fingerprinting system" (ISMIR 2002). Their bit has a
third state here, "no clear change", so that silence and steady sounds agree with nothing.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from musicdb.audio.decode import stream
from musicdb.audio.stft import STFT, hann

VERSION = 2
"""Raise this whenever the values change: the cache relies on it."""

RATE = 8000
STEP = 256
"""Samples from one row of changes to the next."""
SHORT_S = 6.0
"""Files up to this long keep more peaks, since they have few to offer."""
PEAKS_PER_S = 9
_SHORT_PEAKS_PER_S = 30

_FRAME = 1024
_HOP = STEP // 2
_STFT = STFT(hann(_FRAME), _HOP)
_HERTZ = _STFT.frequencies(RATE)
# 33 bands on a mel-like scale, below the low-pass filter of the poorest encodings.
_EDGES = np.searchsorted(_HERTZ, np.geomspace(90 + 400, 3000 + 400, 34) - 400)
_BINS = slice(_EDGES[0], _EDGES[-1])
_EMPHASIS = np.sqrt(_HERTZ[_BINS] / 1000).astype(np.float32)  # or the bass would hold every peak

_MASKED = 1e-3  # Poor encodings do not keep what lies 30 dB below a frame's power.
_SILENT = 1e-5  # a band's power just above that of 16-bit dither
_SPAN = 8  # frames: a change is the difference between one such span and the next
_LAG = 4  # frames over which a rise is measured
_CLEAR_DB = 1.0
_PEAK_AREA = (15, 17)  # frames and bins in which a peak is the highest point
_LEAST_RISE = 0.01  # of the frame's amplitude
_MARGIN = 16  # frames of context that cover two spans, or the lag and a peak's area


@dataclass(frozen=True, slots=True)
class Fingerprint:
    """The fingerprint of one recording. Both arrays are uint32.

    Attributes:
        samples: the length, at ``RATE`` Hz.
        changes: ``(steps, 2)``: a bit for each pair of neighbouring bands, set in the first column
            if the upper band gains on the lower, and in the second if it loses.
        peaks: ``(peaks, 3)``, in order of time: milliseconds, frequency bin and level.
    """

    samples: int
    changes: np.ndarray
    peaks: np.ndarray

    def pack(self) -> np.ndarray:
        """Return the fingerprint as one uint32 vector."""
        header = np.array([*divmod(self.samples, RATE), len(self.changes)], np.uint32)
        return np.concatenate([header, self.changes.ravel(), self.peaks.ravel()])

    @classmethod
    def unpack(cls, words: np.ndarray) -> Fingerprint:
        """Undo ``pack``."""
        seconds, rest, steps = words[:3].tolist()
        changes, peaks = np.split(words[3:], [2 * steps])
        return cls(seconds * RATE + rest, changes.reshape(-1, 2), peaks.reshape(-1, 3))


def fingerprint(path: Path) -> Fingerprint:
    """Fingerprint a file, a block at a time. Raises ``AudioError`` if it cannot be decoded."""
    changes, peaks = [np.empty((0, 2), np.uint32)], [np.empty((0, 3), np.uint32)]
    length = 0
    for start, samples, owned in _overlapping_blocks(path):
        length = start * _HOP + len(samples)
        if len(samples) < _FRAME + 2 * _SPAN * _HOP:
            continue
        power, total = _spectrogram(samples)
        changes.append(_changes(power, total)[::2][owned.start // 2 : owned.stop // 2])
        peaks.append(_peaks(power, total, start, owned))
    density = _SHORT_PEAKS_PER_S if length <= SHORT_S * RATE else PEAKS_PER_S
    return Fingerprint(length, np.concatenate(changes), strongest(np.concatenate(peaks), density))


def strongest(peaks: np.ndarray, per_second: int) -> np.ndarray:
    """Keep the peaks that are among the ``per_second`` strongest of the second around them."""
    times, levels = peaks[:, 0], peaks[:, 2]
    stronger = np.zeros(len(peaks), np.int32)
    for gap in range(1, len(peaks)):
        near = times[gap:] - times[:-gap] <= 500
        if not near.any():
            break
        later_wins = levels[gap:] > levels[:-gap]
        stronger[:-gap] += near & later_wins
        stronger[gap:] += near & ~later_wins
    return peaks[stronger < per_second]


def _overlapping_blocks(path: Path) -> Iterator[tuple[int, np.ndarray, slice]]:
    """Yield each block's first frame, its samples, and those of its frames that are not context."""
    held = np.empty(0, np.float32)
    start = first = 0
    for block in stream(path, rate=RATE, seconds=16.0):
        stop = (len(held) - _FRAME) // STEP * 2 - _MARGIN
        if stop > 2 * _MARGIN:
            yield start, held, slice(first, stop)
            held = held[(stop - _MARGIN) * _HOP :]
            start, first = start + stop - _MARGIN, _MARGIN
        # Floats far beyond full scale would overflow when squared.
        held = np.concatenate([held, np.nan_to_num(block).clip(-1e10, 1e10)])
    yield start, held, slice(first, len(held))


def _spectrogram(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the power in the bins used, ``(frames, bins)``, and in all but DC, ``(frames, 1)``."""
    power = _STFT.power(samples)
    return power[:, _BINS], power[:, 3:].sum(axis=1, keepdims=True)


def _changes(power: np.ndarray, total: np.ndarray) -> np.ndarray:
    """Return a row of ``Fingerprint.changes`` for each frame but the last few."""
    bands = np.add.reduceat(power, _EDGES[:-1] - _EDGES[0], axis=1) + _MASKED * total + _SILENT
    smooth = sliding_window_view(bands, _SPAN, axis=0).sum(axis=2)
    tilt = np.diff(10 * np.log10(smooth), axis=1)
    change = tilt[_SPAN:] - tilt[:-_SPAN]
    bits = np.concatenate([change > _CLEAR_DB, change < -_CLEAR_DB], axis=1)
    return np.ascontiguousarray(np.packbits(bits, axis=1)).view("<u4")


def _peaks(power: np.ndarray, total: np.ndarray, start: int, owned: slice) -> np.ndarray:
    """Return the local maxima of the rise in amplitude. A held note has one, where it begins."""
    from scipy.ndimage import maximum_filter

    amplitude = np.sqrt(power)
    rise = amplitude[_LAG:] - amplitude[:-_LAG]
    audible = rise > _LEAST_RISE * np.sqrt(total[_LAG:]) + np.sqrt(_SILENT)
    rise *= _EMPHASIS
    is_peak = audible & (rise == maximum_filter(rise, _PEAK_AREA))
    is_peak[: max(1, owned.start)] = is_peak[min(len(rise) - 1, owned.stop) :] = False
    frames, bins = np.nonzero(is_peak)
    before, top, after = (rise[frames + step, bins].astype(float) for step in (-1, 0, 1))
    # The vertex of a parabola, so that times do not depend on where the frames happen to fall.
    shift = 0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-12)
    times = (start + frames + shift) * (1000 * _HOP / RATE)
    peaks = np.column_stack([times, bins, 1000 * (np.log(top) + 20)]).round().astype(np.uint32)
    return peaks[np.argsort(peaks[:, 0], kind="stable")]
