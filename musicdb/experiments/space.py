"""Pieces as points in three dimensions, by their features."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from musicdb.experiments.exploration import FeatureTable, standardised
from musicdb.models.principal_curve import principal_curve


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
