"""The tempo and beats of a recording, where it has a pulse."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from musicdb.suggest.accents import FRAME_RATE, SILENCE
from musicdb.suggest.activation import WEIGHTS, Activation
from musicdb.suggest.viterbi import likeliest_beats

_SHORTEST_S = 4.0
_FEWEST_BEATS = 6
_PAUSE = 10 ** (-55 / 20)  # of the level of the loud frames
_PAUSE_FRAMES = 15  # around a beat
_NEIGHBOURS = 9  # beats that are averaged
_LEAST_SALIENCE = 0.08
_LEAST_REGULARITY = 0.17
_TEMPO_TOLERANCE = 0.04
# Log odds that the pulse, and that a beat, is right: a constant, and the weight of salience.
_CALIBRATION = ((-4.6, 29.0), (-1.6, 7.7))
_SAME_OCTAVE = 0.86  # however clear the pulse, a listener may count half or twice as fast
_MOST_OF_THE_TIME = 0.75  # a tempo that holds for less is a doubtful summary


class Pulse(NamedTuple):
    """The tempo that holds longest, and the beats through all changes of tempo.

    Attributes:
        tempo: beats a minute.
        confidence: the probability that a listener's tempo is within 4% of it.
        beats: seconds.
        beat_confidence: the probability that one of them is within 70 ms of a listener's.
    """

    tempo: float
    confidence: float
    beats: np.ndarray
    beat_confidence: float


class BeatTracker:
    """Takes consecutive chunks of mono audio at 22,050 Hz. ``weights`` are the network's."""

    def __init__(self, weights: Path = WEIGHTS) -> None:
        self._activation = Activation(weights)

    def add(self, samples: np.ndarray) -> None:
        self._activation.add(samples)

    def result(self) -> Pulse | None:
        """None for silence, noise, held or irregular sounds, and under four seconds."""
        odds, levels = self._activation.result()
        if len(odds) < _SHORTEST_S * FRAME_RATE:
            return None
        probabilities = _logistic(odds)
        runs = _pulsed_runs(likeliest_beats(odds), probabilities, levels)
        if not runs or _regularity(runs, probabilities) < _LEAST_REGULARITY:
            return None
        times = [_seconds(run, odds) for run in runs]
        tempo, share = _main_tempo(times)
        salience = _salience(np.concatenate(runs), probabilities).mean()
        pulse_confidence, beat_confidence = _logistic(np.dot(_CALIBRATION, (1, salience)))
        tempo_confidence = pulse_confidence * _SAME_OCTAVE * min(1.0, share / _MOST_OF_THE_TIME)
        return Pulse(tempo, float(tempo_confidence), np.concatenate(times), float(beat_confidence))


def _pulsed_runs(
    beats: np.ndarray, probabilities: np.ndarray, levels: np.ndarray
) -> list[np.ndarray]:
    """The runs of beats outside pauses and beatless passages. A short rest stays in its run."""
    from scipy.ndimage import binary_closing, maximum_filter1d, uniform_filter1d

    quiet = max(SILENCE, _PAUSE * float(np.quantile(levels, 0.98)))
    sounds = maximum_filter1d(levels, _PAUSE_FRAMES)[beats] > quiet
    sounds |= binary_closing(sounds, np.ones(2))
    salience = _salience(beats, probabilities)
    is_pulsed = sounds & (uniform_filter1d(salience, _NEIGHBOURS) > _LEAST_SALIENCE)
    runs = []
    for start, end in np.flatnonzero(np.diff(is_pulsed, prepend=0, append=0)).reshape(-1, 2):
        clear = start + np.flatnonzero(salience[start:end] > _LEAST_SALIENCE)
        if len(clear) >= _FEWEST_BEATS:
            runs.append(beats[clear[0] : clear[-1] + 1])
    return runs


def _salience(beats: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """How far each beat's activation stands above that of the second around it."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    above: np.ndarray = maximum_filter1d(probabilities, 3) - uniform_filter1d(
        probabilities, int(FRAME_RATE)
    )
    salience: np.ndarray = above[beats]
    return salience


def _regularity(runs: list[np.ndarray], probabilities: np.ndarray) -> float:
    """How exactly the activation repeats over four bars or so. Chance events hardly do."""
    stretches = [part for run in runs for part in np.array_split(run, max(1, len(run) // 16))]
    repeats = [_repetition(part, probabilities) for part in stretches]
    return float(np.average(repeats, weights=[*map(len, stretches)]))


def _repetition(beats: np.ndarray, probabilities: np.ndarray) -> float:
    """The mean autocorrelation at one to four periods."""
    curve = probabilities[beats[0] : beats[-1]].astype(float)
    curve -= curve.mean()
    lags = np.arange(len(curve))
    products = np.correlate(curve, curve, "full")[len(curve) - 1 :] / (len(curve) - lags)
    periods = np.diff(beats).mean() * np.linspace(0.97, 1.03, 13)
    repeats = np.interp(np.outer(periods, (1, 2, 3, 4)), lags, products)
    return float(repeats.mean(axis=1).max() / max(products[0], 1e-12))


def _seconds(beats: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Move each beat by up to a frame, to the top of the parabola through its activation."""
    before, at, after = (odds.take(beats + side, mode="clip") for side in (-1, 0, 1))
    shift = (after - before) / (2 * np.maximum(2 * at - before - after, 0.1))
    seconds: np.ndarray = (beats + shift.clip(-1, 1)).clip(min=0) / FRAME_RATE
    return seconds


def _main_tempo(runs: list[np.ndarray]) -> tuple[float, float]:
    """The tempo that holds longest, within the tolerance, and its share of the time."""
    periods = np.sort(np.concatenate([(run[4:] - run[:-4]) / 4 for run in runs]))
    elapsed = np.concatenate([[0], periods.cumsum()])
    starts, ends = (
        np.searchsorted(periods, periods * (1 + side * _TEMPO_TOLERANCE)) for side in (-1, 1)
    )
    best = (elapsed[ends] - elapsed[starts]).argmax()
    held = periods[starts[best] : ends[best]]
    return 60 / float(held.mean()), float(held.sum() / elapsed[-1])


def _logistic(odds: np.ndarray) -> np.ndarray:
    probabilities: np.ndarray = 0.5 + 0.5 * np.tanh(odds / 2)
    return probabilities
