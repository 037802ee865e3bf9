"""GenreSpace (Tzanetakis, Essl and Cook, 2001, section 5): pieces as points in three dimensions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from musicdb.experiments.explore import FeatureTable, standardised

_NODES, _ROUNDS, _WIDTH = 60, 15, 0.07


class Point(TypedDict):
    id: str
    at: list[float]
    group: str


class Space(TypedDict):
    """``explained`` has each component's share of the variance."""

    points: list[Point]
    curve: list[list[float]]
    explained: list[float]
    warnings: list[str]


def embed(table: FeatureTable, groups: Mapping[str, str]) -> Space:
    """The first three principal components, and a principal curve that orders the pieces."""
    from sklearn.decomposition import PCA

    count = len(table.ids)
    points, shares = np.zeros((count, 3)), np.zeros(3)
    scores = standardised(table.values)
    if scores.any():
        pca = PCA(min(3, *scores.shape), svd_solver="full")
        points[:, : pca.n_components] = pca.fit_transform(scores)
        shares[: pca.n_components] = pca.explained_variance_ratio_
    curve, places = principal_curve(points)
    order = np.argsort(places, kind="stable")
    return {
        "points": [
            Point(id=table.ids[at], at=points[at].round(3).tolist(), group=groups[table.ids[at]])
            for at in order
        ],
        "curve": curve.round(3).tolist(),
        "explained": shares.tolist(),
        "warnings": [*table.warnings, *map(str, table.problems[:5])],
    }


def principal_curve(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A smooth curve through the middle of ``(n, d)`` points, and how far along it each lies.

    From the first axis, it alternately smooths the points by their rank along the curve and
    projects them onto it again (Hastie and Stuetzle, 1989).
    """
    places, curve = points[:, 0], points[:1]
    for _ in range(_ROUNDS):
        ranks = np.argsort(np.argsort(places, kind="stable")) / max(1, len(points) - 1)
        logits = -0.5 * ((np.linspace(0, 1, _NODES)[:, None] - ranks) / _WIDTH) ** 2
        weights = np.exp(logits - logits.max(axis=1, keepdims=True))
        curve = weights @ points / weights.sum(axis=1, keepdims=True)
        steps = np.diff(curve, axis=0)
        offsets = points[:, None] - curve[:-1]
        along = (offsets * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=1), 1e-12)
        distances = ((offsets - along.clip(0, 1)[..., None] * steps) ** 2).sum(axis=2)
        nearest = distances.argmin(axis=1)
        share = along[np.arange(len(points)), nearest]
        at_end = (nearest == 0) | (nearest == _NODES - 2)  # these may lie beyond the curve
        places = nearest + np.where(at_end, share, share.clip(0, 1))
    return curve, places
