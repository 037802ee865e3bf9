"""The figures of presence over time, from each piece's counts of seconds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musicdb.annotations.meaning import natural_order
from musicdb.tasks.results import ActivityRecord, Scores

SIDES = ("without", "with")
"""By the number that stands for them in a truth."""


def second_counts(records: Sequence[ActivityRecord]) -> np.ndarray:
    """``(records, 4)``: the seconds that are right on each side, and then those that it has."""
    rows = [
        [count[side] for count in (r["right"], r["seconds"]) for side in SIDES] for r in records
    ]
    return np.array(rows, int).reshape(-1, 4)


def activity_scores(records: Sequence[ActivityRecord]) -> Scores:
    """Overall, with and without, and by genre. A side with no seconds has no accuracy."""
    whole, sizes = _figures(records), second_counts(records)[:, 2:].sum(axis=0).tolist()
    genres = sorted({r["genre"] for r in records if r["genre"]}, key=natural_order)
    return {
        "accuracy": whole["accuracy"] or 0.0,
        "balanced_accuracy": whole["balanced_accuracy"] or 0.0,
        "seconds": sum(sizes),
        "chance": 1 / max(1, sum(size > 0 for size in sizes)),
        "majority": max(sizes) / max(1, sum(sizes)),
        "per_class": {
            SIDES[at]: {"recall": whole[SIDES[at]], "seconds": sizes[at]} for at in (1, 0)
        },
        "by_genre": {g: _figures([r for r in records if r["genre"] == g]) for g in genres},
    }


def _figures(records: Sequence[ActivityRecord]) -> dict[str, float | None]:
    hits, sizes = second_counts(records).sum(axis=0).reshape(2, 2).tolist()
    recalls = {side: hit / n for side, hit, n in zip(SIDES, hits, sizes, strict=True) if n}
    return {
        "accuracy": sum(hits) / max(1, sum(sizes)),
        "balanced_accuracy": sum(recalls.values()) / max(1, len(recalls)),
        "with": recalls.get("with"),
        "without": recalls.get("without"),
        "seconds": sum(sizes),
    }
