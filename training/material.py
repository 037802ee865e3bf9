"""Training examples: crops of the changed recordings, equalised and mixed as they are drawn."""

from __future__ import annotations

import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

import recordings
import rendering
import teacher
from changes import changed
from musicdb.features.own import network
from musicdb.suggest import RATE
from musicdb.suggest.tagger import Tagger, interpolate

_VERSIONS = 5
_LARGE = ("games", "bands", "drums", "chamber")
_FRAMES = 176  # four seconds
_SHARES = {
    "games": 30,
    "rhythm": 7,
    "onsets": 3,
    "guitars": 2,
    "noise": 1,
    "chamber": 18,
    "bands": 11,
    "drums": 1,
    "genre": 27,
    "remix": 10,
    "stem": 2,
    "notes": 6,
}
"""How often each kind of recording is drawn."""


class Item(NamedTuple):
    """In place of its samples, a recording has log mel bands at each of some ``speeds``."""

    recording: recordings.Recording
    versions: list[np.ndarray]
    speeds: list[float]
    opinion: teacher.Opinion


def prepare(source: str, folders: recordings.Folders, model: Path) -> list[Item]:
    """A small source is changed in several ways, and a large one once."""
    rng, tagger, items = np.random.default_rng(zlib.crc32(source.encode())), Tagger(model), []
    for recording in recordings.recordings(source, folders, rng):
        if len(recording.samples) < 1.3 * _FRAMES * network.HOP / RATE * rendering.RATE:
            continue
        speeds = [1.0, *2 ** (np.linspace(-3, 1.5, _VERSIONS - 1) / 12 + rng.uniform(0, 1.5 / 12))]
        if source in _LARGE:
            speeds = [1.0 if source == "games" and rng.random() < 0.6 else rng.choice(speeds[1:])]
        sounds = [
            soxr.resample(recording.samples, rendering.RATE, RATE)
            if speed == 1
            else changed(recording.samples, rendering.RATE * speed, rng)
            for speed in speeds
        ]
        versions = [np.log(network.mel_power(s) + 1e-8).astype(np.float16) for s in sounds]
        opinion = teacher.opinion(tagger, recording)
        items.append(Item(replace(recording, samples=np.empty(0)), versions, speeds, opinion))
    return items


class Examples:
    """Draws from the ``items``, whose ``targets`` are NaN where they are not known."""

    def __init__(self, items: list[Item], targets: list[np.ndarray], seed: int) -> None:
        self._items, self._targets, self._rng = items, targets, np.random.default_rng(seed)
        kinds = np.array([item.recording.kind for item in items])
        sizes = Counter((item.recording.kind, item.recording.group) for item in items)
        # An artist with many clips must not outweigh the others.
        weights = np.array([len(own) for own in targets]) / np.sqrt(
            [sizes[item.recording.kind, item.recording.group] for item in items]
        )
        for kind in {*kinds}:
            weights[kinds == kind] *= _SHARES[kind] / weights[kinds == kind].sum()
        self._any = _Lottery(weights, self._rng)
        self._drums = _Lottery(weights * (kinds == "drums"), self._rng)
        self._solos = _Lottery(weights * np.isin(kinds, ("stem", "notes", "guitars")), self._rng)

    def batch(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Mel powers ``(size, frames, bands)``, and targets ``(size, rows, columns)``."""
        rng, examples = self._rng, []
        additions = ((self._any, 0.15, -0.5), (self._solos, 0.12, -0.6), (self._drums, 0.15, -1.4))
        for _ in range(size):
            power, targets = self._crop(self._any.draw())
            for lottery, share, softest in additions:
                if rng.random() < share:
                    other, theirs = self._crop(lottery.draw())
                    power = power + other * np.float32(10 ** rng.uniform(softest, 0.2))
                    targets = teacher.of_mixture(targets, theirs)
            softest = -2.5 if rng.random() < 0.15 else -0.7  # a quiet passage of a loud block
            examples.append((power * np.float32(10 ** rng.uniform(softest, 0.4)), targets))
        powers, targets = map(np.stack, zip(*examples, strict=True))
        return powers.astype(np.float32), targets

    def _crop(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """At another tempo, a little higher or lower, and through an equaliser."""
        rng, item = self._rng, self._items[index]
        version = max(0, int(rng.integers(-1, len(item.versions))))
        steps = (np.arange(_FRAMES) * rng.choice([1, rng.uniform(0.85, 1.2)])).astype(int)
        frames = rng.integers(len(item.versions[version]) - steps[-1]) + steps
        levels = item.versions[version][frames].astype(np.float32)
        bands = np.arange(network.BANDS)
        power = np.exp(levels[:, (bands + rng.choice([-1, 0, 0, 1])).clip(0, bands[-1])])
        places = np.linspace(0, 1, network.BANDS)
        decibels = np.interp(places, np.linspace(0, 1, 9), rng.normal(0, 3, 9))
        decibels += rng.normal(0, 5) * places
        if rng.random() < 0.1:  # a narrow bandwidth
            decibels -= 1000 * (places - rng.uniform(0.75, 1)).clip(min=0)
        gains = 10 ** (decibels / 10)
        gains *= power.sum() / (power.sum(axis=0) @ gains)
        middles = frames[network.STRIDE // 2 - 1 :: network.STRIDE]
        times, own = middles * network.HOP / RATE * item.speeds[version], self._targets[index]
        return power * gains.astype(np.float32), interpolate(
            own, np.arange(len(own)) * teacher.STEP, times
        )


class _Lottery:
    """Draws an index by its weight, faster than ``Generator.choice`` does."""

    def __init__(self, weights: np.ndarray, rng: np.random.Generator) -> None:
        self._sums, self._rng = weights.cumsum(), rng

    def draw(self) -> int:
        return int(self._sums.searchsorted(self._rng.uniform(0, self._sums[-1]), "right"))
