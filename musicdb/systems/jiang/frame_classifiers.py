"""The three frame-level classifiers of Jiang (2009, sections 2.4 and 5.6), as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import softmax

from musicdb.models.scaling import Standardiser

KINDS = ("tree", "knn", "bayes")
_LEAF = 10  # frames, as in section 2.4


def fit_frames(kind: str, rows: np.ndarray, codes: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """Learn from ``(frames, columns)`` rows and their classes, which count from 0.

    Arrays: ``mean`` and ``gain`` of the columns, and ``present``, the classes met. For ``knn``,
    ``points`` and their ``codes``; for ``bayes``, ``centres``, ``variances`` and ``priors``; for
    ``tree``, each node's ``children``, ``columns``, ``cuts`` and class ``shares``.
    """
    from sklearn.naive_bayes import GaussianNB
    from sklearn.tree import DecisionTreeClassifier

    present, codes = np.unique(codes, return_inverse=True)
    arrays = Standardiser().fit(rows).arrays_ | {"present": present}
    points = _standard(arrays, rows)
    if kind == "knn":
        return arrays | {"points": points, "codes": codes}
    if kind == "bayes":
        bayes = GaussianNB().fit(points, codes)
        spread = {"variances": bayes.var_ + 1e-3, "priors": bayes.class_prior_}
        return arrays | {"centres": bayes.theta_, **spread}
    learner = DecisionTreeClassifier(criterion="entropy", min_samples_leaf=_LEAF, random_state=seed)
    tree = learner.fit(points, codes).tree_
    return arrays | {
        "children": np.column_stack([tree.children_left, tree.children_right]),
        "columns": tree.feature.copy(),
        "cuts": tree.threshold.copy(),
        "shares": tree.value[:, 0].copy(),
    }


def frame_confidences(
    arrays: Mapping[str, np.ndarray], rows: np.ndarray, classes: int, neighbours: int
) -> np.ndarray:
    """``(frames, classes)`` confidences, of which each row adds up to 1."""
    points, present = _standard(arrays, rows), arrays["present"]
    if "points" in arrays:
        known, k = arrays["points"], min(neighbours, len(arrays["points"]))
        distances = np.einsum("ij,ij->i", known, known) - 2 * points @ known.T
        votes = arrays["codes"][np.argpartition(distances, k - 1, axis=1)[:, :k]]
        shares = np.eye(len(present))[votes].mean(axis=1)
    elif "centres" in arrays:
        variances = arrays["variances"]
        costs = (points[:, None] - arrays["centres"]) ** 2 / variances + np.log(variances)
        shares = softmax(np.log(arrays["priors"]) - costs.sum(axis=2) / 2, axis=1)
    else:
        nodes, children = np.zeros(len(points), int), arrays["children"]
        for _ in children:  # no path is longer, even in a damaged tree
            if not len(moving := np.flatnonzero(children[nodes, 0] >= 0)):
                break
            at = nodes[moving]
            right = points[moving, arrays["columns"][at]] > arrays["cuts"][at]
            nodes[moving] = children[at, right.astype(int)]
        shares = arrays["shares"][nodes]
    confidences = np.zeros((len(points), classes))
    confidences[:, present] = shares
    return confidences


def _standard(arrays: Mapping[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
    return np.asarray((rows - arrays["mean"]) * arrays["gain"], np.float32)
