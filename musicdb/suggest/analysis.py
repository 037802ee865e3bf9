"""Decode a file once, block by block, and keep all that suggestions are made from."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from musicdb.errors import AudioError
from musicdb.features import typical
from musicdb.features.blocks import normalise, whole_blocks
from musicdb.suggest import RATE
from musicdb.suggest.beats import BeatTracker, Pulse
from musicdb.suggest.detectors import BuiltIn, Detector, Tagged
from musicdb.suggest.key import Key, KeyFinder

VERSION = 3
"""Raise it whenever a method or a file of weights changes: the cache relies on it."""

_SHORTEST_S = 1.0
_REPRESENTATIVE_S = 30.0
_HEADER = 11


class Analysis(NamedTuple):
    """``levels`` are each second's RMS, and ``scores`` the detector's; NaN in a silent block.

    ``typical`` is the start, end and confidence of the most typical stretch.
    """

    length: float
    levels: np.ndarray
    scores: np.ndarray
    pulse: Pulse | None
    key: Key | None
    typical: tuple[float, float, float] | None

    def packed(self) -> np.ndarray:
        """As one float32 vector, for the cache."""
        pulse = self.pulse or Pulse(np.nan, 0, np.empty(0), 0)
        header = [self.length, *self.scores.shape, pulse.tempo, pulse.confidence]
        header += [
            pulse.beat_confidence,
            *(self.key or [np.nan] * 2),
            *(self.typical or [np.nan] * 3),
        ]
        parts = [np.array(header), self.levels, self.scores.ravel(), pulse.beats]
        return np.concatenate(parts, dtype=np.float32)

    @classmethod
    def of(cls, packed: np.ndarray) -> Analysis:
        header = packed[:_HEADER].tolist()
        length, seconds, columns, tempo, tempo_confidence, beat_confidence = header[:6]
        key, key_confidence, *stretch = header[6:]
        cuts = [int(seconds), int(seconds * (columns + 1))]
        levels, scores, beats = np.split(packed[_HEADER:], cuts)
        return cls(
            length,
            levels,
            scores.reshape(int(seconds), int(columns)),
            None if np.isnan(tempo) else Pulse(tempo, tempo_confidence, beats, beat_confidence),
            None if np.isnan(key) else Key(int(key), key_confidence),
            None if np.isnan(stretch[0]) else (stretch[0], stretch[1], stretch[2]),
        )


def analyse(path: Path, tagger: tuple[Path, str] | None) -> np.ndarray:
    """A packed ``Analysis``. ``tagger`` is a model's file with its digest."""
    detector = Tagged(*tagger) if tagger else BuiltIn()
    beats, key, outline = BeatTracker(), KeyFinder(), []
    levels, scores, length = [], [], 0.0
    resampler = soxr.ResampleStream(detector.rate, RATE, 1)
    for block in _blocks(path, detector.rate):
        length += len(block) / detector.rate
        own_levels, own_scores = seconds_of(block, detector)
        levels.append(own_levels)
        scores.append(own_scores)
        outline.append(typical.outline_of(soxr.resample(block, detector.rate, typical.RATE)))
        samples = block if detector.rate == RATE else resampler.resample_chunk(block)
        beats.add(samples)
        key.add(samples)
    stretch = typical.choose(np.vstack(outline), _REPRESENTATIVE_S)
    found = np.concatenate(levels), np.vstack(scores), beats.result(), key.result(), stretch
    return Analysis(length, *found).packed()


def seconds_of(block: np.ndarray, detector: Detector) -> tuple[np.ndarray, np.ndarray]:
    """Their levels and scores. A last part of under half a second joins the one before."""
    count = max(1, round(len(block) / detector.rate))
    seconds = np.split(block, np.arange(1, count) * detector.rate)
    levels = np.array([second.std() for second in seconds])
    if (normalised := normalise(block)) is None:
        return levels, np.full((count, detector.columns), np.nan)
    return levels, detector.scores(normalised, np.arange(count) + 0.5)


def _blocks(path: Path, rate: int) -> Iterator[np.ndarray]:
    length = 0.0
    for block in whole_blocks(path, rate):
        if not np.isfinite(block).all():
            raise AudioError(f"{path}: broken: some samples are not finite numbers")
        if (length := length + len(block) / rate) >= _SHORTEST_S:
            yield block.clip(-1e6, 1e6)
    if length < _SHORTEST_S:
        raise AudioError(
            f"{path}: too short: {length:.3g} s of audio, and {_SHORTEST_S:g} s is needed"
        )
