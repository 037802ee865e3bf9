"""A threshold on one positive measure, at equal error rates (Heittola 2003, section 5.3.2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_LEAST = 1e-6
_SLOPES = (0.1, 20.0)


class Threshold(NamedTuple):
    """Log odds are zero at ``value``, and grow by ``slope`` with the measure's logarithm."""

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
