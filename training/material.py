"""Training examples: crops of the changed recordings, equalised and mixed as they are drawn."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

import recordings
import teacher
from changes import changed
from musicdb.suggest import RATE, network
from musicdb.suggest.tagger import Tagger, interpolate

_VERSIONS = 5
_FRAMES = 176  # four seconds
_SHARES = {"notes": 0.07, "noise": 0.015, "stem": 0.02, "remix": 0.11}
"""Of the examples. The rest is real music."""


class Item(NamedTuple):
    """A recording's log mel bands at each of its ``speeds``. The first is as it was."""

    kind: str
    group: str
    versions: list[np.ndarray]
    speeds: list[float]
    targets: np.ndarray

    def targets_at(self, version: int, first: int, rows: int) -> np.ndarray:
        """For the network's rows of outputs, from the frame ``first`` on."""
        samples = first * network.HOP + network.centres(rows)
        times = samples / RATE * self.speeds[version]
        return interpolate(self.targets, np.arange(len(self.targets)) * teacher.STEP, times)


def prepare(data: Path, model: Path) -> list[Item]:
    rng, tagger = np.random.default_rng(0), Tagger(model)
    shortest = 1.3 * _FRAMES * network.HOP / RATE * recordings.RATE
    found = [r for r in recordings.recordings(data, rng) if len(r.samples) > shortest]
    targets = teacher.targets(found, [teacher.opinion(tagger, own) for own in found])
    items = []
    for recording, own in zip(found, targets, strict=True):
        speeds = [1.0, *2 ** (np.linspace(-3, 1.5, _VERSIONS - 1) / 12 + rng.uniform(0, 1.5 / 12))]
        sounds = [soxr.resample(recording.samples, recordings.RATE, RATE)]
        sounds += [changed(recording.samples, recordings.RATE * s, rng) for s in speeds[1:]]
        versions = [np.log(network.mel_power(s) + 1e-8).astype(np.float16) for s in sounds]
        items.append(Item(recording.kind, recording.group, versions, speeds, own))
    return items


class Examples:
    def __init__(self, items: list[Item], seed: int) -> None:
        self._items, self._rng = items, np.random.default_rng(seed)
        kinds = np.array([item.kind if item.kind in _SHARES else "" for item in items])
        groups = np.array([item.group for item in items])
        # An artist with many clips must not outweigh the others.
        weights = [len(i.targets) / np.sqrt((groups == i.group).sum()) for i in items]
        self._calibrated = np.array(weights)
        for kind, share in {**_SHARES, "": 1 - sum(_SHARES.values())}.items():
            self._calibrated[kinds == kind] *= share / self._calibrated[kinds == kind].sum()
        self._solos = np.flatnonzero((kinds == "stem") | (kinds == "notes"))

    def batch(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Mel powers ``(size, frames, bands)``, and targets ``(size, rows, columns)``."""
        rng, examples = self._rng, []
        for first, second in rng.choice(len(self._items), (size, 2), p=self._calibrated):
            power, targets = self._crop(first)
            if rng.random() < 0.45:  # whatever plays in either plays in the mixture
                other, theirs = self._crop(
                    rng.choice(self._solos) if rng.random() < 0.3 else second
                )
                power, targets = (
                    power + other * 10 ** rng.uniform(-0.5, 0.3),
                    np.maximum(targets, theirs),
                )
            softest = -2.5 if rng.random() < 0.15 else -0.7  # a quiet passage of a loud block
            examples.append((power * np.float32(10 ** rng.uniform(softest, 0.4)), targets))
        powers, targets = map(np.stack, zip(*examples, strict=True))
        return powers.astype(np.float32), targets

    def _crop(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        rng, item = self._rng, self._items[index]
        version = max(0, int(rng.integers(-1, _VERSIONS)))
        first = int(rng.integers(len(item.versions[version]) - _FRAMES))
        power = np.exp(item.versions[version][first : first + _FRAMES].astype(np.float32))
        places = np.linspace(0, 1, network.BANDS)
        decibels = np.interp(places, np.linspace(0, 1, 9), rng.normal(0, 3, 9))
        decibels += rng.normal(0, 5) * places
        if rng.random() < 0.1:  # a narrow bandwidth
            decibels -= 1000 * (places - rng.uniform(0.75, 1)).clip(min=0)
        gains = 10 ** (decibels / 10)
        gains *= power.sum() / (power.sum(axis=0) @ gains)
        return power * gains.astype(np.float32), item.targets_at(
            version, first, _FRAMES // network.STRIDE
        )
