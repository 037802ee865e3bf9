"""Hierarchical clustering by the linkages and distances of Jiang (2009, sections 6.1 and 6.2)."""

from __future__ import annotations

import numpy as np

_SCIPY_NAMES = {"mcquitty": "weighted", "manhattan": "cityblock", "maximum": "chebyshev"}
_GEOMETRIC = ("ward", "median", "centroid")


def cluster(profiles: np.ndarray, linkage: str = "ward", distance: str = "pearson") -> np.ndarray:
    """SciPy's linkage matrix of ``(instruments, columns)``.

    A correlation ``r`` gives the distance ``1 − r``. The linkages that need Euclidean distances
    take ``sqrt(2 (1 − r))``, which is that of the centred and scaled rows.
    """
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import pdist, squareform
    from scipy.stats import rankdata

    if distance in ("pearson", "spearman"):
        rows = rankdata(profiles, axis=1) if distance == "spearman" else profiles
        centred = rows - rows.mean(axis=1, keepdims=True)
        gaps = pdist(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12))
        gaps = gaps if linkage in _GEOMETRIC else gaps**2 / 2
    else:
        gaps = pdist(profiles, _SCIPY_NAMES.get(distance, distance))
    if linkage == "diana":
        return _divide(squareform(gaps))
    return np.asarray(hierarchy.linkage(gaps, _SCIPY_NAMES.get(linkage, linkage)))


def _divide(gaps: np.ndarray) -> np.ndarray:
    """Divisive analysis, from a square matrix. A cluster's height is its diameter."""
    merges: list[list[float]] = []

    def divide(members: np.ndarray) -> int:
        if len(members) == 1:
            return int(members[0])
        own = gaps[np.ix_(members, members)]
        leaving = _splinter(own)
        merges.append([divide(members[leaving]), divide(members[~leaving]), own.max(), len(own)])
        return len(gaps) + len(merges) - 1

    divide(np.arange(len(gaps)))
    return np.array(merges)


def _splinter(gaps: np.ndarray) -> np.ndarray:
    """The most distant member leaves, then each that is nearer to those who left than to others."""
    left = np.arange(len(gaps)) == gaps.sum(axis=1).argmax()
    while (others := (~left).sum() - 1) > 0:
        pull = gaps[:, ~left].sum(axis=1) / others - gaps[:, left].mean(axis=1)
        pull[left] = 0
        if pull.max() <= 0:
            break
        left[pull.argmax()] = True
    return np.asarray(left)
