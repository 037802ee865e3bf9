"""Fit and score hidden Markov models whose states are mixtures (Heittola 2003, section 5.4.2).

A sequence is ``(frames, columns)``, standardised as for ``musicdb.models.mixtures``. The recursions
run on logarithms: scaled probabilities underflow in the states that a left-right model has left.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from musicdb.models.mixtures import (
    LEAST_COUNT,
    NEGLIGIBLE,
    VARIANCE_FLOOR,
    Mixture,
    cluster,
    coefficients,
    estimate,
    expand,
    fit_mixture,
    frame_likelihoods,
    posteriors,
)

_NEVER = -1e30  # the logarithm of zero, kept finite so that differences are numbers
_STAY = 0.9  # a state's first probability of lasting another frame
_BATCH_VALUES = 1 << 17  # in the matrices that are multiplied at once


class Hmm(NamedTuple):
    """``start`` ``(states,)``, ``transitions`` ``(from, to)``, and each state's ``Mixture``."""

    start: np.ndarray
    transitions: np.ndarray
    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray

    @property
    def outputs(self) -> Mixture:
        return Mixture(self.weights, self.means, self.variances)


class Counts(NamedTuple):
    """The expected first states, transitions and ``(states, components, terms)`` sums."""

    start: np.ndarray
    transitions: np.ndarray
    sums: np.ndarray


class Packed:
    """Sequences of any lengths, laid out so that one step of a recursion serves them all.

    Attributes:
        terms: the expanded frames: every sequence's first, then every second, longest first.
        count: the number of sequences.
        steps: for each later time, its rows, and the rows of the same sequences a frame before.
        before: for each row from ``count`` on, the row a frame before.
    """

    def __init__(self, sequences: Sequence[np.ndarray]) -> None:
        ordered = sorted(sequences, key=len, reverse=True)
        times = np.concatenate([np.arange(len(sequence)) for sequence in ordered])
        self.terms = expand(np.concatenate(ordered)[np.argsort(times, kind="stable")])
        self.count = len(ordered)
        sizes = np.bincount(times)
        edges = [0, *np.cumsum(sizes).tolist()]
        self.steps = [
            (slice(first, end), slice(earlier, earlier + end - first))
            for earlier, first, end in zip(edges, edges[1:], edges[2:], strict=False)
        ]
        self.before = np.arange(self.count, len(times)) - np.repeat(sizes[:-1], sizes[1:])


def fit_hmm(
    sequences: Sequence[np.ndarray],
    states: int,
    components: int,
    iterations: int,
    random: np.random.Generator,
    *,
    left_right: bool = False,
    cyclic: bool = False,
    floor: float = VARIANCE_FLOOR,
) -> Hmm:
    """Start from a k-means cluster for each state, and take ``iterations`` steps of Baum-Welch.

    A left-right model begins in its first state, and can only stay or move on to the next. If it
    is ``cyclic``, the first state follows the last.
    """
    frames = np.concatenate(sequences)
    labels = cluster(frames, states, random)
    parts = [frames[labels == state] for state in range(states)]
    mixtures = [fit_mixture(p if len(p) else frames, components, 0, random, floor) for p in parts]
    moves = np.eye(states, k=1) if left_right else np.full((states, states), 1 / states)
    if left_right and cyclic:
        moves[-1, 0] = 1
    transitions = _STAY * np.eye(states) + (1 - _STAY) * moves
    model = Hmm(
        np.eye(states)[0] if left_right else np.full(states, 1 / states),
        transitions / transitions.sum(axis=1, keepdims=True),
        *(np.stack(arrays) for arrays in zip(*mixtures, strict=True)),
    )
    packed = Packed(sequences)
    for _ in range(iterations):
        model = reestimate(expected_counts(model, packed), model, floor)
    return model


def sequence_likelihood(model: Hmm, frames: np.ndarray, *, viterbi: bool = True) -> float:
    """The log-likelihood of the best path through the states, or else of all (equation 5.17).

    Each frame is a matrix of the scores from state to state. Their product is associative, so
    neighbours are joined in pairs, and ``n`` frames take ``log n`` steps of Python.
    """
    join = np.maximum if viterbi else np.logaddexp
    outputs = frame_likelihoods(model.outputs, frames)
    states, moves = len(outputs), _log(model.transitions)
    scores = _log(model.start) + outputs[:, 0]
    size = max(1, _BATCH_VALUES // states**2)
    for first in range(1, len(frames), size):
        spans = moves[:, :, None] + outputs[None, :, first : first + size]
        while count := spans.shape[2]:
            if count % 2:
                scores = join.reduce(scores[:, None] + spans[:, :, 0], axis=0)
            early, late = spans[:, :, count % 2 :: 2], spans[:, :, count % 2 + 1 :: 2]
            spans = early[:, :1] + late[:1]
            for via in range(1, states):
                join(spans, early[:, via, None] + late[via], out=spans)
    return float(join.reduce(scores))


def expected_counts(model: Hmm, packed: Packed) -> Counts:
    """The forward-backward procedure (equations 5.14 to 5.24), summed over the sequences."""
    shares, outputs = posteriors(coefficients(model.outputs), packed.terms)
    moves = _log(model.transitions)[:, :, None]
    forward, backward = outputs.astype(float), np.zeros(outputs.shape)
    forward[:, : packed.count] += _log(model.start)[:, None]
    for now, before in packed.steps:
        forward[:, now] += _log_sum(forward[:, None, before] + moves)
    reverse = moves.transpose(1, 0, 2)
    for now, before in reversed(packed.steps):
        backward[:, before] = _log_sum((backward[:, now] + outputs[:, now])[:, None] + reverse)

    backward -= _log_sum(forward + backward)
    occupancy = _exp(forward + backward)
    onward = (backward + outputs)[:, packed.count :]
    transitions = [
        _exp(forward[state, packed.before] + moves[state] + onward).sum(axis=1)
        for state in range(len(moves))
    ]
    shares *= occupancy.astype(shares.dtype)[:, None]
    sums = shares.reshape(-1, len(packed.terms)) @ packed.terms
    return Counts(
        occupancy[:, : packed.count].sum(axis=1),
        np.array(transitions),
        sums.reshape(*model.weights.shape, -1).astype(float),
    )


def reestimate(counts: Counts, previous: Hmm, floor: float = VARIANCE_FLOOR) -> Hmm:
    """The maximisation step (equations 5.25 to 5.28). What was possible stays so, and only that."""
    return Hmm(
        _probabilities(counts.start, previous.start),
        _probabilities(counts.transitions, previous.transitions),
        *estimate(counts.sums, previous.outputs, floor),
    )


def _probabilities(counts: np.ndarray, previous: np.ndarray) -> np.ndarray:
    seen = counts.sum(axis=-1, keepdims=True) > LEAST_COUNT
    counts = np.where(seen, counts.clip(min=LEAST_COUNT) * (previous > 0), previous)
    probabilities: np.ndarray = counts / counts.sum(axis=-1, keepdims=True)
    return probabilities


def _log(probabilities: np.ndarray) -> np.ndarray:
    logarithms = np.full(probabilities.shape, _NEVER)
    np.log(probabilities, out=logarithms, where=probabilities != 0)
    return logarithms


def _exp(logarithms: np.ndarray) -> np.ndarray:
    """The exponential, in place."""
    np.exp(np.maximum(logarithms, NEGLIGIBLE, out=logarithms), out=logarithms)
    return logarithms


def _log_sum(logarithms: np.ndarray) -> np.ndarray:
    """Log-sum-exp down the first axis, overwriting it. SciPy's is too slow for an inner loop."""
    best = np.maximum.reduce(logarithms)
    logarithms -= best
    total: np.ndarray = best + np.log(np.add.reduce(_exp(logarithms)))
    return total
