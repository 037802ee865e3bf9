"""What all multi-label taggers share: their stored form, and the choice of a threshold."""

from __future__ import annotations

import io
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypedDict

import numpy as np

from musicdb.models.base import Arrays

FORMAT = "musicdb-lists-1"
FEWEST_SECONDS, _SHARE = 3, 1 / 3


class Node(TypedDict):
    """A node of a cascade: its ``children`` as lists of codes, and how it tells them apart."""

    children: list[list[int]]
    features: str
    classifier: str


class Settings(TypedDict, total=False):
    """A recipe's options, and any results of training that are not arrays."""

    seed: int
    features: str
    threshold: float
    piece_threshold: float
    pooling: Literal["mean"]
    count: int
    source: str
    mixtures: int
    model: str
    versions: dict[str, int]
    columns: int
    classifier: str
    top: int
    subtract: bool
    neighbours: int
    frames: int
    smoothing: int
    scale: str
    tree: str
    linkage: str
    distance: str
    clustered: str
    sure: float
    nodes: list[Node]
    families: dict[str, list[int]]


@dataclass(frozen=True, slots=True)
class Trained:
    """A trained tagger of some ``kind``. ``settings`` are JSON, and ``arrays`` are numbers.

    A label is predicted for a second if its confidence reaches the ``threshold``, and for a piece
    at the setting ``piece_threshold``. A piece's confidence is the ``best_third`` of its seconds',
    unless ``pooling`` is set. The first released models have neither setting.
    """

    kind: str
    labels: list[str]
    settings: Settings
    arrays: Arrays = field(repr=False)
    threshold: float = 0.5
    unstored: dict[int, Any] = field(default_factory=dict, repr=False)
    """By the codes of their labels, fitted estimators of the user's, which have no stored form."""

    def cut_at(self, second: float, piece: float) -> Trained:
        """With these thresholds. A piece's is never the lower, so that its labels have seconds."""
        settings: Settings = {**self.settings, "piece_threshold": max(second, piece)}
        return replace(self, settings=settings, threshold=second)

    def to_bytes(self) -> bytes:
        """A NumPy ``.npz`` archive, whose entry ``header`` is JSON."""
        header = {key: getattr(self, key) for key in ("kind", "labels", "settings", "threshold")}
        text, buffer = json.dumps(header | {"format": FORMAT}), io.BytesIO()
        entries: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **self.arrays}
        np.savez_compressed(buffer, **entries)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> Trained:
        """Raises what NumPy and ``zipfile`` raise on damage, or ``ValueError``."""
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop("header").tobytes())
        if header.pop("format") != FORMAT or not all(np.isfinite(a).all() for a in arrays.values()):
            raise ValueError("another format, or values that are not finite")
        return cls(arrays=arrays, **header)


@dataclass(frozen=True, slots=True)
class Note:
    """Mono float32 ``samples`` at 22050 Hz with unit RMS; ``code`` numbers its instrument."""

    samples: np.ndarray
    code: int


class NoteTagger(ABC):
    """Runs a tagger that was trained on single notes."""

    def __init__(self, learned: Trained) -> None:
        self.learned = learned
        self.families: dict[str, list[int]] = {}
        """The names that it can give in place of an instrument, each with its members' codes."""

    @abstractmethod
    def tag(self, samples: np.ndarray) -> np.ndarray:
        """Confidences (0 to 1) of the labels and then the families, in a second at 22050 Hz."""


class TrainableTagger(NoteTagger):
    """A recipe's tagger, whose thresholds are found for it."""

    @staticmethod
    @abstractmethod
    def learn(notes: Sequence[Note], labels: list[str], settings: Settings) -> Trained:
        """Its ``kind`` is the recipe's name."""


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays that ``prefixed`` put under a prefix."""
    start = f"{prefix}."
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}


def best_third(confidences: np.ndarray) -> np.ndarray:
    """Of ``(seconds, labels)``: each label's mean over its best third, and over three at least.

    An instrument thus counts for a piece without playing all through it.
    """
    count = max(FEWEST_SECONDS, math.ceil(_SHARE * len(confidences)))
    return np.asarray(np.sort(confidences, axis=0)[-count:].mean(axis=0))


def best_threshold(confidences: np.ndarray, truth: np.ndarray, *, strict: bool = False) -> float:
    """The middle one of the thresholds whose pooled F is within 0.005 of the best.

    Both arrays are ``(examples, labels)``. If ``strict``, it is the highest one within 0.02, which
    is about a standard error.
    """
    thresholds = np.arange(2, 96) / 100
    scores = np.array(
        [
            2 * (named & truth).sum() / max(1, named.sum() + truth.sum())
            for named in (confidences >= threshold for threshold in thresholds)
        ]
    )
    if strict:
        return float(thresholds[scores >= scores.max() - 0.02][-1])
    good = thresholds[scores >= scores.max() - 0.005]
    return float(good[len(good) // 2])
