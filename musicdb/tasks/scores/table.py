"""Each task's figures from its records alone, so that stored runs can be scored again."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from musicdb.annotations.meaning import natural_order
from musicdb.tasks.metrics import class_scores
from musicdb.tasks.results import ClassRecord, FigureRecord, Scores, TagRecord
from musicdb.tasks.scores.activity import activity_scores, second_counts
from musicdb.tasks.scores.detection import detection_scores
from musicdb.tasks.scores.mirex import figure_scores
from musicdb.tasks.scores.regression import error_sums, mae_of, number_scores, r2_of
from musicdb.tasks.scores.tagging import tag_scores

Records = Sequence[Any]


class Scoring(NamedTuple):
    """``counts`` gives ``(records, n)`` numbers, and ``headline`` a score from each sum of them.

    So the headline can be found for thousands of draws of the records at little cost.
    """

    scores: Callable[[Records], Scores]
    counts: Callable[[Records], Any]
    headline: Callable[[np.ndarray], np.ndarray]


def scoring_of(task: str, headline: str) -> Scoring:
    def figure_counts(records: Sequence[FigureRecord]) -> np.ndarray:
        figures = [record["figures"] for record in records]
        return np.array([[own.get(headline, 0.0), headline in own] for own in figures], float)

    return {
        "classes": Scoring(_class_scores, _class_counts, _mean_recall),
        "lists": Scoring(tag_scores, _tag_counts, _ratio),
        "presence": Scoring(activity_scores, second_counts, _mean_recall),
        "detection": Scoring(detection_scores, _class_counts, _mean_recall),
        "regression": Scoring(number_scores, error_sums, r2_of if headline == "r2" else mae_of),
        "mirex": Scoring(figure_scores, figure_counts, _ratio),
    }[task]


def _class_scores(records: Sequence[ClassRecord]) -> Scores:
    truth, predicted = [r["truth"] for r in records], [r["predicted"] for r in records]
    return class_scores(truth, predicted, sorted({*truth, *predicted}, key=natural_order))


def _class_counts(records: Sequence[ClassRecord]) -> Any:
    """A column for each class's hits, and then one for its size. Most are zero."""
    classes, codes = np.unique([record["truth"] for record in records], return_inverse=True)
    hits = np.array([record["truth"] == record["predicted"] for record in records], float)
    places, shape = (np.arange(len(records)), codes), (len(records), len(classes))
    return sparse.hstack([sparse.coo_array((own, places), shape) for own in (hits, hits**0)])


def _tag_counts(records: Sequence[TagRecord]) -> np.ndarray:
    """The numerator and the denominator of F."""
    pairs = [({*record["predicted"]}, {*record["truth"]}) for record in records]
    return np.array([[2 * len(named & true), len(named) + len(true)] for named, true in pairs])


def _mean_recall(sums: np.ndarray) -> np.ndarray:
    hits, sizes = np.split(sums, 2, axis=1)
    recalls = (hits / np.maximum(sizes, 1e-12)).sum(axis=1)
    return np.asarray(recalls / np.maximum((sizes > 0).sum(axis=1), 1))


def _ratio(sums: np.ndarray) -> np.ndarray:
    return np.asarray(sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan))
