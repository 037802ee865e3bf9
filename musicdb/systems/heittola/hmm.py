"""A hidden Markov model for each class in each stream (Heittola 2003, section 6.1.2)."""

from __future__ import annotations

import numpy as np

from musicdb.errors import UsageError
from musicdb.models.mixtures import affordable
from musicdb.systems.heittola.likelihood import LikelihoodClassifier, variance_floor, within
from musicdb.systems.heittola.markov import Hmm, fit_hmm, sequence_likelihood


class HiddenMarkovModels(LikelihoodClassifier[Hmm]):
    """Up to ``states`` states of ``components`` Gaussians, after ``iterations`` of Baum-Welch."""

    density = Hmm
    run = 25

    def __init__(
        self,
        seed: int = 0,
        topology: str = "left-right",
        states: int = 5,
        components: int = 4,
        iterations: int = 10,
        scoring: str = "viterbi",
        frames: int = 20_000,
    ) -> None:
        if topology not in ("left-right", "full", "cyclic"):
            raise UsageError(f"topology is one of left-right, full, cyclic, not {topology!r}")
        if scoring not in ("viterbi", "forward"):
            raise UsageError(f"scoring is one of viterbi, forward, not {scoring!r}")
        within("states", states, 1, 32)
        within("components", components, 1, 64)
        within("iterations", iterations, 0, 1000)
        within("frames", frames, 1, 1_000_000)
        self.seed, self.topology, self.states, self.components = seed, topology, states, components
        self.iterations, self.scoring, self.frames = iterations, scoring, frames

    def _fit_density(self, sequences: list[np.ndarray], random: np.random.Generator) -> Hmm:
        lengths = [len(sequence) for sequence in sequences]
        gaussians = affordable(sum(lengths), sequences[0].shape[1])
        states = min(self.states, gaussians, max(lengths))
        return fit_hmm(
            sequences,
            states,
            min(self.components, gaussians // states),
            self.iterations,
            random,
            left_right=self.topology != "full",
            cyclic=self.topology == "cyclic",
            floor=variance_floor(sequences),
        )

    def _likelihood(self, density: Hmm, frames: np.ndarray) -> float:
        return sequence_likelihood(density, frames, viterbi=self.scoring == "viterbi")
