"""A small neural network that says which instrument's note, if any, has a partial as its lowest.

It classifies each partial separately, so it need not know how many instruments are playing.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
import soxr
from scipy.signal import butter, lfilter
from scipy.special import softmax
from sklearn.neural_network import MLPClassifier

from musicdb.models.notes.mixing import mixtures
from musicdb.models.notes.partials import RATE, describe_partials, lowest_partial
from musicdb.models.notes.passages import passages
from musicdb.models.tagger import Note

_ROUND = 500  # mixtures made from one set of transpositions
_PLAYED, _PASSAGE_S = 0.5, 5  # the share of them that are seconds of passages, and how long one is
_SEMITONES = 2.5
_DULL_OCTAVES = (0.5, 3.0)  # from a note's lowest partial to where a soft one's spectrum falls
_TOLERANCE = 0.025  # of a frequency: under half a semitone
_KEPT = 0.25  # of the partials that begin no note
_REMEMBERED = 3  # rounds whose partials are learned from again
_HIDDEN = (384, 192)
_BATCH = 256
_AVERAGING = 0.25


class PartialNetwork:
    """A multilayer perceptron with a class for each instrument, and a last for other partials.

    ``arrays`` holds ``weights0``, ``biases0`` and so on for each layer. They are running means over
    the rounds of training, which are steadier than the last round's values.
    """

    def __init__(self, instruments: int, random: np.random.Generator) -> None:
        self._instruments, self._random = instruments, random
        self._recent: list[tuple[np.ndarray, np.ndarray]] = []
        self._network = MLPClassifier(
            _HIDDEN,
            alpha=0.02,
            learning_rate_init=0.002,
            random_state=np.random.RandomState(random.integers(2**31)),
        )
        self.arrays: dict[str, np.ndarray] = {}

    def learn(self, notes: Sequence[Note], count: int) -> None:
        """Go on learning, from about ``count`` new mixtures of the notes."""
        lowest = np.array([lowest_partial(_loudest_second(note.samples)) for note in notes])
        size = min(_ROUND, max(1, count))
        for _ in range(max(1, round(count / _ROUND))):
            self._recent = [*self._recent[1 - _REMEMBERED :], self._round(notes, lowest, size)]
            rows, codes = (np.concatenate(part) for part in zip(*self._recent, strict=True))
            classes = np.arange(self._instruments + 1)
            self._network.set_params(batch_size=min(_BATCH, len(rows)))
            network = self._network.partial_fit(rows, codes, classes=classes)
            for kind, layers in (("weights", network.coefs_), ("biases", network.intercepts_)):
                for depth, new in enumerate(layers):
                    old = self.arrays.get(f"{kind}{depth}", new)
                    self.arrays[f"{kind}{depth}"] = old + _AVERAGING * (new - old)

    def _round(
        self, notes: Sequence[Note], lowest: np.ndarray, size: int
    ) -> tuple[np.ndarray, np.ndarray]:
        random, rows, codes = self._random, [], []
        ratios = 2 ** (random.uniform(-_SEMITONES, _SEMITONES, len(notes)) / 12)
        moved = [
            Note(_varied(note.samples, ratio, pitch, random), note.code)
            for note, ratio, pitch in zip(notes, ratios, lowest, strict=True)
        ]
        count = int(size * _PLAYED / _PASSAGE_S)
        for samples, heard in chain(
            mixtures(moved, size - count * _PASSAGE_S, random),
            chain.from_iterable(passages(moved, count, _PASSAGE_S, random)),
        ):
            frequencies, described = describe_partials(samples)
            owners = np.full(len(frequencies), self._instruments)
            for at in random.permutation(heard):
                errors = np.abs(frequencies / (lowest[at] * ratios[at]) - 1)
                if errors.min() < _TOLERANCE:
                    owners[errors.argmin()] = notes[at].code
            kept = (owners < self._instruments) | (random.random(len(owners)) < _KEPT)
            rows.append(described[kept])
            codes.append(owners[kept])
        return np.vstack(rows), np.concatenate(codes)


def network_confidences(arrays: Mapping[str, np.ndarray], samples: np.ndarray) -> np.ndarray:
    """``(instruments,)``: for each, the highest probability that any partial of a second gets."""
    values = describe_partials(samples)[1]
    for depth in range(len(arrays) // 2):
        values = np.maximum(values, 0) if depth else values
        values = values @ arrays[f"weights{depth}"] + arrays[f"biases{depth}"]
    best: np.ndarray = softmax(values, axis=1)[:, :-1].max(axis=0)
    return best


def _varied(
    samples: np.ndarray, ratio: float, pitch: float, random: np.random.Generator
) -> np.ndarray:
    """Transposed by the ``ratio``, and half of the time duller, as if played more softly."""
    moved: np.ndarray = soxr.resample(samples, RATE * ratio, RATE, "MQ")
    if random.random() < 0.5:
        corner = min(pitch * ratio * 2 ** random.uniform(*_DULL_OCTAVES), RATE / 3)
        moved = lfilter(*butter(random.integers(1, 3), corner, fs=RATE), moved).astype(np.float32)
        moved /= moved.std()
    return moved


def _loudest_second(samples: np.ndarray) -> np.ndarray:
    starts = range(0, max(1, len(samples) - RATE), RATE // 4)
    return max((samples[at : at + RATE] for at in starts), key=lambda second: second @ second)
