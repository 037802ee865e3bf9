"""The figures of presence over time, from each piece's counts of seconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from musicdb.experiments.task import Record
from musicdb.query.stats import natural_order

SIDES = ("without", "with")
"""By the number that stands for them in a truth."""


def second_counts(records: Sequence[Record]) -> np.ndarray:
    """``(records, 4)``: the seconds that are right on each side, and then those that it has."""
    rows = [[r[key][side] for key in ("right", "seconds") for side in SIDES] for r in records]
    return np.array(rows, int).reshape(-1, 4)


def presence_scores(records: Sequence[Record]) -> dict[str, Any]:
    """Overall, with and without, and by genre. A side with no seconds has no accuracy."""
    whole, sizes = _figures(records), second_counts(records)[:, 2:].sum(axis=0).tolist()
    genres = sorted({r["genre"] for r in records if r["genre"]}, key=natural_order)
    return {
        **{key: whole[key] for key in ("accuracy", "balanced_accuracy", "seconds")},
        "chance": 1 / max(1, sum(size > 0 for size in sizes)),
        "majority": max(sizes) / max(1, sum(sizes)),
        "per_class": {
            SIDES[at]: {"recall": whole[SIDES[at]], "seconds": sizes[at]} for at in (1, 0)
        },
        "by_genre": {g: _figures([r for r in records if r["genre"] == g]) for g in genres},
    }


def _figures(records: Sequence[Record]) -> dict[str, Any]:
    hits, sizes = second_counts(records).sum(axis=0).reshape(2, 2).tolist()
    recalls = {side: hit / n for side, hit, n in zip(SIDES, hits, sizes, strict=True) if n}
    return {
        "accuracy": sum(hits) / max(1, sum(sizes)),
        "balanced_accuracy": sum(recalls.values()) / max(1, len(recalls)),
        "with": recalls.get("with"),
        "without": recalls.get("without"),
        "seconds": sum(sizes),
    }
