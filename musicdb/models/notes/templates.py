"""Decompose a second of audio into a non-negative sum of templates: spectra of known notes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from musicdb.models.notes.partials import FREQUENCIES, RATE, window_power
from musicdb.models.tagger import Note

_CENTRES = 30 * 2 ** (np.arange(300) / 36)  # Hz, a third of a semitone apart
_SEMITONES = range(-3, 4)
_COMPRESSION = 1 / 3  # of power, so that weak partials count
_MOST_NOTES = 300
_ITERATIONS = 60
_SPARSENESS = 1.02


def learn_templates(notes: Sequence[Note]) -> dict[str, np.ndarray]:
    """``templates``, ``(spectra, bands)`` with rows of sum 1, and their instruments' ``codes``.

    Each of up to 300 notes, taken from the instruments in turn, is transposed by −3 to 3 semitones.
    """
    codes = np.array([note.code for note in notes])
    ranks = [int((codes[:at] == code).sum()) for at, code in enumerate(codes)]
    kept = np.argsort(ranks, kind="stable")[: max(_MOST_NOTES, codes.max() + 1)]
    ends = [(notes[at].samples[:RATE], notes[at].samples[-RATE:]) for at in kept]
    power = np.array([sum(window_power(end).mean(axis=0) for end in both) for both in ends])
    templates = np.vstack([_bands(power, semitones) for semitones in _SEMITONES])
    return {"templates": templates, "codes": np.tile(codes[kept], len(_SEMITONES))}


def template_shares(arrays: Mapping[str, np.ndarray], samples: np.ndarray) -> np.ndarray:
    """``(instruments,)``: how much of a second each explains, relative to the one that does most.

    The weights follow the multiplicative updates for the Kullback-Leibler divergence, each raised
    to a power just over 1 so that few remain.
    """
    templates = arrays["templates"]
    [heard] = _bands(window_power(samples).mean(axis=0, keepdims=True), 0)
    weights = np.full(len(templates), 1 / len(templates), np.float32)
    for _ in range(_ITERATIONS):
        weights = (weights * (templates @ (heard / (weights @ templates + 1e-9)))) ** _SPARSENESS
        weights = weights / weights.sum() + 1e-12
    shares = np.bincount(arrays["codes"], weights)
    return np.asarray(shares / shares.max())


def _bands(power: np.ndarray, semitones: int) -> np.ndarray:
    bands = (power @ _filters(semitones)) ** _COMPRESSION
    return np.asarray(bands / bands.sum(axis=1, keepdims=True), np.float32)


@cache
def _filters(semitones: int) -> np.ndarray:
    """``(bins, bands)`` triangles, which hear a spectrum as if transposed."""
    distances = np.abs(FREQUENCIES[:, None] * 2 ** (semitones / 12) - _CENTRES)
    widths = np.maximum(0.025 * _CENTRES, FREQUENCIES[1])
    return np.asarray(np.maximum(0, 1 - distances / widths), np.float32)
