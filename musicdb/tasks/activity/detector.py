"""A detector of presence: a classifier of seconds, a threshold on periodicity, or both."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from musicdb.catalogue.models import takes_streams
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.errors import MusicdbError
from musicdb.features.clip_features import Streams
from musicdb.features.seconds import WINDOW_S
from musicdb.models.smoothing import running_majority, smooth
from musicdb.models.thresholds import Threshold

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

_BATCH = 256  # seconds classified at once
_LEAST_PROBABILITY = 1e-6
_WEIGHT = 1 / 2  # of a second's evidence, because its window overlaps its neighbours'


@dataclass(frozen=True, slots=True)
class ActivityDetector:
    """``switch`` is the probability of a change a second; ``paired``, whether absence has a label.

    It reads *tracks*: for each feature set, ``(seconds, frames, columns)``. The ``threshold`` takes
    the last, and the ``classifier``, whose classes are absence and presence, all the others.
    """

    classifier: Pipeline | None
    threshold: Threshold | None
    switch: float
    paired: bool
    smoothing: str = "off"
    """``markov``, ``median`` or ``off``. The recipe gives it, so it is not stored."""

    def probabilities(self, tracks: Streams, sounding: np.ndarray) -> np.ndarray:
        """The smoothed probability of presence in each second; zero where it is not sounding."""
        evidence, audible = np.zeros(len(sounding)), np.flatnonzero(sounding)
        if self.threshold:
            evidence[audible] = self.threshold.evidence(tracks[-1][audible, 0, 0])
            tracks = tracks[:-1]
        if self.classifier is not None:
            for first in range(0, len(audible), _BATCH):
                seconds = audible[first : first + _BATCH]
                probabilities = self.classifier.predict_proba(
                    inputs(self.classifier, tracks, seconds)
                )
                evidence[seconds] += np.log(probabilities.clip(min=_LEAST_PROBABILITY)) @ [-1, 1]
        if self.smoothing == "markov":
            evidence = smooth(_WEIGHT * evidence, self.switch)
        elif self.smoothing == "median" and len(audible):
            evidence[audible] = running_majority(evidence[audible])
        return np.where(sounding, expit(evidence), 0.0)

    def dump(self) -> bytes:
        """An ``.npz`` archive of numbers, and of the bytes of the stored classifier."""
        stored = b"" if self.classifier is None else dump_model(self.classifier)
        buffer = io.BytesIO()
        np.savez(
            buffer,
            classifier=np.frombuffer(stored, np.uint8),
            threshold=np.array(self.threshold or (), float),
            switch=self.switch,
            paired=self.paired,
        )
        return buffer.getvalue()

    @classmethod
    def load(cls, data: bytes) -> ActivityDetector:
        """What ``dump`` stored. Raises ``MusicdbError`` if it is damaged."""
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as archive:
                stored, numbers = archive["classifier"].tobytes(), archive["threshold"].tolist()
                switch, paired = float(archive["switch"]), bool(archive["paired"])
            if not (stored or numbers) or not all(0 < n < np.inf for n in (switch, *numbers)):
                raise ValueError("values out of range")
            threshold = Threshold(*numbers) if numbers else None
        except (
            *(EOFError, LookupError, OSError, RuntimeError, TypeError, ValueError),
            *(zipfile.BadZipFile, zlib.error),
        ) as error:
            raise MusicdbError("the stored model is damaged, or is not a musicdb model") from error
        return cls(load_model(stored) if stored else None, threshold, min(switch, 0.5), paired)


def inputs(
    classifier: Pipeline, tracks: Streams, seconds: np.ndarray, *, training: bool = False
) -> Sequence[Any]:
    """What the classifier sees of each of some seconds, and of the ``WINDOW_S`` around it.

    A model of frames gets one stream, of all sets side by side. Any other gets a vector: the mean
    and deviation of frames, and the window's mean of what has one value a second.

    In ``training``, short frames come from the second alone, so that none is learned thrice.
    """
    offsets = np.arange(WINDOW_S) - WINDOW_S // 2
    around = (seconds[:, None] + offsets).clip(0, len(tracks[0]) - 1)
    parts = [track[around].reshape(len(seconds), -1, track.shape[2]) for track in tracks]
    if takes_streams(classifier):
        most = max(part.shape[1] for part in parts)
        joined = np.dstack([part.repeat(most // part.shape[1], axis=1) for part in parts])
        if training and most > WINDOW_S:
            joined = np.split(joined, WINDOW_S, axis=1)[WINDOW_S // 2].copy()
        return [(frames,) for frames in joined]
    columns = []
    for part in parts:
        single = part.shape[1] == WINDOW_S
        columns += [part.mean(axis=1), part[:, WINDOW_S // 2] if single else part.std(axis=1)]
    return list(np.hstack(columns))
