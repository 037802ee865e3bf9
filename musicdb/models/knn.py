"""k-nearest neighbours: a vote of the nearest training pieces, by Euclidean distance."""

from __future__ import annotations

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances

from musicdb.models.base import Arrays, ScoringClassifier, balanced_weights

_NEAREST = 1e-6  # stands in for a distance of zero
_LEAST_SHARE = 0.02  # of the vote, so that no class is impossible


class NearestNeighbours(ScoringClassifier):
    """k-NN with a tuned number of neighbours. A vote is divided by distance and by class size.

    Arrays: ``points`` ``(pieces, columns)``, their class numbers ``codes`` ``(pieces,)``, and the
    scalar ``neighbours``.
    """

    settings = (5, 1, 3, 9, 15, 25)

    def _learn(self, X: np.ndarray, codes: np.ndarray, setting: float) -> Arrays:
        return {"points": X.copy(), "codes": codes, "neighbours": np.array(int(setting))}

    def _scores(self, arrays: Arrays, X: np.ndarray) -> np.ndarray:
        codes = arrays["codes"]
        distances = euclidean_distances(X, arrays["points"])
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : int(arrays["neighbours"])]
        rows = np.arange(len(X))[:, None]
        weights = balanced_weights(codes)[nearest] / distances[rows, nearest].clip(min=_NEAREST)
        votes = np.zeros((len(X), codes.max() + 1))
        np.add.at(votes, (rows, codes[nearest]), weights)
        scores: np.ndarray = np.log(votes / votes.sum(axis=1, keepdims=True) + _LEAST_SHARE)
        return scores
