"""Scores of several tags a piece: of the tags that are named, and of how the pieces are ranked."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import mean

import numpy as np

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
    mixed = [name for name in true if rated and true[name] < len(records)]
    ranked = {name: areas(*ranking) for name, ranking in rankings(records, mixed)}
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


def rankings(
    records: Sequence[TagRecord], names: Sequence[str]
) -> Iterator[tuple[str, tuple[np.ndarray, np.ndarray]]]:
    """For each tag, every piece's truth and confidence. With none, that is 1 if named, else 0."""
    having, rated = defaultdict(list), defaultdict[str, dict[int, float]](dict)
    for at, record in enumerate(records if names else ()):
        for name in record["truth"]:
            having[name].append(at)
        for name, own in (dict.fromkeys(record["predicted"], 1.0) | record["confidences"]).items():
            rated[name][at] = own
    for name in names:
        truth, confidences = np.zeros(len(records), bool), np.zeros(len(records))
        truth[having[name]], confidences[[*rated[name]]] = True, [*rated[name].values()]
        yield name, (truth, confidences)


def areas(truth: np.ndarray, confidences: np.ndarray) -> tuple[float, float]:
    """The AUC and the average precision, as in scikit-learn, which is slow over many tags."""
    _, ranks = np.unique(-confidences, return_inverse=True)
    true, sizes = np.bincount(ranks, truth), np.bincount(ranks)
    false, found = sizes - true, true.cumsum()
    auc = false @ (found - true / 2) / (found[-1] * false.sum())
    return float(auc), float(true @ (found / sizes.cumsum()) / found[-1])


def _figures(hits: int, predicted: int, true: int) -> dict[str, float]:
    return {
        "precision": hits / max(predicted, 1),
        "recall": hits / max(true, 1),
        "f1": 2 * hits / max(predicted + true, 1),
    }
