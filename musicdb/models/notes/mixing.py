"""Mix single notes into training examples whose instruments are known."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from musicdb.models.notes.partials import RATE
from musicdb.models.tagger import Note, NoteTagger

_TRIALS, _TRIALS_A_NOTE = 600, 5
MOST_VOICES = 6
GAIN_DB = 5.0
AUDIBLE = 0.01  # of the mixture's energy


def mixtures(
    notes: Sequence[Note], count: int, random: np.random.Generator
) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Yield ``count`` seconds of audio, each with the indexes of the notes that can be heard.

    Each has from one to ``MOST_VOICES`` notes, all numbers being as likely, as are all
    instruments. A note starts with the second, within it or before it, at a level within ±5 dB.
    """
    codes = np.array([note.code for note in notes])
    weights = 1 / np.bincount(codes)[codes]
    draws = random.choice(len(notes), (count, MOST_VOICES), p=weights / weights.sum())
    for draw in draws:
        chosen = np.unique(draw[: random.integers(1, MOST_VOICES + 1)])
        voices = np.zeros((len(chosen), RATE), np.float32)
        for voice, at in zip(voices, chosen, strict=True):
            samples, entry = notes[at].samples, random.random()
            if entry < 0.2:
                voice = voice[random.integers(RATE // 2) :]
            elif entry < 0.7:
                samples = samples[random.integers(max(1, len(samples) - 3 * RATE // 4)) :]
            gain = 10 ** (random.uniform(-GAIN_DB, GAIN_DB) / 20)
            voice[: len(samples)] = samples[: len(voice)] * gain
        energies = np.einsum("ij,ij->i", voices, voices)
        yield voices.sum(axis=0), chosen[energies >= AUDIBLE * energies.sum()].tolist()


def hold_out(notes: Sequence[Note], random: np.random.Generator) -> tuple[list[Note], list[Note]]:
    """Training notes and validation notes: a fifth of each instrument that has two or more.

    If no instrument has, both are all of the notes.
    """
    codes, held = np.array([note.code for note in notes]), set[int]()
    for code in np.unique(codes):
        members = random.permutation(np.flatnonzero(codes == code))
        held.update(members[: (len(members) + 3) // 5].tolist())
    kept = [note for at, note in enumerate(notes) if at not in held]
    return kept, [notes[at] for at in sorted(held)] or kept


def try_on_mixtures(
    tagger: NoteTagger, notes: Sequence[Note], random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """``(mixtures, labels)`` confidences and truths, on mixtures of these notes."""
    codes, confidences, truth = np.arange(len(tagger.learned.labels)), [], []
    for samples, audible in mixtures(notes, min(_TRIALS, _TRIALS_A_NOTE * len(notes)), random):
        confidences.append(tagger.tag(samples)[: len(codes)])
        truth.append(np.isin(codes, [notes[at].code for at in audible]))
    return np.array(confidences), np.array(truth)
