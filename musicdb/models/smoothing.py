"""Smooth the evidence for something that comes and goes, with a Markov chain of two states."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

USUAL_SWITCH = 1 / 30
"""The chance of a change from one second to the next, where nothing is known."""

_PRIOR_S = 60  # how many annotated seconds the usual chance weighs as
_SUREST = 6.0  # log odds, so that no second decides alone


def switch_chance(truths: Iterable[np.ndarray]) -> float:
    """How often the state changes a second. Each piece's ``(seconds,)`` are 1, 0, or -1: unknown."""
    changes, steps = USUAL_SWITCH * _PRIOR_S, _PRIOR_S
    for truth in truths:
        known = (truth[1:] >= 0) & (truth[:-1] >= 0)
        changes += int((known & (truth[1:] != truth[:-1])).sum())
        steps += int(known.sum())
    return min(0.5, changes / steps)


def smooth(evidence: np.ndarray, switch: float) -> np.ndarray:
    """Each second's log odds given all the ``(seconds,)`` log likelihood ratios.

    This is the forward-backward algorithm. A ``switch`` of 0.5 leaves the seconds independent.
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
