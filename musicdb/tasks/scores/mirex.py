"""The figures that mir_eval gives each piece, over many pieces."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import cast

from musicdb.tasks.results import FigureRecord, NumberRecord, Scores
from musicdb.tasks.scores.regression import number_scores

_OF_EVENTS = ("f1", "precision", "recall")
"""These are pooled in ``onsets`` and means in ``score``, so both also give them as ``mean_f1``."""


def figure_scores(records: Sequence[FigureRecord]) -> Scores:
    """Each figure's mean over the pieces that have it, and under ``pooled_`` those that add up."""
    columns = by_key(record["figures"] for record in records)
    scores: dict[str, object] = {key: fmean(own) for key, own in columns.items()}
    scores |= {f"mean_{key}": scores[key] for key in _OF_EVENTS if key in scores}
    for key, (part, whole) in pooled(record.get("pooled", {}) for record in records).items():
        scores[f"pooled_{key}"] = part / whole if whole else 0.0
    counts = {key: len(own) for key, own in columns.items()}
    tempi = {record["id"]: record["tempi"] for record in records if "tempi" in record}
    if numbers := [NumberRecord(id=name, truth=a, predicted=b) for name, (a, b) in tempi.items()]:
        figures = number_scores(numbers)
        scores |= figures
        counts |= dict.fromkeys(figures, len(numbers))
    scores["left_out"] = {key: len(records) - n for key, n in counts.items() if n < len(records)}
    return cast(Scores, scores)


def by_key(rows: Iterable[Mapping[str, float]]) -> dict[str, list[float]]:
    columns = defaultdict(list)
    for row in rows:
        for key, value in row.items():
            columns[key].append(value)
    return columns


def pooled(rows: Iterable[Mapping[str, Sequence[float]]]) -> dict[str, list[float]]:
    """The sums of each figure's numerators and denominators."""
    sums: dict[str, list[float]] = {}
    for row in rows:
        for key, (part, whole) in row.items():
            before = sums.get(key, (0, 0))
            sums[key] = [before[0] + part, before[1] + whole]
    return sums
