"""How strongly each pitch sounds in the course of a recording, from the peaks of its spectra."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from musicdb.audio.stft import StreamingSTFT
from musicdb.suggest import RATE

PITCHES = 108  # MIDI numbers, in whole octaves

_FRAME, _HOP = 8192, 2048
_LOWEST_BIN, _BINS = 14, 1100  # 38 Hz to 3 kHz
_FLOOR_BINS = 41
_ABOVE_FLOOR = np.log(2)
_PROMINENT = np.log(3)  # further above the floor, where noise hardly ever reaches
_STEPS = 10  # in a semitone
_ROW = 3  # frames, which are 0.28 s
_PASSAGE = 108 * _ROW  # 30 s
_SILENCE = 1e-5  # 100 dB below full scale
_LEAKAGE = 1e-3  # of a frame's highest peak


class Pitches(NamedTuple):
    """What a whole recording holds, on its own tuning.

    Attributes:
        in_tune: for each of the ``PITCHES``, the share of the partials near it, less those between
            the semitones; noise gives about zero.
        seconds: how long the recording sounds.
        prominence: the share of partials that stand far above the noise.
        steadiness: 1 if every frame has the same partials.
    """

    in_tune: np.ndarray
    seconds: float
    prominence: float
    steadiness: float


class Partials:
    """Keeps only sums and the last passage, so memory does not grow.

    ``listener`` is given each passage of 30 s that is not the last: see ``passage``.
    """

    def __init__(self, listener: Callable[[np.ndarray], object] | None = None) -> None:
        self._listener = listener
        self._rows = np.zeros((_PASSAGE // _ROW, PITCHES * _STEPS), np.float32)
        self._held = 0  # the frames in those rows
        self._stft = StreamingSTFT(_FRAME, _HOP)
        self._strengths = np.zeros(PITCHES * _STEPS)
        self._spectrum = np.zeros(_BINS)
        self._lengths = self._prominent = 0.0
        self._frames = 0

    def add(self, samples: np.ndarray) -> None:
        for spectra in self._stft.magnitudes(samples):
            tops = spectra[:, _LOWEST_BIN:_BINS].max(axis=1, keepdims=True)
            sounding = np.maximum(spectra[:, :_BINS], _LEAKAGE * tops)[tops[:, 0] > _SILENCE]
            while len(sounding):
                if self._held == _PASSAGE:
                    if self._listener:
                        self._listener(self.passage())
                    self._rows[:] = self._held = 0
                now, sounding = np.split(sounding, [_PASSAGE - self._held])
                self._count(now)

    def passage(self) -> np.ndarray:
        """The latest strengths, ``(rows, PITCHES)``, on the tuning so far and without silence."""
        nearest, agreement = self._tuned()
        rows = self._rows[: -(-self._held // _ROW)] * ((1 + agreement) / 2).astype(np.float32)
        return np.add.reduceat(rows, nearest.searchsorted(np.arange(PITCHES)), axis=1)

    def _count(self, spectra: np.ndarray) -> None:
        """A peak counts by how far its square root exceeds that of the floor around it."""
        from scipy.ndimage import uniform_filter1d

        logs = np.log(spectra, dtype=float)
        floor = uniform_filter1d(logs, _FLOOR_BINS, axis=1) + _ABOVE_FLOOR
        is_peak = (logs > floor) & (logs > np.roll(logs, 1, 1)) & (logs >= np.roll(logs, -1, 1))
        is_peak[:, :_LOWEST_BIN] = is_peak[:, -1] = False
        frames, bins = np.nonzero(is_peak)
        below, top, above = (logs[frames, bins + side] for side in (-1, 0, 1))
        hertz = (bins + (below - above) / (below - 2 * top + above) / 2) * RATE / _FRAME
        steps = np.round(_STEPS * (69 + 12 * np.log2(hertz / 440))).astype(int)
        strengths = np.exp(top / 2) - np.exp(floor[frames, bins] / 2)
        self._strengths += np.bincount(steps, strengths, len(self._strengths))
        np.add.at(self._rows, ((self._held + frames) // _ROW, steps), strengths.astype(np.float32))
        self._held += len(spectra)
        self._prominent += strengths[top - floor[frames, bins] > _PROMINENT].sum()
        self._spectrum += spectra.sum(axis=0, dtype=float)
        self._lengths += np.linalg.norm(spectra, axis=1).sum(dtype=float)
        self._frames += len(spectra)

    def result(self) -> Pitches | None:
        if not (total := self._strengths.sum()):
            return None
        nearest, agreement = self._tuned()
        return Pitches(
            in_tune=np.bincount(nearest, self._strengths * agreement) / total,
            seconds=self._frames * _HOP / RATE,
            prominence=self._prominent / total,
            steadiness=float(np.linalg.norm(self._spectrum)) / self._lengths,
        )

    def _tuned(self) -> tuple[np.ndarray, np.ndarray]:
        """Each step's nearest pitch, and from 1 to -1 how near it is.

        The tuning is the circular mean of the partials' distances from equal temperament.
        """
        pitches = np.arange(len(self._strengths)) / _STEPS
        pitches -= np.angle(self._strengths @ np.exp(2j * np.pi * pitches)) / (2 * np.pi)
        return np.round(pitches).astype(int).clip(0, PITCHES - 1), np.cos(2 * np.pi * pitches)
