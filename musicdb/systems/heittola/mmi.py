"""Discriminative training of hidden Markov models (Heittola 2003, section 5.4.2).

The criterion is Ben-Yishai's approximation of maximum mutual information: a class's model learns
from its own pieces, less a share of all the pieces that were recognised as that class.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from musicdb.models.mixtures import VARIANCE_FLOOR, estimate
from musicdb.systems.heittola.hmm import HiddenMarkovModels
from musicdb.systems.heittola.likelihood import variance_floor, within
from musicdb.systems.heittola.markov import Counts, Hmm, Packed, expected_counts, reestimate

_KEPT = 0.25  # the least share of a count or a variance that the subtraction leaves
_HALVINGS = 8


def discriminate(
    model: Hmm,
    own: Sequence[np.ndarray],
    recognised: Sequence[np.ndarray],
    rate: float,
    rounds: int,
    floor: float = VARIANCE_FLOOR,
) -> Hmm:
    """Apply equations 5.33 to 5.36 ``rounds`` times, with the discrimination rate η from 0 to 1.

    ``own`` and ``recognised`` are the sets A and B of ``(frames, columns)`` sequences. B may be
    empty, and the rounds are then those of Baum-Welch.
    """
    positive, negative = Packed(own), Packed(recognised) if recognised else None
    for _ in range(rounds):
        counts = expected_counts(model, positive)
        if negative:
            counts = _subtract(counts, expected_counts(model, negative), rate, model, floor)
        model = reestimate(counts, model, floor)
    return model


def _subtract(own: Counts, other: Counts, rate: float, model: Hmm, floor: float) -> Counts:
    """Return ``own - rate * other``, held back where a count or variance would all but vanish.

    Such a Gaussian has its rate halved until it is sound, so its parameters still agree.
    """
    least = _KEPT * estimate(own.sums, model.outputs, floor).variances
    sums, done = own.sums, np.zeros((*model.weights.shape, 1), bool)
    for halvings in range(_HALVINGS):
        trial = own.sums - rate / 2**halvings * other.sums
        sound = trial[..., :1] >= _KEPT * own.sums[..., :1]
        variances = estimate(trial, model.outputs, -np.inf).variances
        # A column that is constant has no variance to lose, and rests on the floor.
        enough = variances >= np.where(least > _KEPT * floor, least, -floor)
        sound &= enough.all(axis=-1, keepdims=True)
        sums = np.where(sound & ~done, trial, sums)
        done |= sound
    transitions = np.maximum(own.transitions - rate * other.transitions, _KEPT * own.transitions)
    return Counts(own.start, transitions, sums)


class DiscriminativeModels(HiddenMarkovModels):
    """Follows Baum-Welch with ``rounds`` discriminative steps at the ``discrimination`` rate."""

    def __init__(
        self,
        seed: int = 0,
        topology: str = "full",
        states: int = 4,
        components: int = 4,
        iterations: int = 10,
        scoring: str = "viterbi",
        frames: int = 20_000,
        discrimination: float = 0.3,
        rounds: int = 5,
    ) -> None:
        super().__init__(seed, topology, states, components, iterations, scoring, frames)
        within("discrimination", discrimination, 0, 1)
        within("rounds", rounds, 0, 1000)
        self.discrimination, self.rounds = discrimination, rounds

    def _fit_stream(self, sets: list[list[np.ndarray]], random: np.random.Generator) -> list[Hmm]:
        models = super()._fit_stream(sets, random)
        recognised: list[list[np.ndarray]] = [[] for _ in models]
        for sequences in sets:
            for frames in sequences:
                recognised[np.argmax([self._likelihood(m, frames) for m in models])].append(frames)
        return [
            discriminate(model, own, taken, self.discrimination, self.rounds, variance_floor(own))
            for model, own, taken in zip(models, sets, recognised, strict=True)
        ]
