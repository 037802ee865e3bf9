"""How near predicted numbers are to the reference, and how near they can be expected to get."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean
from typing import cast

import numpy as np

from musicdb.tasks.results import NumberRecord, Scores


def number_scores(records: Sequence[NumberRecord]) -> Scores:
    """Pooled over the pieces, or for curves over their time. What is undefined is None.

    Curves also get the mean of each piece's own figures.
    """
    steps = [_steps(record) for record in records]
    pooled = np.hstack(steps)
    figures = _figures(*pooled) | _ceiling(records, steps, _variance(pooled[0], pooled[2]))
    if curves := [_figures(*own) for r, own in zip(records, steps, strict=True) if "curve" in r]:
        for key in ("rmse", "pearson", "ccc"):
            defined = [value for own in curves if (value := own[key]) is not None]
            figures[f"mean_{key}"] = fmean(defined) if defined else None
        figures["seconds"] = float(pooled[2].sum())
    return cast(Scores, figures)


def rmse_of(record: NumberRecord) -> float:
    """The error of one piece."""
    truth, predicted, weights = _steps(record)
    return math.sqrt(np.average((predicted - truth) ** 2, weights=weights))


def error_sums(records: Sequence[NumberRecord]) -> np.ndarray:
    """For each record its weight, and the weighted truth, its square, and the errors."""
    steps = [_steps(record) for record in records]
    centre = fmean(record["truth"] for record in records)  # keeps the squares small
    return np.array(
        [
            np.array([truth**0, truth - centre, (truth - centre) ** 2, miss**2, abs(miss)])
            @ weights
            for truth, predicted, weights in steps
            for miss in [predicted - truth]
        ]
    )


def r2_of(sums: np.ndarray) -> np.ndarray:
    """From ``(draws, 5)`` sums of ``error_sums``. It is NaN where the truth does not vary."""
    weight, truth, squares, errors, _ = sums.T
    spread = squares - truth**2 / np.maximum(weight, 1e-300)
    return np.asarray(1 - errors / np.where(spread > 1e-9 * squares, spread, np.nan))


def mae_of(sums: np.ndarray) -> np.ndarray:
    return np.asarray(sums[:, 4] / sums[:, 0])


def _steps(record: NumberRecord) -> np.ndarray:
    """``(3, steps)``: the truth, the prediction and the weight."""
    if curve := record.get("curve"):
        return np.array([curve["truth"], curve["predicted"], curve["seconds"]], float)
    return np.array([[record["truth"]], [record["predicted"]], [1.0]])


def _figures(
    truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray
) -> dict[str, float | None]:
    """``ccc`` is Lin's (1989) concordance correlation coefficient."""
    squared = float(np.average((predicted - truth) ** 2, weights=weights))
    variance, covariance = _variance(truth, weights), _covariance(truth, predicted, weights)
    return {
        "r2": 1 - squared / variance if variance else None,
        "mae": float(np.average(abs(predicted - truth), weights=weights)),
        "rmse": math.sqrt(squared),
        "pearson": _correlation(truth, predicted, weights),
        "spearman": _correlation(_ranks(truth, weights), _ranks(predicted, weights), weights),
        "ccc": 2 * covariance / (squared + 2 * covariance) if variance else None,
    }


def _ceiling(
    records: Sequence[NumberRecord], steps: Sequence[np.ndarray], variance: float
) -> dict[str, float | None]:
    """The R² of a model that knew what endless raters would say on average.

    The mean of a few raters has an error of its own, which no model can predict. So this is the
    reliability of that mean. It is given if at least half of the pieces have several raters.
    """
    spreads = [record["spread"] ** 2 for record in records if "spread" in record]
    if 2 * len(spreads) < len(records) or not variance:
        return {}
    usual = math.sqrt(fmean(spreads))
    errors = [record.get("spread", usual) ** 2 / record.get("raters", 1) for record in records]
    noise = np.average(errors, weights=[own[2].sum() for own in steps])
    return {
        "ceiling": max(0.0, 1 - float(noise) / variance),
        "raters": fmean(record.get("raters", 1) for record in records),
    }


def _covariance(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> float:
    ours, theirs = (own - np.average(own, weights=weights) for own in (first, second))
    return float(np.average(ours * theirs, weights=weights))


def _variance(values: np.ndarray, weights: np.ndarray) -> float:
    """Exactly 0 for equal values, whose mean may be rounded."""
    return _covariance(values, values, weights) if np.ptp(values) else 0.0


def _correlation(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> float | None:
    scale = math.sqrt(_variance(first, weights) * _variance(second, weights))
    return max(-1.0, min(1.0, _covariance(first, second, weights) / scale)) if scale else None


def _ranks(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weight of all lower values, and half that of the equal ones."""
    _, codes = np.unique(values, return_inverse=True)
    totals = np.bincount(codes, weights)
    return np.asarray((totals.cumsum() - totals / 2)[codes])
