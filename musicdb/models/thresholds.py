"""Thresholds at which misses equal false alarms (Heittola 2003, sections 5.3.2 and 6.2.1)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_LEAST = 1e-6
_SLOPES = (0.1, 20.0)


class Threshold(NamedTuple):
    """On a positive measure: log odds are zero at ``value``, and have ``slope`` in its log."""

    value: float
    slope: float

    def evidence(self, measures: np.ndarray) -> np.ndarray:
        """The log likelihood ratio of each measure."""
        ratios: np.ndarray = self.slope * np.log(measures.clip(min=_LEAST) / self.value)
        return ratios


def fit_threshold(present: np.ndarray, absent: np.ndarray) -> Threshold:
    """The threshold that misses as many of the ``present`` as it takes of the ``absent``.

    The slope is that of two log-normal distributions of one variance. Neither side is empty.
    """
    on, off = (np.sort(np.log(side.astype(float).clip(min=_LEAST))) for side in (present, absent))
    values = np.unique(np.concatenate([on, off]))
    cuts = (values[1:] + values[:-1]) / 2 if len(values) > 1 else values
    gaps = np.searchsorted(on, cuts) / len(on) + np.searchsorted(off, cuts) / len(off) - 1
    slope = (on.mean() - off.mean()) / max((on.var() + off.var()) / 2, _LEAST)
    return Threshold(float(np.exp(cuts[np.abs(gaps).argmin()])), float(np.clip(slope, *_SLOPES)))


def equal_error(truth: np.ndarray, scores: np.ndarray) -> tuple[float, float]:
    """The rate at which false alarms equal misses, and the score at which they do.

    ``truth`` is boolean, ``(tests,)``, and has both values. The ROC curve's points are joined by
    straight lines, and each stands for a threshold halfway between two scores.
    """
    from sklearn.metrics import roc_curve

    alarms, found, levels = roc_curve(truth, scores, drop_intermediate=False)
    levels = np.concatenate([levels[1:2], levels[1:], levels[-1:]])
    excess = alarms - (1 - found)
    cuts = (levels[:-1] + levels[1:]) / 2
    return float(np.interp(0, excess, alarms)), float(np.interp(0, excess, cuts))
