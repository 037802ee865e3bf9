"""Tempo and beats."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from musicdb.suggest.frames import RATE, Framer


class Pulse(NamedTuple):
    tempo: float
    confidence: float
    beats: np.ndarray
    beat_confidence: float


class BeatTracker:
    def __init__(self) -> None:
        self._framer = Framer(1024, 441)
        self._bands = [np.zeros((0, 32), np.float32)]

    def add(self, samples: np.ndarray) -> None:
        for spectra in self._framer.spectra(samples):
            edges = np.arange(32) + np.geomspace(1, 400, 32).astype(int)
            self._bands.append(np.add.reduceat(spectra, edges, axis=1))

    def result(self) -> Pulse | None:
        bands = np.concatenate(self._bands)
        if len(bands) < 250 or bands.max() < 1e-4:
            return None
        flux = np.diff(np.log1p(10 * bands / bands.mean()), axis=0).clip(min=0).mean(axis=1)
        flux = (flux - flux.mean()) / (flux.std() + 1e-9)
        lags = np.arange(13, 60)
        strength = np.array([flux[lag:] @ flux[:-lag] for lag in lags]) / len(flux)
        if (sure := float(strength.max())) < 0.12:
            return None
        period = int(lags[np.argmax(strength * np.exp(-0.5 * np.log2(lags / 26) ** 2))])
        gaps = np.arange(period // 2, 2 * period)
        score, back = flux.copy(), np.full(len(flux), -1)
        for t in range(2 * period, len(flux)):
            options = score[t - gaps] - 100 * np.log(gaps / period) ** 2
            back[t] = t - gaps[options.argmax()]
            score[t] += options.max()
        beats = [len(flux) - period + int(score[-period:].argmax())]
        while back[beats[-1]] >= 0:
            beats.append(back[beats[-1]])
        times = (np.array(beats[::-1]) + 1) * 441 / RATE
        return Pulse(60 / float(np.diff(times).mean()), sure, times, sure)
