"""Scores of several tags a piece: of the tags that are named, and of how the pieces are ranked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from statistics import mean

from sklearn.metrics import average_precision_score, roc_auc_score

from musicdb.annotations.meaning import natural_order
from musicdb.tasks.results import Breakdown, Scores, TagRecord


def tag_scores(records: Sequence[TagRecord]) -> Scores:
    """Precision, recall and F are pooled over the tags.

    ``auc`` and ``average_precision`` are means over the tags that some pieces have and some lack.
    They are None if there is no such tag, or no confidence at all.
    """
    true = Counter(name for record in records for name in record["truth"])
    predicted = Counter(name for record in records for name in record["predicted"])
    hits = Counter(name for r in records for name in r["predicted"] if name in r["truth"])
    rated = any(record.get("confidences") for record in records)
    ranked = {n: _areas(records, n) for n in true if rated and true[n] < len(records)}
    per_class: Breakdown = {}
    for name in sorted(true | predicted, key=natural_order):
        row = per_class[name] = {
            "pieces": true[name],
            **_figures(hits[name], predicted[name], true[name]),
        }
        if ranked:
            row["auc"], row["average_precision"] = ranked.get(name, (None, None))
    pooled = _figures(hits.total(), predicted.total(), true.total())
    return Scores(
        precision=pooled["precision"],
        recall=pooled["recall"],
        f1=pooled["f1"],
        auc=mean(auc for auc, _ in ranked.values()) if ranked else None,
        average_precision=mean(precision for _, precision in ranked.values()) if ranked else None,
        per_class=per_class,
    )


def ranking_of(records: Sequence[TagRecord], name: str) -> list[tuple[bool, float]]:
    """Each piece's truth and confidence for a tag. With none, that is 1 if named and 0 if not."""
    return [
        (name in r["truth"], r["confidences"].get(name, float(name in r["predicted"])))
        for r in records
    ]


def _areas(records: Sequence[TagRecord], name: str) -> tuple[float, float]:
    """A tag's AUC and average precision."""
    truth, confidences = zip(*ranking_of(records, name), strict=True)
    return float(roc_auc_score(truth, confidences)), float(
        average_precision_score(truth, confidences)
    )


def _figures(hits: int, predicted: int, true: int) -> dict[str, float]:
    return {
        "precision": hits / max(predicted, 1),
        "recall": hits / max(true, 1),
        "f1": 2 * hits / max(predicted + true, 1),
    }
