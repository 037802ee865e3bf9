"""Detect by the likelihood ratio against one background model (Heittola 2003, section 6.2.1)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from musicdb.errors import UsageError
from musicdb.features.clip_features import Streams
from musicdb.models.base import Arrays
from musicdb.models.folds import inner_folds
from musicdb.models.hierarchy import Lineage
from musicdb.models.thresholds import equal_error
from musicdb.systems.heittola.gmm import GaussianMixtures
from musicdb.systems.heittola.hmm import HiddenMarkovModels
from musicdb.systems.heittola.likelihood import LikelihoodClassifier, best_sharpness

_HELD_OUT = 200  # inner folds are run until they have tested this many examples
_THINNING = 2  # their densities learn from this many times fewer frames


class LikelihoodRatio(LikelihoodClassifier[Any]):
    """A binary detector: class 1 is positive, and the background model is fitted to both classes.

    ``components=0`` is the thesis's number (table 6.16): 16 in a GMM, and 6 in an HMM's state.

    The arrays are those of ``LikelihoodClassifier``, with the background as density 0, and the
    scalar ``threshold`` at which held-out artists have equal error rates. Probability 0.5 is there.
    """

    def __init__(
        self,
        seed: int = 0,
        classifier: str = "gmm",
        components: int = 0,
        states: int = 3,
        topology: str = "full",
        frames: int = 20_000,
    ) -> None:
        self.seed, self.classifier, self.components = seed, classifier, components
        self.states, self.topology, self.frames = states, topology, frames
        self._family: LikelihoodClassifier[Any] = (
            HiddenMarkovModels(seed, topology, states, components or 6, frames=frames)
            if classifier == "hmm"
            else GaussianMixtures(seed, components or 16, frames=frames)
        )
        self.density, self.run = self._family.density, self._family.run  # type: ignore[misc]

    def _fit_density(self, sequences: list[np.ndarray], random: np.random.Generator) -> Any:
        return self._family._fit_density(sequences, random)

    def _likelihood(self, density: Any, frames: np.ndarray) -> float:
        return self._family._likelihood(density, frames)

    def _learn(
        self, X: Sequence[Streams], codes: np.ndarray, groups: np.ndarray, lineages: list[Lineage]
    ) -> Arrays:
        if len(self.classes_) != 2:
            raise UsageError("ratio is a detector: its target is a condition, such as Genre=jazz")
        random, everything = np.random.default_rng(abs(self.seed)), np.arange(len(codes))
        members = [everything, np.flatnonzero(codes)]
        samples, scales = self._sample(X, members, self.frames, random)

        def train(rows: np.ndarray, budget: int) -> Arrays:
            arrays = self._train(samples, codes, [rows, rows[codes[rows] == 1]], budget, random)
            return arrays | scales | {"owners": np.arange(2)}

        final, held_out = train(everything, self.frames), dict[int, float]()
        for rows, test in inner_folds(codes, groups, self.seed):
            inner = train(rows, self.frames // _THINNING)
            held_out |= {row: self._ratio(inner, X[row]) for row in test.tolist()}
            if len(held_out) >= _HELD_OUT:
                break
        if len(set(codes[list(held_out)])) < 2:  # too few artists to hold any out
            held_out = {row: self._ratio(final, streams) for row, streams in enumerate(X)}
        truth, ratios = codes[list(held_out)] == 1, np.array(list(held_out.values()))
        threshold = equal_error(truth, ratios)[1]
        scores = np.column_stack([np.zeros(len(ratios)), ratios - threshold])
        sharpness = best_sharpness([(scores, np.column_stack([~truth, truth]))])
        return final | {"threshold": np.array(threshold), "sharpness": np.array(sharpness)}

    def _scores(self, arrays: Arrays, streams: Streams) -> np.ndarray:
        margin = self._ratio(arrays, streams) - arrays["threshold"]
        return np.array([0.0, arrays["sharpness"] * margin])

    def _ratio(self, arrays: Arrays, streams: Streams) -> float:
        """Equation 6.1 a frame and column, on a scale that keeps its order and its sign."""
        background, hypothesis = super()._scores(arrays | {"sharpness": np.array(1.0)}, streams)
        return float(hypothesis - background)
