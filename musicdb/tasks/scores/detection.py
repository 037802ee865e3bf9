"""A detector's scores, and whether the genre explains them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

import numpy as np

from musicdb.annotations.meaning import natural_order
from musicdb.models.thresholds import equal_error
from musicdb.tasks.metrics import class_scores
from musicdb.tasks.results import DetectionRecord, Scores
from musicdb.tasks.scores.tagging import areas

CLASSES = ("no", "yes")

_INFORMATIVE_AUC = 0.65  # an AUC from which the genre, or a detector, counts as informative


def detection_scores(records: Sequence[DetectionRecord]) -> Scores:
    """Fractions from 0 to 1, or None where a figure needs both true and false tests.

    ``auc_within_genres`` is the probability that a true test outscores a false one of its genre.
    ``auc_genre_alone`` is that of the records' ``genre_score``, which uses no audio.
    """
    truth, predicted = (
        [CLASSES[r["truth"]] for r in records],
        [CLASSES[r["predicted"]] for r in records],
    )
    scores = class_scores(truth, predicted, CLASSES)
    scores["per_class"] = {
        name: {"intervals": row.pop("pieces"), **row}
        | ({} if name in truth else {"recall": None, "f1": None})
        | ({} if name in predicted else {"precision": None})
        for name, row in scores["per_class"].items()
    }
    genres = defaultdict(list)
    for record in records:
        if record["genre"] is not None:
            genres[record["genre"]].append(record)
    rows = {name: _row(genres[name]) for name in sorted(genres, key=natural_order)}
    pairs = [
        (row["auc"] or 0, (row["present"] or 0) * (row["absent"] or 0)) for row in rows.values()
    ]
    count, overall = sum(n for _, n in pairs), _row(records)
    return scores | {
        "intervals": len(records),
        "auc": overall["auc"],
        "eer": overall["eer"],
        "auc_within_genres": sum(auc * n for auc, n in pairs) / count if count else None,
        "auc_genre_alone": _auc(records, "genre_score")
        if rows and records[0]["genre_score"] is not None
        else None,
        "by_genre": rows,
    }


def genre_warning(scores: Scores) -> str | None:
    """A warning if the genre predicts the target, and within genres the lead on chance halves."""
    auc, alone, within = (
        scores["auc"] or 0,
        scores["auc_genre_alone"] or 0,
        scores["auc_within_genres"],
    )
    if min(auc, alone) < _INFORMATIVE_AUC or (within or 0) - 0.5 > (auc - 0.5) / 2:
        return None
    inside = (
        "no genre has both true and false intervals"
        if within is None
        else f"within genres it is {within:.2f}"
    )
    return (
        f"the detector may have learned only the genre: its AUC is {auc:.2f}, the genre alone "
        f"gives {alone:.2f}, and {inside}"
    )


def _row(records: Sequence[DetectionRecord]) -> dict[str, float | None]:
    truth, predicted = (
        np.array(column)
        for column in zip(*((r["truth"], r["predicted"]) for r in records), strict=True)
    )
    scores = np.array([record["score"] for record in records])
    found = float(predicted[truth].mean()) if truth.any() else None
    alarms = None if truth.all() else float(predicted[~truth].mean())
    balanced = None if found is None or alarms is None else (found + 1 - alarms) / 2
    return {
        "present": int(truth.sum()),
        "absent": int((~truth).sum()),
        "found": found,
        "false_alarms": alarms,
        "balanced_accuracy": balanced,
        "auc": _auc(records, "score"),
        "eer": None if balanced is None else equal_error(truth, scores)[0],
    }


def _auc(records: Sequence[DetectionRecord], key: Literal["score", "genre_score"]) -> float | None:
    truth = [record["truth"] for record in records]
    return (
        areas(np.array(truth), np.array([r[key] for r in records]))[0]
        if len(set(truth)) > 1
        else None
    )
