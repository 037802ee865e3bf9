"""Fit and score mixtures of diagonal Gaussians (Heittola 2003, section 5.4.2).

Frames are ``(frames, columns)`` and should be standardised: the work is done in their precision,
and a variance floor is one number for all columns. Likelihoods are natural logarithms.

A step of EM is two matrix products, which is faster than scikit-learn's ``GaussianMixture``, and
hidden Markov models need the sums that it keeps to itself.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from sklearn.cluster import KMeans

from musicdb.models.streams import sample_frames

VARIANCE_FLOOR = 0.01
LEAST_COUNT = 1e-6
"""With fewer frames than this, a Gaussian or a state keeps the parameters that it had."""
NEGLIGIBLE = -30.0
"""Logarithms of shares are raised to this, because subnormal numbers are very slow."""

_BATCH = 2048  # frames at once: few enough to stay in the processor's cache
_CLUSTERED = 50  # frames a cluster that k-means sees
_CLUSTER_ITERATIONS = 10


class Mixture(NamedTuple):
    """``weights`` ``(components,)``, and ``means`` and ``variances`` ``(components, columns)``.

    With a further axis in front, it is one mixture for each state of a hidden Markov model.
    """

    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray


def fit_mixture(
    frames: np.ndarray,
    components: int,
    iterations: int,
    random: np.random.Generator,
    floor: float = VARIANCE_FLOOR,
) -> Mixture:
    """Start from k-means clusters, and take ``iterations`` steps of EM."""
    terms = expand(frames)
    labels = cluster(frames, components, random)
    sums = np.stack([terms[labels == k].sum(axis=0, dtype=float) for k in range(components)])
    shape = (components, frames.shape[1])
    pooled = Mixture(
        np.full(components, 1 / components),
        np.broadcast_to(frames.mean(axis=0), shape),
        np.broadcast_to(frames.var(axis=0), shape),
    )
    mixture = estimate(sums, pooled, floor)
    for _ in range(iterations):
        mixture = estimate(mixture_sums(mixture, terms), mixture, floor)
    return mixture


def frame_likelihoods(mixture: Mixture, frames: np.ndarray) -> np.ndarray:
    """Return each frame's log density (equation 5.11): ``(frames,)``, or ``(states, frames)``."""
    factors = coefficients(mixture)
    batches = (frames[first : first + _BATCH] for first in range(0, len(frames), _BATCH))
    return np.concatenate([posteriors(factors, expand(batch))[1] for batch in batches], axis=-1)


def affordable(frames: int, columns: int) -> int:
    """How many Gaussians the frames can bear: each needs one a parameter, and ten at least."""
    return max(1, frames // max(10, 2 * columns + 1))


def cluster(frames: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Return each frame's k-means cluster, ``(frames,)``. Too few distinct frames fill fewer."""
    sample = sample_frames(frames, _CLUSTERED * count, random).astype(float)
    count = min(count, len(np.unique(sample.round(4), axis=0)))
    if count == 1:
        return np.zeros(len(frames), int)
    seed = int(random.integers(2**31))
    means = KMeans(count, n_init=1, max_iter=_CLUSTER_ITERATIONS, random_state=seed).fit(sample)
    labels: np.ndarray = means.predict(frames.astype(float))
    return labels


def expand(frames: np.ndarray) -> np.ndarray:
    """Return the terms ``1, x, x²``, ``(frames, 1 + 2 columns)``: a log Gaussian is linear in them.

    Weighted by a Gaussian's share of each frame and added up, they are its *sums*.
    """
    return np.hstack([np.ones((len(frames), 1), np.float32), frames, frames**2])


def coefficients(mixture: Mixture) -> np.ndarray:
    """Return ``(..., components, terms)``: the factors of the terms in each weighted Gaussian."""
    weights, means, variances = mixture
    constant = np.log(weights) - (np.log(2 * np.pi * variances) + means**2 / variances).sum(-1) / 2
    return np.concatenate([constant[..., None], means / variances, -0.5 / variances], axis=-1)


def posteriors(factors: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the components' shares ``(..., components, frames)`` and the frames' log densities."""
    flat = factors.reshape(-1, terms.shape[1]).astype(terms.dtype)
    shares = (flat @ terms.T).reshape(*factors.shape[:-1], len(terms))
    best = shares.max(axis=-2, keepdims=True)
    shares -= best
    np.exp(np.maximum(shares, NEGLIGIBLE, out=shares), out=shares)
    total = shares.sum(axis=-2, keepdims=True)
    shares *= 1 / total
    return shares, (best + np.log(total))[..., 0, :]


def mixture_sums(mixture: Mixture, terms: np.ndarray) -> np.ndarray:
    """The expectation step: each component's sums, ``(components, terms)``."""
    factors = coefficients(mixture)
    sums = np.zeros(factors.shape)
    for first in range(0, len(terms), _BATCH):
        batch = terms[first : first + _BATCH]
        sums += posteriors(factors, batch)[0] @ batch
    return sums


def estimate(sums: np.ndarray, previous: Mixture, floor: float = VARIANCE_FLOOR) -> Mixture:
    """The maximisation step (equations 5.26 to 5.28), from ``(..., components, terms)`` sums."""
    seen = sums[..., :1] > LEAST_COUNT
    counts = sums[..., :1].clip(min=LEAST_COUNT)
    means, squares = np.split(sums[..., 1:] / counts, 2, axis=-1)
    return Mixture(
        (counts / counts.sum(axis=-2, keepdims=True))[..., 0],
        np.where(seen, means, previous.means),
        np.where(seen, squares - means**2, previous.variances).clip(min=floor),
    )
