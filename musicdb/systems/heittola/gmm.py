"""A Gaussian mixture for each class in each stream (Heittola 2003, section 6.1.2)."""

from __future__ import annotations

import numpy as np

from musicdb.models.mixtures import Mixture, affordable, fit_mixture, frame_likelihoods
from musicdb.systems.heittola.likelihood import LikelihoodClassifier, variance_floor, within


class GaussianMixtures(LikelihoodClassifier[Mixture]):
    """Mixtures of up to ``components`` diagonal Gaussians, after ``iterations`` steps of EM."""

    density = Mixture

    def __init__(
        self, seed: int = 0, components: int = 64, iterations: int = 40, frames: int = 20_000
    ) -> None:
        within("components", components, 1, 1024)
        within("iterations", iterations, 0, 1000)
        within("frames", frames, 1, 1_000_000)
        self.seed, self.frames = seed, frames
        self.components, self.iterations = components, iterations

    def _fit_density(self, sequences: list[np.ndarray], random: np.random.Generator) -> Mixture:
        frames = np.concatenate(sequences)
        components = min(self.components, affordable(*frames.shape))
        iterations = self.iterations if components > 1 else 0
        return fit_mixture(frames, components, iterations, random, variance_floor(sequences))

    def _likelihood(self, density: Mixture, frames: np.ndarray) -> float:
        return float(frame_likelihoods(density, frames).sum(dtype=float))
