"""The major or minor key of a whole recording, if it has one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from musicdb.suggest.key_network import Listener, lead_of, shipped
from musicdb.suggest.partials import Partials, Pitches

_NAMES = [
    *(f"{tonic} major" for tonic in "C Db D Eb E F F# G Ab A Bb B".split()),
    *(f"{tonic} minor" for tonic in "C C# D Eb E F F# G G# A Bb B".split()),
]

_SHORTEST_S = 3.0
_LEAST_PROMINENCE = 0.03
_MOST_STEADINESS = 0.98
_MANY_NOTES = 0.05  # the share of partials in tune outside the three strongest pitch classes
_STRAY_NOTES = -0.015  # the same share, where the other partials avoid the tuning
_LEAST_IN_TUNE = 0.09
_LEAST_OCTAVES = 0.06  # the share in tune that sounds an octave higher too
_CALIBRATION = (-0.076, 0.661)  # log odds of being right: constant, slope on the network's own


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
        self._listener = Listener(shipped())
        self._partials = Partials(self._listener.add)

    def add(self, samples: np.ndarray) -> None:
        self._partials.add(samples)

    def result(self) -> Key | None:
        """None for silence, noise, drums alone, a held sound, and under three seconds."""
        pitches = self._partials.result()
        if pitches is None or pitches.seconds < _SHORTEST_S or not _is_tonal(pitches):
            return None
        logs = self._listener.log_probabilities(self._partials.passage())
        odds = np.dot(_CALIBRATION, (1, lead_of(logs)))
        return Key(int(logs.argmax()), float(1 / (1 + np.exp(-odds))))


def _is_tonal(pitches: Pitches) -> bool:
    """Drums ring too, so it takes many notes on one tuning, or a few with their octaves."""
    if pitches.prominence < _LEAST_PROMINENCE or pitches.steadiness > _MOST_STEADINESS:
        return False
    in_tune = pitches.in_tune.reshape(-1, 12).sum(axis=0)
    octaves = np.minimum(pitches.in_tune[:-12], pitches.in_tune[12:]).clip(min=0).sum()
    is_clear = octaves >= _LEAST_OCTAVES and in_tune.sum() >= _LEAST_IN_TUNE
    return bool(np.sort(in_tune)[:-3].sum() >= (_STRAY_NOTES if is_clear else _MANY_NOTES))
