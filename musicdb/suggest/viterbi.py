"""The likeliest sequence of beats in an activation, at a tempo that may drift or jump."""

from __future__ import annotations

import numpy as np

from musicdb.suggest.accents import FRAME_RATE

_PERIODS = np.arange(12, 67)  # frames from beat to beat: 250 to 45 a minute
_USUAL_PERIOD = FRAME_RATE * 60 / 115

# Scores are natural logarithms of odds.
_LEAST_ODDS = -4.0  # a beat may fall on a rest
_BEAT_REWARD = 2.3
_LENGTH_POWER = 0.7  # a long beat counts for more, or the fastest pulse would always win
_OCTAVE_COST = 0.5  # for each usual period spent an octave from it
_DRIFT_COST = 60.0  # times the relative change of period
_FIRST_FRAME = 0.7  # how much of that change's first frame counts, at the usual period
_JUMP_COST = 30.0  # the most that any change costs


def likeliest_beats(odds: np.ndarray) -> np.ndarray:
    """The frames of the beats, from start to end, given each frame's log odds of being one.

    As in Krebs, Böck and Widmer (2015) the tempo changes only on a beat, so a state is a beat's
    frame and the period that follows it. Frames closer than the shortest period are independent,
    and are scored together.
    """
    shortest, longest = int(_PERIODS[0]), int(_PERIODS[-1])
    columns, lengths = np.arange(len(_PERIODS)), _PERIODS / _USUAL_PERIOD
    # A steady period between two whole frames alternates, which must not count against fast music.
    free = 1 - _FIRST_FRAME * np.minimum(lengths, 1) ** 3
    steps = (np.abs(_PERIODS[:, None] - _PERIODS) - free).clip(min=0)
    change = np.minimum(_DRIFT_COST * steps / np.sqrt(np.outer(_PERIODS, _PERIODS)), _JUMP_COST)
    prior = _OCTAVE_COST * np.log2(lengths) ** 2 * lengths
    gains, weights = np.maximum(odds, _LEAST_ODDS) + _BEAT_REWARD, lengths**_LENGTH_POWER

    leaving = np.zeros((longest, len(_PERIODS)))  # the best scores of the last frames' states
    came_by = np.empty((len(odds), len(_PERIODS)), np.uint8)
    for first in range(0, len(odds), shortest):
        gain = gains[first : first + shortest, None]
        earlier = longest + np.arange(len(gain))[:, None] - _PERIODS
        arriving = leaving[earlier, columns] + gain * weights - prior
        options = arriving[:, None, :] - change
        came_by[first : first + shortest] = best = options.argmax(axis=2)
        scores = np.take_along_axis(options, best[..., None], axis=2)[..., 0]
        leaving = np.concatenate([leaving[len(gain) :], scores])

    is_last = np.arange(longest)[:, None] + _PERIODS >= longest
    row, column = divmod(int(np.where(is_last, leaving, -np.inf).argmax()), len(_PERIODS))
    frame, beats = len(odds) - longest + row, []
    while frame >= 0:
        beats.append(frame)
        column = came_by[frame, column]
        frame -= int(_PERIODS[column])
    return np.array(beats[::-1], int)
