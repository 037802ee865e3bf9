"""The major or minor key of a whole recording, by matching its pitch classes to key profiles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from musicdb.suggest.partials import PITCHES, Partials, Pitches

_NAMES = [
    *(f"{tonic} major" for tonic in "C Db D Eb E F F# G Ab A Bb B".split()),
    *(f"{tonic} minor" for tonic in "C C# D Eb E F F# G G# A Bb B".split()),
]
# Major and minor, from the tonic up.
_PROFILES = (
    (  # Albrecht and Shanahan (2013), from classical scores
        (0.238, 0.006, 0.111, 0.006, 0.137, 0.094, 0.016, 0.214, 0.009, 0.080, 0.008, 0.081),
        (0.220, 0.006, 0.104, 0.123, 0.019, 0.103, 0.012, 0.214, 0.062, 0.022, 0.061, 0.052),
    ),
    (  # Sha'ath (2011), for popular music
        (6.6, 2.0, 3.5, 2.3, 4.6, 4.0, 2.5, 5.2, 2.4, 3.7, 2.3, 3.4),
        (6.5, 2.7, 3.5, 5.4, 2.6, 3.5, 2.5, 5.2, 4.0, 2.7, 4.3, 3.2),
    ),
)
# The third and fifth harmonics sound like other notes: their semitones, and the share taken off.
_HARMONICS = ((19, 0.3), (28, 0.15))
_TREBLE_FADE, _BASS_FADE = (72, 102), (45, 57)  # MIDI numbers
_BASS_WEIGHT = 0.03

_SHORTEST_S = 3.0
_LEAST_PROMINENCE = 0.03
_MOST_STEADINESS = 0.98
_MANY_NOTES = 0.05  # the share of partials in tune outside the three strongest pitch classes
_STRAY_NOTES = -0.015  # the same share, where the other partials avoid the tuning
_CLEAR_FIT, _LEAST_IN_TUNE = 0.7, 0.09
_CALIBRATION = (-4.2, 4.8, 5.3)  # log odds of being right: constant, fit, lead over the next key


class Key(NamedTuple):
    """``index`` is the tonic in semitones above C, plus 12 in minor."""

    index: int  # type: ignore[assignment]
    confidence: float


def name_of(index: int) -> str:
    """Such as ``F# minor`` and ``Bb major``."""
    return _NAMES[index]


class KeyFinder:
    """Takes consecutive chunks of mono audio at 22,050 Hz."""

    def __init__(self) -> None:
        self._partials = Partials()

    def add(self, samples: np.ndarray) -> None:
        self._partials.add(samples)

    def result(self) -> Key | None:
        """None for silence, noise, drums alone, a held sound, and under three seconds."""
        pitches = self._partials.result()
        if pitches is None or pitches.seconds < _SHORTEST_S:
            return None
        fits = _fits(pitches.strengths)
        second, best = np.sort(fits)[-2:]
        if not _is_tonal(pitches, best):
            return None
        odds = np.dot(_CALIBRATION, (1, best, best - second))
        return Key(int(fits.argmax()), float(1 / (1 + np.exp(-odds))))


def _is_tonal(pitches: Pitches, fit: float) -> bool:
    """Drums ring too, so it takes many notes on one tuning, or a few that clearly fit a key."""
    if pitches.prominence < _LEAST_PROMINENCE or pitches.steadiness > _MOST_STEADINESS:
        return False
    in_tune = np.sort(_fold(pitches.in_tune))
    is_clear = fit >= _CLEAR_FIT and in_tune.sum() >= _LEAST_IN_TUNE
    return bool(in_tune[:-3].sum() >= (_STRAY_NOTES if is_clear else _MANY_NOTES))


def _fits(strengths: np.ndarray) -> np.ndarray:
    """Each key's mean correlation with its profiles, and a little for its tonic in the bass."""
    notes = strengths.copy()
    for semitones, share in _HARMONICS:
        notes[semitones:] -= share * strengths[:-semitones]
    chroma, bass = (
        _standard(_fold(notes.clip(min=0) * np.interp(np.arange(PITCHES), fade, (1, 0))))
        for fade in (_TREBLE_FADE, _BASS_FADE)
    )
    modes = _standard(np.array(_PROFILES)).mean(axis=0)
    keys = np.array([np.roll(mode, tonic) for mode in modes for tonic in range(12)])
    fits: np.ndarray = keys @ chroma / 12 + _BASS_WEIGHT * np.tile(bass, 2)
    return fits


def _fold(pitches: np.ndarray) -> np.ndarray:
    classes: np.ndarray = pitches.reshape(-1, 12).sum(axis=0)
    return classes


def _standard(rows: np.ndarray) -> np.ndarray:
    """Zero mean and unit deviation; next to nothing, as in a piece without bass, stays small."""
    centred: np.ndarray = rows - rows.mean(axis=-1, keepdims=True)
    standard: np.ndarray = centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-3)
    return standard
