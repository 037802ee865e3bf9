"""Divide a tree node's vectors between two Gaussians (West and Cox, 2005, sections 5 and 5.1).

Each way to put the classes in two groups gives a pair of Gaussians, and each vector goes to the
nearer of the two. All pairs are made from one set of sums for each class and tried together.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

RIDGE = 1e-3
"""Added to every variance, as a share of the column's variance in the node."""

_MOST_CLASSES = 8  # for trying every grouping, of which there are then 127
_VECTORS_A_COLUMN = 2  # in each group, for a full covariance
_CONSTANT = 1e-12  # a standard deviation
_NO_GAIN = 1e-12
_BATCH_VALUES = 2**19


@dataclass(frozen=True, slots=True)
class Split:
    """Two Gaussians, left and right, and how they divide the node's vectors.

    A vector's distance from a side is the squared length of ``((x - mean) * scale) @ whitener``.
    It goes left if the left distance plus ``offset`` is the smaller.

    Attributes:
        means: ``(2, columns)``.
        scales: ``(2, columns)``, 1 over the standard deviations; 0 for a constant column.
        whiteners: ``(2, columns, columns)``, or ``None`` for diagonal covariances.
        offset: 0 for Mahalanobis distance, or the log determinants' difference for likelihood.
        left: ``(vectors,)``, true for those that go left.
    """

    means: np.ndarray
    scales: np.ndarray
    whiteners: np.ndarray | None
    offset: float
    left: np.ndarray


def best_split(vectors: np.ndarray, counts: np.ndarray, full: bool) -> Split | None:
    """Return the split that most lowers the Gini index, or ``None`` if none lowers it.

    ``vectors`` is ``(vectors, columns)`` in order of class, and ``counts`` the size of each of two
    or more classes, none empty. With ``full``, groups that are large enough get full covariances.
    """
    centre = vectors.mean(axis=0, dtype=np.float64)
    x = vectors - centre
    spread = np.sqrt(np.einsum("ij,ij->j", x, x) / len(x))
    scale = (spread > _CONSTANT) / np.maximum(spread, _CONSTANT)
    x *= scale
    starts = counts.cumsum() - counts

    # A narrow Gaussian inside a broad one can be the farther from every vector, even from its own.
    for by_likelihood in (False, True):
        best, most = None, _NO_GAIN
        for means, covariances in _pairs(x, counts, starts, full):
            offsets = _log_ratios(covariances) if by_likelihood else np.zeros(means.shape[1])
            left = _nearer_left(x, means, covariances, offsets)
            gains = gini_gains(np.add.reduceat(left, starts, axis=1, dtype=np.intp), counts)
            if gains[k := gains.argmax()] > most:
                best, most = (means[:, k], covariances[:, k], offsets[k], left[k]), gains[k]
        if best is not None:
            mean, covariance, offset, side = best
            deviations, whiteners = _factorise(covariance)
            return Split(centre + mean * spread, scale / deviations, whiteners, offset, side)
    return None


def gini_gains(left: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return equation 2 for ``(splits, classes)`` counts that go left, of ``(classes,)`` in all."""
    total = counts.sum()
    sides = np.array([left, counts - left], np.float64)
    purity = ((sides**2).sum(axis=2) / np.maximum(sides.sum(axis=2), 1)).sum(axis=0)
    gains: np.ndarray = (purity - counts @ counts / total) / total
    return gains


def _pairs(
    x: np.ndarray, counts: np.ndarray, starts: np.ndarray, full: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of ``(2, pairs, columns)`` means, with variances or covariance matrices."""
    columns = x.shape[1]
    parts = [x[start : start + count] for start, count in zip(starts, counts, strict=True)]
    sums = np.array([part.sum(axis=0) for part in parts])
    if len(counts) <= _MOST_CLASSES:
        groups = _all_groupings(len(counts))
    else:
        groups = _some_groupings(sums / counts[:, None])
    sizes = groups @ counts
    shares = groups / sizes[..., None]
    means = shares @ sums
    large = (sizes.min(axis=0) >= _VECTORS_A_COLUMN * columns) & full
    if not large.all():
        squares = np.array([np.einsum("ij,ij->j", part, part) for part in parts])
        mean = means[:, ~large]
        yield mean, shares[:, ~large] @ squares - mean**2 + RIDGE
    if len(chosen := np.flatnonzero(large)):
        products = np.array([(part.T @ part).ravel() for part in parts])
        step = max(1, _BATCH_VALUES // columns**2)
        for first in range(0, len(chosen), step):
            batch = chosen[first : first + step]
            mean = means[:, batch]
            moments = (shares[:, batch] @ products).reshape(2, -1, columns, columns)
            yield mean, moments - mean[..., None] * mean[..., None, :] + RIDGE * np.eye(columns)


@cache
def _all_groupings(classes: int) -> np.ndarray:
    """``(2, groupings, classes)``: 1 where a class is in the left group, and in the right."""
    left = np.arange(1, 2 ** (classes - 1))[:, None] >> np.arange(classes) & 1
    return np.array([left, 1 - left], np.float64)


def _some_groupings(means: np.ndarray) -> np.ndarray:
    """Each class against the rest, and each cut of the classes along their means' main axis."""
    classes = len(means)
    place = np.linalg.svd(means - means.mean(axis=0), full_matrices=False)[0][:, 0]
    cuts = place.argsort().argsort() < np.arange(2, classes - 1)[:, None]
    left = np.vstack([np.eye(classes), cuts])
    return np.array([left, 1 - left])


def _nearer_left(
    x: np.ndarray, means: np.ndarray, covariances: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """``(pairs, vectors)``. The difference of a pair's distances is one quadratic form."""
    diagonal = covariances.ndim == 3
    precisions = 1 / covariances if diagonal else np.linalg.inv(covariances)
    pulls = precisions * means if diagonal else (precisions @ means[..., None])[..., 0]
    heights = (pulls * means).sum(axis=2)
    square, linear = precisions[0] - precisions[1], 2 * (pulls[0] - pulls[1])
    limits = (heights[1] - heights[0] - offsets)[:, None]
    left = np.empty((len(offsets), len(x)), bool)
    step = max(1, _BATCH_VALUES // linear.size)
    for first in range(0, len(x), step):
        rows = x[first : first + step]
        form = square @ (rows**2).T if diagonal else np.einsum("pij,ij->pi", rows @ square, rows)
        left[:, first : first + step] = form - linear @ rows.T < limits
    return left


def _log_ratios(covariances: np.ndarray) -> np.ndarray:
    """``(pairs,)``: the left log determinant less the right."""
    diagonal = covariances.ndim == 3
    logs = np.log(covariances).sum(axis=2) if diagonal else np.linalg.slogdet(covariances)[1]
    ratios: np.ndarray = logs[0] - logs[1]
    return ratios


def _factorise(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """A pair's standard deviations, and the matrices that undo its correlations, if it has any."""
    if covariances.ndim == 2:
        return np.sqrt(covariances), None
    deviations = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
    correlations = covariances / deviations[:, None] / deviations[..., None]
    return deviations, np.linalg.inv(np.linalg.cholesky(correlations)).swapaxes(1, 2)
