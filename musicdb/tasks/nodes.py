"""Accuracy at each node of a hierarchy of classes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from musicdb.models.hierarchy import Lineage, class_paths, forks
from musicdb.tasks.results import Breakdown, ClassRecord


def node_scores(records: Sequence[ClassRecord], lineages: Mapping[str, Lineage]) -> Breakdown:
    """For the pieces below each node, how often the most probable of its branches is theirs.

    So a mistake further up does not count. ``lineages`` are by id. Empty if the classes are flat.
    """
    known = [record for record in records if record["id"] in lineages]
    classes = sorted({record["truth"] for record in known})
    paths = class_paths(classes, ((record["truth"], lineages[record["id"]]) for record in known))
    if len(nodes := list(forks(paths))) < 2:
        return {}
    probabilities = np.array(
        [[r["probabilities"].get(name, 0.0) for name in classes] for r in known]
    )
    codes = np.array([classes.index(record["truth"]) for record in known])
    scores: Breakdown = {}
    for path, branch in nodes:
        count, below = int(branch.max()) + 1, branch[codes] >= 0
        truth = branch[codes[below]]
        sums = probabilities[below] @ (branch[:, None] == np.arange(count))
        best = sums == sums.max(axis=1, keepdims=True)
        right = best[np.arange(len(truth)), truth] / best.sum(axis=1)  # a tie is broken at random
        scores["; ".join(path[1:] or path) or "speech or music"] = {
            "pieces": len(truth),
            "branches": count,
            "accuracy": float(right.mean()),
            "balanced_accuracy": float((np.bincount(truth, right) / np.bincount(truth)).mean()),
            "chance": 1 / count,
        }
    return scores
