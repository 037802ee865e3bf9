"""Read pieces for the task of several labels: as notes, as seconds, or as windows of features."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from musicdb.catalogue.features import feature_sets
from musicdb.errors import AudioError
from musicdb.features.blocks import SHORTEST_CLIP_S, normalise, sample_stream
from musicdb.features.clip_features import vector_of
from musicdb.features.extract import Clip
from musicdb.features.windows import cut_windows, window_features
from musicdb.models.notes.partials import RATE, window_power
from musicdb.models.tagger import NoteTagger
from musicdb.tasks.tagging.decisions import Confidences
from musicdb.tasks.tagging.window_tagger import WindowTagger

Tagger = NoteTagger | WindowTagger

_WINDOW_S, _HOP_S = 3.0, 2.0
_BATCH = 256  # windows classified at once
_LONGEST_NOTE_S, _NOTE_KEPT_S = 15, 3
_STEADY = 0.75


@dataclass(frozen=True, slots=True)
class Source:
    """A piece's audio, the feature sets of its windows, and its vector from ``vectors``."""

    clip: Clip
    spec: str
    vector: np.ndarray | None


def analyse(model: Tagger, source: Source) -> Confidences | AudioError:
    """The confidences by the second, or why there are none."""
    times: list[tuple[float, float]] = []
    confidences: list[np.ndarray] = []
    try:
        if isinstance(model, NoteTagger):
            for start, end, samples in _seconds(source.clip):
                times.append((start, end))
                confidences.append(model.tag(samples))
        else:
            stream = windows(source)
            while batch := list(islice(stream, _BATCH)):
                times += [(start, end) for start, end, _ in batch]
                confidences += list(model.predict(np.array([row for _, _, row in batch])))
    except AudioError as error:
        return error
    if not times:
        return AudioError(f"{source.clip.path}: too short for this model")
    found = Confidences(np.array(times), np.array(confidences))
    return found if isinstance(model, NoteTagger) else found.by_the_second()


def _seconds(clip: Clip) -> Iterator[tuple[float, float, np.ndarray]]:
    """The start, end and unit-RMS samples of each second that is not silent.

    A last part of a second is analysed with the audio before it, or left out if it is under 0.25 s.
    """
    for start, end in clip.spans or ((0.0, None),):
        covered = 0
        pieces = sample_stream(clip.path, start, end, RATE, clip.bandwidth)
        for first, samples in cut_windows(pieces, RATE, RATE):
            begins, covered = max(first, covered), first + len(samples)
            level = normalise(samples) if len(samples) >= int(SHORTEST_CLIP_S * RATE) else None
            if level is not None:
                yield round(start + begins / RATE, 6), round(start + covered / RATE, 6), level


def windows(source: Source) -> Iterator[tuple[float, float, np.ndarray]]:
    """The start, end and features of a 3 s window every 2 s, with the given vector appended.

    Without audio features, the given vector is the only window.
    """
    given = [] if source.vector is None else [source.vector]
    if not source.spec:
        yield 0.0, 1.0, given[0]
        return
    for start, end, features in window_features(
        source.clip, feature_sets(source.spec), _WINDOW_S, _HOP_S
    ):
        yield start, end, np.concatenate([vector_of(features), *given])


def read_note(clip: Clip) -> tuple[np.ndarray, bool] | None:
    """Up to 3 s from where the clip's first span sounds, at unit RMS; None if it never does.

    The flag tells whether it seems to be one note: short, and with the same partials in the two
    halves of its first second.
    """
    start, end = clip.spans[0] if clip.spans else (0.0, None)
    for piece in sample_stream(clip.path, start, end, RATE, clip.bandwidth):
        if (whole := normalise(piece)) is None:
            continue
        onset = int((np.abs(whole) >= 0.03 * np.abs(whole).max()).argmax())
        first = max(0, onset - RATE // 50)
        if (samples := normalise(whole[first : first + _NOTE_KEPT_S * RATE])) is None:
            continue
        early, late = (np.sqrt(half.mean(axis=0)) for half in np.split(window_power(samples), 2))
        likeness = early @ late / (np.linalg.norm(early) * np.linalg.norm(late))
        brief = len(samples) < RATE * 0.6
        return samples, len(piece) <= _LONGEST_NOTE_S * RATE and (brief or likeness >= _STEADY)
    return None
