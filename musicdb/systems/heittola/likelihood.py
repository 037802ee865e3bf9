"""Classify by likelihood, with a density for each class in each stream (Heittola 2003, 6.1.1).

The streams are taken to be independent, so their log-likelihoods add. Each is first divided by its
frames and columns, which changes no decision when the streams have one shape.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from musicdb.errors import UsageError
from musicdb.features.clip_features import Streams
from musicdb.features.moments import Moments
from musicdb.models.base import Arrays
from musicdb.models.folds import inner_folds
from musicdb.models.hierarchy import Lineage
from musicdb.models.mixtures import VARIANCE_FLOOR, Mixture
from musicdb.models.streams import StreamClassifier, sample_frames
from musicdb.systems.heittola.markov import Hmm

Density = TypeVar("Density", Mixture, Hmm)

_MOST_VALUES = 1 << 25  # in the sample of all training pieces: 128 MB
_MOST_PIECE_FRAMES = 4000
_LIMIT = 10.0  # standard deviations, so that no single value decides
_CALIBRATION_PIECES = 100  # inner folds are run until they have tested this many
_CALIBRATION_THINNING = 4
_SHARPNESS_RANGE = (0.1, 1000.0)


class LikelihoodClassifier(StreamClassifier, Generic[Density]):
    """Fits each density to about ``frames`` frames, drawn equally from its pieces.

    Arrays: ``owners`` ``(densities,)``, the class of each density; the scalar ``sharpness``; for
    stream ``S``, ``S.mean`` and ``S.gain`` ``(columns,)``; and for its density ``D``, ``S.D.field``
    for each field of the ``Mixture`` or ``Hmm``.
    """

    run: ClassVar[int] = 1
    """How many successive frames are sampled together."""
    density: type[Density]
    seed: int
    frames: int

    @abstractmethod
    def _fit_density(self, sequences: list[np.ndarray], random: np.random.Generator) -> Density:
        """Fit to the standardised ``(frames, columns)`` of each of some pieces."""

    @abstractmethod
    def _likelihood(self, density: Density, frames: np.ndarray) -> float:
        """The log-likelihood of standardised ``(frames, columns)``."""

    def _fit_stream(
        self, sets: list[list[np.ndarray]], random: np.random.Generator
    ) -> list[Density]:
        """Fit a density to each set of sequences."""
        return [self._fit_density(sequences, random) for sequences in sets]

    def _members(self, codes: np.ndarray, lineages: list[Lineage]) -> list[np.ndarray]:
        """The rows of the pieces, all of one class, that each density learns from."""
        return [np.flatnonzero(codes == code) for code in range(len(self.classes_))]

    def _learn(
        self, X: Sequence[Streams], codes: np.ndarray, groups: np.ndarray, lineages: list[Lineage]
    ) -> Arrays:
        random = np.random.default_rng(abs(self.seed))
        members = self._members(codes, lineages)
        budget = min(self.frames, _MOST_VALUES // (len(members) * self.n_features_in_))
        samples, scales = self._sample(X, members, budget, random)
        arrays = self._train(samples, codes, members, budget, random)

        # Likelihoods of thousands of frames are far too sure, so held-out pieces set the scale.
        trials: list[tuple[np.ndarray, np.ndarray]] = []
        for train, test in inner_folds(codes, groups, self.seed):
            kept = [rows for rows in (np.intersect1d(m, train) for m in members) if len(rows)]
            inner = self._train(samples, codes, kept, budget // _CALIBRATION_THINNING, random)
            trials.append(self._trial(inner, samples, codes, test))
            if sum(len(scores) for scores, _ in trials) >= _CALIBRATION_PIECES:
                break
        trials = trials or [self._trial(arrays, samples, codes, np.arange(len(codes)))]
        return arrays | scales | {"sharpness": np.array(best_sharpness(trials))}

    def _scores(self, arrays: Arrays, streams: Streams) -> np.ndarray:
        scores: np.ndarray = arrays["sharpness"] * self._compare(arrays, _scale(arrays, streams))
        return scores

    def _sample(
        self,
        X: Sequence[Streams],
        members: list[np.ndarray],
        budget: int,
        random: np.random.Generator,
    ) -> tuple[list[Streams], Arrays]:
        """Read each piece once. Return a standardised sample of each, and the streams' scales."""
        shares = np.ones(len(X), int)
        for rows in members:
            shares[rows] = shares[rows].clip(min=min(budget // len(rows), _MOST_PIECE_FRAMES))
        moments = [Moments(stream.shape[1]) for stream in X[0]]
        samples = []
        for streams, share in zip(X, shares, strict=True):
            for pooled, stream in zip(moments, streams, strict=True):
                pooled.add(stream)
            samples.append(tuple(sample_runs(s, share, self.run, random) for s in streams))
        scales = {}
        for index, pooled in enumerate(moments):
            scales[f"{index}.mean"] = pooled.mean
            scales[f"{index}.gain"] = gains(pooled.mean, pooled.deviation)
        for row, streams in enumerate(samples):
            samples[row] = _scale(scales, streams)
        return samples, scales

    def _train(
        self,
        samples: list[Streams],
        codes: np.ndarray,
        members: list[np.ndarray],
        budget: int,
        random: np.random.Generator,
    ) -> Arrays:
        arrays = {"owners": np.array([codes[rows[0]] for rows in members])}
        for stream in range(len(samples[0])):
            sets = [
                [sample_runs(samples[r][stream], budget // len(m), self.run, random) for r in m]
                for m in members
            ]
            for index, density in enumerate(self._fit_stream(sets, random)):
                arrays |= {f"{stream}.{index}.{k}": v for k, v in density._asdict().items()}
        return arrays

    def _compare(self, arrays: Arrays, streams: Streams) -> np.ndarray:
        """Score each class that owns a density by how far its best one trails the winner.

        The logarithm of the gap keeps the order, and keeps outlying pieces from seeming certain.
        """
        owners = arrays["owners"]
        totals = np.zeros(len(owners))
        for stream, frames in enumerate(streams):
            for index in range(len(owners)):
                fields = (arrays[f"{stream}.{index}.{name}"] for name in self.density._fields)
                totals[index] += self._likelihood(self.density(*fields), frames) / frames.size
        best = np.array([totals[owners == code].max() for code in np.unique(owners)])
        scores: np.ndarray = -np.log1p(best.max() - best)
        return scores

    def _trial(
        self, arrays: Arrays, samples: list[Streams], codes: np.ndarray, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the ``(pieces, classes)`` scores of some rows, and which of those are right."""
        scores = np.array([self._compare(arrays, samples[row]) for row in rows])
        return scores, np.unique(arrays["owners"]) == codes[rows, None]


def sample_runs(frames: np.ndarray, most: int, run: int, random: np.random.Generator) -> np.ndarray:
    """A copy of up to ``most`` frames, and one at least, in order and in runs of ``run``."""
    most = max(1, most)
    if len(frames) <= most:
        return frames.copy()
    run = min(run, most)
    starts = sample_frames(np.arange(0, len(frames) - run + 1, run), most // run, random)
    sample: np.ndarray = frames[(starts[:, None] + np.arange(run)).ravel()]
    return sample


def gains(mean: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """One over each column's standard deviation, and zero for a column that is constant."""
    varies = deviation > np.finfo(np.float32).eps * np.abs(mean)
    gain: np.ndarray = np.divide(1, deviation, out=np.zeros_like(mean), where=varies)
    return gain


def variance_floor(sequences: Sequence[np.ndarray]) -> float:
    """The least variance of standardised frames. It rises to 1 as they dwindle to one."""
    return max(VARIANCE_FLOOR, 1 / sum(map(len, sequences)))


def within(name: str, value: float, least: float, most: float) -> None:
    """Raise ``UsageError`` for an option that is out of its range."""
    if not least <= value <= most:
        raise UsageError(f"{name} is from {least:,} to {most:,}, not {value}")


def _scale(arrays: Arrays, streams: Streams) -> Streams:
    scores = ((x - arrays[f"{i}.mean"]) * arrays[f"{i}.gain"] for i, x in enumerate(streams))
    return tuple(frames.clip(-_LIMIT, _LIMIT).astype(np.float32) for frames in scores)


def best_sharpness(trials: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The factor of the scores with the least class-balanced log loss, on soft targets."""
    doubt = 1 / (sum(len(scores) for scores, _ in trials) + 2)
    parts = []
    for scores, right in trials:
        targets = np.where(right, 1 - doubt, doubt / max(1, right.shape[1] - 1))
        parts.append((scores, targets / (right @ right.sum(axis=0))[:, None]))

    def loss(logarithm: float) -> float:
        factor = np.exp(logarithm)
        return -sum(float((w * log_softmax(factor * s, axis=1)).sum()) for s, w in parts)

    return float(np.exp(minimize_scalar(loss, bounds=np.log(_SHARPNESS_RANGE), method="bounded").x))
