"""The metrics that compare what was predicted with the reference: ours, and those of plug-ins."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal, cast

import numpy as np

from musicdb.interface.registry import Registry, of_type, warn
from musicdb.tasks.results import Scores


@dataclass(frozen=True, slots=True)
class Metric:
    """A figure that every evaluation of one task reports.

    Parameters
    ----------
    function
        Is given the reference and the prediction of each tested piece as two lists, and gives a
        number. In detection, each item is an interval.
    task
        With ``classes`` each item is a class, with ``lists`` a list of tags, with ``detection``
        true or false, and with ``regression`` a number.
    """

    function: Callable[[Sequence[Any], Sequence[Any]], float]
    task: Literal["classes", "lists", "detection", "regression"] = "classes"


def _per_class(truth: Sequence[str], predicted: Sequence[str], classes: Sequence[str]) -> Any:
    """Precision, recall, F1 and size. Importing scikit-learn for them would double a short run."""
    hits = Counter(name for name, own in zip(truth, predicted, strict=True) if name == own)
    right, sizes, named = (
        np.array([counts[name] for name in classes])
        for counts in (hits, Counter(truth), Counter(predicted))
    )
    f1 = 2 * right / np.maximum(sizes + named, 1)
    return right / np.maximum(named, 1), right / np.maximum(sizes, 1), f1, sizes


def _macro(at: int) -> Metric:
    """The mean precision, recall or F1 of the classes that the reference has."""
    return Metric(
        lambda truth, predicted: _per_class(truth, predicted, sorted({*truth}))[at].mean()
    )


METRICS = Registry(
    "musicdb.metrics",
    {
        "accuracy": Metric(lambda truth, predicted: fmean(map(str.__eq__, truth, predicted))),
        "balanced_accuracy": _macro(1),
        "macro_precision": _macro(0),
        "macro_recall": _macro(1),
        "f1": _macro(2),
    },
    of_type(Metric),
)


def class_scores(truth: Sequence[str], predicted: Sequence[str], classes: Sequence[str]) -> Scores:
    """Fractions from 0 to 1. ``confusion[i][j]`` counts pieces of class i taken for class j.

    ``chance`` is the balanced accuracy of any constant guess, and ``majority`` the accuracy of the
    best one.
    """
    index = {name: at for at, name in enumerate(classes)}
    confusion = [[0] * len(classes) for _ in classes]
    for annotated, named in zip(truth, predicted, strict=True):
        confusion[index[annotated]][index[named]] += 1
    precision, recall, f1, support = _per_class(truth, predicted, classes)
    figures = {name: float(m.function(truth, predicted)) for name, m in METRICS.own.items()}
    details: Scores = {
        "chance": 1 / int((support > 0).sum()),
        "majority": float(support.max() / len(truth)),
        "classes": list(classes),
        "confusion": confusion,
        "per_class": {
            name: {
                "pieces": int(support[at]),
                "precision": float(precision[at]),
                "recall": float(recall[at]),
                "f1": float(f1[at]),
            }
            for name, at in index.items()
        },
    }
    return cast(Scores, figures) | details


def plugin_scores(task: str, records: Sequence[Mapping[str, Any]]) -> Scores:
    """The plug-ins' figures for this task, under ``metrics``. One that fails is None."""
    figures: dict[str, float | None] = {}
    for name, metric in METRICS.plugins.items():
        if metric.task == task:
            try:
                sides = ([record[side] for record in records] for side in ("truth", "predicted"))
                figure = float(metric.function(*sides))
            except Exception as error:  # noqa: BLE001
                warn(f"the plug-in {name!r} gave no figure", error)
                figure = math.nan
            figures[name] = figure if math.isfinite(figure) else None
    return {"metrics": figures} if figures else {}
