"""Temporal smoothing for activity detection: a median filter and a two-state Markov model."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

USUAL_SWITCH = 1 / 30
"""The probability of a change from one second to the next, where nothing is known."""

_PRIOR_S = 60  # how many annotated seconds the usual probability weighs as
_MEDIAN_S = 5
_SUREST = 6.0  # log odds, so that no second decides alone


def switch_probability(truths: Iterable[np.ndarray]) -> float:
    """The probability of a change a second. Pieces' ``(seconds,)`` are 1, 0, or -1: unknown."""
    changes, steps = USUAL_SWITCH * _PRIOR_S, _PRIOR_S
    for truth in truths:
        known = (truth[1:] >= 0) & (truth[:-1] >= 0)
        changes += int((known & (truth[1:] != truth[:-1])).sum())
        steps += int(known.sum())
    return min(0.5, changes / steps)


def running_majority(evidence: np.ndarray) -> np.ndarray:
    """The median of five of the ``(seconds,)`` log odds, which leaves a threshold where it is."""
    around = sliding_window_view(np.pad(evidence, _MEDIAN_S // 2, "reflect"), _MEDIAN_S)
    medians: np.ndarray = np.median(around, axis=1)
    return medians


def smooth(evidence: np.ndarray, switch: float) -> np.ndarray:
    """Each second's log odds given all the ``(seconds,)`` log likelihood ratios.

    This is the forward-backward algorithm on two states, which change at the rate ``switch``.
    """
    evidence = evidence.clip(-_SUREST, _SUREST)
    odds: np.ndarray = _carried(evidence, switch) + _carried(evidence[::-1], switch)[::-1]
    odds += evidence
    return odds


def _carried(evidence: np.ndarray, switch: float) -> np.ndarray:
    """The log odds of each second, given only those before it."""
    carried = [0.0]
    for ratio in evidence[:-1].tolist():
        odds = math.exp(carried[-1] + ratio)
        carried.append(math.log((odds * (1 - switch) + switch) / (odds * switch + 1 - switch)))
    return np.array(carried)
