"""A maximal classification tree whose splits are pairs of Gaussians (West and Cox, 2005, 5).

scikit-learn's trees split on one column at a time, so the tree is our own.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

import numpy as np

from musicdb.errors import UsageError
from musicdb.features.clip_features import Streams
from musicdb.models.base import Arrays
from musicdb.models.hierarchy import Lineage
from musicdb.models.streams import StreamClassifier, sample_frames
from musicdb.systems.west.gaussian_split import best_split

_DEEPEST = 200
_MOST_TRAINING_VALUES = 6_000_000
_MOST_MATRIX_VALUES = 16_000_000
_BATCH_VALUES = 2**18
_DIAGONAL = -1


class GaussianTree(StreamClassifier):
    """Sends each of a piece's vectors to a leaf, and averages the leaves' log likelihoods.

    The streams are concatenated. At most about ``vectors`` are drawn for training, with the same
    allowance for each piece. ``smoothing`` is the count that Lidstone's law adds to each class.

    Arrays, with the root as split 0 unless it is a leaf:
        children: ``(splits, 2)``, left and right: a later split, or ``-1 - leaf``.
        means, scales: ``(splits, 2, columns)``, and offsets: ``(splits,)``, as in ``Split``.
        matrix: ``(splits,)``, the split's row of ``whiteners``, or -1 if it is diagonal.
        whiteners: ``(full splits, 2, columns, columns)``.
        log_likelihoods: ``(leaves, classes)``.
    """

    def __init__(
        self,
        seed: int = 0,
        covariance: str = "full",
        smoothing: float = 0.5,
        vectors: int = 200_000,
    ) -> None:
        if covariance not in ("full", "diagonal"):
            raise UsageError(f"covariance is one of full, diagonal, not {covariance!r}")
        if not 1e-9 <= smoothing <= 1e9:
            raise UsageError(f"smoothing is a number from 1e-9 to 1e9, not {smoothing:g}")
        if vectors < 1:
            raise UsageError(f"vectors is a whole number from 1 up, not {vectors}")
        self.seed, self.covariance = seed, covariance
        self.smoothing, self.vectors = smoothing, vectors

    def _learn(
        self, X: Sequence[Streams], codes: np.ndarray, groups: np.ndarray, lineages: list[Lineage]
    ) -> Arrays:
        random = np.random.default_rng(abs(self.seed))
        allowed = min(self.vectors, _MOST_TRAINING_VALUES // self.n_features_in_)
        each = max(1, allowed // len(X))
        order, parts = np.argsort(codes, kind="stable"), []
        for index in order:
            streams = X[int(index)]
            frames = sample_frames(np.arange(max(map(len, streams))), each, random)
            parts.append(_vectors_at(streams, frames))
        labels = np.repeat(codes[order], [len(part) for part in parts])
        vectors = np.vstack(parts)
        parts.clear()
        arrays, counts = grow(vectors, labels, self.covariance == "full")
        return arrays | {"log_likelihoods": np.log(lidstone(counts, self.smoothing))}

    def _scores(self, arrays: Arrays, streams: Streams) -> np.ndarray:
        # The paper's sum has the same winner as the mean, but its softmax is all 0s and 1s.
        count, step = max(map(len, streams)), max(1, _BATCH_VALUES // self.n_features_in_)
        total = np.zeros(arrays["log_likelihoods"].shape[1])
        for first in range(0, count, step):
            vectors = _vectors_at(streams, np.arange(first, min(first + step, count)))
            total += arrays["log_likelihoods"][find_leaves(arrays, vectors)].sum(axis=0)
        return total / count


def grow(vectors: np.ndarray, labels: np.ndarray, full: bool) -> tuple[Arrays, np.ndarray]:
    """Return the splits' arrays and the leaves' ``(leaves, classes)`` counts.

    ``labels`` numbers the classes of the ``(vectors, columns)`` from 0, and is sorted. The tree
    grows level by level, so that it is the lowest splits that find no room for full covariances.
    """
    columns, classes = vectors.shape[1], labels[-1] + 1
    links: list[int] = []  # what the root became, and then each split's two children
    leaves, means, scales, matrix = [], [], [], []
    offsets: list[float] = []
    whiteners: list[np.ndarray] = []
    waiting = deque([(np.arange(len(vectors)), 0)])
    while waiting:
        rows, depth = waiting.popleft()
        counts = np.bincount(labels[rows], minlength=classes)
        present, split = counts[counts > 0], None
        if len(present) > 1 and depth < _DEEPEST:
            room = (2 * len(whiteners) + len(present)) * columns**2 <= _MOST_MATRIX_VALUES
            split = best_split(vectors[rows], present, full and room)
        if split is None:
            leaves.append(counts)
            links.append(-len(leaves))
            continue
        links.append(len(offsets))
        means.append(split.means.astype(np.float32))
        scales.append(split.scales.astype(np.float32))
        offsets.append(split.offset)
        matrix.append(_DIAGONAL if split.whiteners is None else len(whiteners))
        if split.whiteners is not None:
            whiteners.append(split.whiteners.astype(np.float32))
        waiting += [(rows[split.left], depth + 1), (rows[~split.left], depth + 1)]
    arrays = {
        "children": np.array(links[1:], np.int32).reshape(-1, 2),
        "means": np.array(means, np.float32).reshape(-1, 2, columns),
        "scales": np.array(scales, np.float32).reshape(-1, 2, columns),
        "offsets": np.array(offsets, np.float32),
        "matrix": np.array(matrix, np.int32),
        "whiteners": np.array(whiteners, np.float32).reshape(-1, 2, columns, columns),
    }
    return arrays, np.array(leaves)


def find_leaves(arrays: Arrays, vectors: np.ndarray) -> np.ndarray:
    """Return the leaf of each of the ``(vectors, columns)``. All descend together, by levels."""
    nodes = np.full(len(vectors), 0 if len(arrays["children"]) else -1)
    vectors = vectors.astype(np.float64)
    for _ in range(_DEEPEST):
        rows = np.flatnonzero(nodes >= 0)
        if not len(rows):
            break
        rows = rows[nodes[rows].argsort(kind="stable")]
        at = nodes[rows]
        apart = vectors[rows, None] - arrays["means"][at]
        apart *= arrays["scales"][at]
        splits, starts, sizes = np.unique(at, return_index=True, return_counts=True)
        runs = np.column_stack([arrays["matrix"][splits], starts, starts + sizes])
        sides = apart.swapaxes(0, 1)
        for matrix, start, end in runs[runs[:, 0] != _DIAGONAL].tolist():
            sides[:, start:end] = sides[:, start:end] @ arrays["whiteners"][matrix]
        left, right = np.einsum("sij,sij->si", sides, sides)
        nodes[rows] = arrays["children"][at, np.where(left + arrays["offsets"][at] < right, 0, 1)]
    leaves: np.ndarray = -1 - nodes
    return leaves


def lidstone(counts: np.ndarray, smoothing: float) -> np.ndarray:
    """Return equation 3 for ``(leaves, classes)`` counts, scaled first to equal priors (5.2).

    Dividing by the priors afterwards would magnify the added count, and give a rare class the
    small leaves that hold none of it.
    """
    totals = counts.sum(axis=0)
    smoothed = counts * (totals.mean() / totals) + smoothing
    likelihoods: np.ndarray = smoothed / smoothed.sum(axis=1, keepdims=True)
    return likelihoods


def _vectors_at(streams: Streams, frames: np.ndarray) -> np.ndarray:
    """``side_by_side(streams)[frames]``, without stretching a wide vector over an hour's frames."""
    count = max(map(len, streams))
    return np.hstack([stream[frames * len(stream) // count] for stream in streams])
