"""A vote of the nearest training windows, by Mahalanobis distance (Heittola 2003, 5.4.1, 6.3.2)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from sklearn.covariance import ledoit_wolf
from sklearn.neighbors import NearestNeighbors

from musicdb.features.clip_features import Streams
from musicdb.models.base import Arrays, balanced_weights
from musicdb.models.hierarchy import Lineage
from musicdb.models.streams import StreamClassifier, sample_frames
from musicdb.systems.heittola.likelihood import gains, within

_MOST_VALUES = 1 << 23  # in the training points
_LEAST_EIGENVALUE = 1e-6
_LEAST_SHARE = 0.02  # of the vote, so that no class is impossible
_TIE_BREAK = 1e-9  # what a vote loses for each nearer neighbour


class MahalanobisNeighbours(StreamClassifier):
    """Each ``window`` frames of a piece give a point, whose nearest ``neighbours`` vote.

    A class keeps about ``points`` points, and a vote is divided by the number that it has.

    Arrays: ``mean`` ``(2 columns,)`` and ``whitening`` ``(2 columns, rank)``, after which the
    distance is Euclidean; the whitened ``points`` ``(points, rank)``; their classes, ``codes``.
    """

    def __init__(
        self, seed: int = 0, neighbours: int = 5, window: int = 33, points: int = 5000
    ) -> None:
        within("neighbours", neighbours, 1, 1000)
        within("window", window, 1, 1_000_000)
        within("points", points, 1, 1_000_000)
        self.seed, self.neighbours, self.window, self.points = seed, neighbours, window, points

    def _learn(
        self, X: Sequence[Streams], codes: np.ndarray, groups: np.ndarray, lineages: list[Lineage]
    ) -> Arrays:
        random = np.random.default_rng(abs(self.seed))
        budget = min(self.points, _MOST_VALUES // (2 * self.n_features_in_ * len(self.classes_)))
        shares = (budget // np.bincount(codes)).clip(min=1)
        parts = [
            sample_frames(window_moments(streams, self.window), shares[code], random)
            for streams, code in zip(X, codes, strict=True)
        ]
        points = np.concatenate(parts)
        mean, matrix = points.mean(axis=0), whitening(points)
        return {
            "mean": mean,
            "whitening": matrix,
            "points": ((points - mean) @ matrix).astype(np.float32),
            "codes": np.repeat(codes, [len(part) for part in parts]),
        }

    def _scores(self, arrays: Arrays, streams: Streams) -> np.ndarray:
        codes, count = arrays["codes"], min(self.neighbours, len(arrays["codes"]))
        queries = (window_moments(streams, self.window) - arrays["mean"]) @ arrays["whitening"]
        search = NearestNeighbors(n_neighbors=count, algorithm="brute").fit(arrays["points"])
        nearest = search.kneighbors(queries.astype(np.float32), return_distance=False)
        weights = balanced_weights(codes)[nearest] * (1 - _TIE_BREAK) ** np.arange(count)
        votes = np.bincount(codes[nearest].ravel(), weights.ravel(), codes.max() + 1)
        scores: np.ndarray = np.log(votes / votes.sum() + _LEAST_SHARE)
        return scores


def window_moments(streams: Streams, window: int) -> np.ndarray:
    """Return ``(windows, 2 columns)``: each stream's means, then deviations, in each window.

    The longest stream is cut evenly into windows of about ``window`` frames, and the others into
    as many. A stream with fewer frames than that repeats them.
    """
    count = max(1, round(max(map(len, streams)) / window))
    columns = []
    for stream in streams:
        frames, starts = stream.astype(float), np.arange(count) * len(stream) // count
        if len(frames) <= count:
            columns += [frames[starts], np.zeros((count, frames.shape[1]))]
            continue
        sizes = np.diff(starts, append=len(frames))
        means = np.add.reduceat(frames, starts) / sizes[:, None]
        squares = np.add.reduceat((frames - np.repeat(means, sizes, axis=0)) ** 2, starts)
        columns += [means, np.sqrt(squares / sizes[:, None])]
    return np.hstack(columns)


def whitening(points: np.ndarray) -> np.ndarray:
    """Return ``(columns, rank)``, which makes the distance of equation 5.8 Euclidean.

    Constant columns are ignored. The correlations are shrunk (Ledoit and Wolf, 2004), which hardly
    changes those of many points, and lets those of fewer points than columns be inverted.
    """
    gain = gains(points.mean(axis=0), points.std(axis=0))
    varies = np.flatnonzero(gain)
    matrix = np.zeros((len(gain), max(1, len(varies))))
    if len(varies):
        values, vectors = np.linalg.eigh(ledoit_wolf(points[:, varies] * gain[varies])[0])
        matrix[varies] = gain[varies, None] * vectors / np.sqrt(values.clip(min=_LEAST_EIGENVALUE))
    return matrix
