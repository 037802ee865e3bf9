"""Decide presence from short excerpts alone."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from musicdb.errors import UsageError
from musicdb.features.clip_features import Streams
from musicdb.messages import option
from musicdb.tasks.activity.detector import ActivityDetector


def classify_excerpts(
    model: ActivityDetector, tracks: Streams, sounding: np.ndarray, truth: np.ndarray, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """The truth and the decision for each second of the excerpts of ``length`` seconds.

    They lie end to end in the stretches whose ``truth`` is all 0 or all 1. An excerpt shorter than
    a second is the start of one, and stands for it.
    """
    if length < 1 and all(track.shape[1] > 1 for track in tracks):
        tracks = tuple(track[:, : round(length * track.shape[1])] for track in tracks)
    elif length % 1:
        raise UsageError(
            option("lengths")
            + " takes whole seconds for presence, or less than one with mfcc and delta alone"
        )
    size = max(1, int(length))
    edges = [0, *(np.flatnonzero(np.diff(truth)) + 1).tolist(), len(truth)]
    excerpts = [
        slice(first, first + size)
        for start, end in pairwise(edges)
        for first in range(start, end - size + 1, size)
        if truth[start] >= 0
    ]
    found = [
        model.probabilities(tuple(track[own] for track in tracks), sounding[own]).mean() > 0.5
        for own in excerpts
    ]
    return np.repeat([truth[own.start] for own in excerpts], size), np.repeat(found, size)
