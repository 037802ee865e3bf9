"""Play single notes as passages of music: melodies and chords, heard in a room."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from musicdb.models.notes.mixing import AUDIBLE, GAIN_DB
from musicdb.models.notes.partials import RATE
from musicdb.models.tagger import Note, NoteTagger, best_third, best_threshold

Passage = list[tuple[np.ndarray, list[int]]]
"""Each second's samples, with the indexes of the notes that can be heard in it."""

TRIAL_S = 9
"""The length of the passages that a threshold is tuned on."""

_TRIALS = 100
_MOST_PLAYERS, _MOST_DOUBLED = 4, 2
_NOTE_S = (0.3, 1.5)  # a voice's usual note lasts between these
_RELEASE = np.linspace(1, 0, RATE // 20, dtype=np.float32)
_DECAY_S = (0.3, 2.0)  # in which a room's echo falls by 60 dB
_ECHO_DB = (-15.0, 3.0)  # against the direct sound
_COLOUR_DB = 4.0  # the standard deviation of the gain at each of the octaves
_OCTAVES_HZ = 62.5 * 2.0 ** np.arange(8)
_NOISE_DB = (-70.0, -35.0)


def passages(
    notes: Sequence[Note], count: int, seconds: int, random: np.random.Generator
) -> Iterator[Passage]:
    """Yield ``count`` passages, each for one to four instruments and in a room of its own.

    Up to two more voices go to instruments that already play, and so make chords.
    """
    codes = np.array([note.code for note in notes])
    known = np.unique(codes)
    for _ in range(count):
        players = random.permutation(known)[: random.integers(1, _MOST_PLAYERS + 1)]
        doubled = random.choice(players, random.integers(_MOST_DOUBLED + 1))
        dry = np.zeros((seconds, RATE), np.float32)
        energies = np.zeros((seconds, len(notes)))
        for code in (*players, *doubled):
            for at, start, samples in _voice(notes, codes == code, dry.size, random):
                dry.reshape(-1)[start : start + len(samples)] += samples
                parts = np.split(samples, range(RATE - start % RATE, len(samples), RATE))
                for second, part in enumerate(parts, start // RATE):
                    energies[second, at] += part @ part
        heard = energies > AUDIBLE * energies.sum(axis=1, keepdims=True)
        wet = _in_a_room(dry.ravel(), random).reshape(dry.shape)
        yield [(s, np.flatnonzero(own).tolist()) for s, own in zip(wet, heard, strict=True)]


def passage_threshold(
    tagger: NoteTagger, notes: Sequence[Note], random: np.random.Generator
) -> float:
    """The threshold for the ``best_third`` of the seconds, from passages of these notes.

    It is a strict one, since other players and rooms mislead a tagger more than these notes do.
    """
    codes, confidences, truth = np.arange(len(tagger.learned.labels)), [], []
    for passage in passages(notes, min(_TRIALS, 2 * len(notes)), TRIAL_S, random):
        confidences.append(best_third(np.array([tagger.tag(s)[: len(codes)] for s, _ in passage])))
        truth.append(np.isin(codes, [notes[at].code for _, heard in passage for at in heard]))
    return best_threshold(np.array(confidences), np.array(truth), strict=True)


def _voice(
    notes: Sequence[Note], own: np.ndarray, length: int, random: np.random.Generator
) -> Iterator[tuple[int, int, np.ndarray]]:
    """One of the ``own`` notes after another: its index, its first sample and its samples."""
    usual, level = np.exp(random.uniform(*np.log(_NOTE_S))), random.uniform(-GAIN_DB, GAIN_DB)
    start, choices = int(random.integers(RATE // 4)), np.flatnonzero(own)
    while start < length:
        at = int(random.choice(choices))
        lasts = round(RATE * usual * random.choice([0.5, 1, 1, 2]))
        samples = notes[at].samples[: lasts + len(_RELEASE)] * np.float32(10 ** (level / 20))
        samples[-len(_RELEASE) :] *= _RELEASE[-len(samples) :]
        yield at, start, samples[: length - start]
        start += min(lasts, len(samples))


def _in_a_room(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """With an echo of decaying noise, an uneven frequency response and a little hiss."""
    decay = random.uniform(*_DECAY_S)
    times = np.arange(round(decay * RATE), dtype=np.float32) / RATE
    response = random.standard_normal(len(times), np.float32) * 10 ** (-3 * times / decay)
    response *= 10 ** (random.uniform(*_ECHO_DB) / 20) / np.linalg.norm(response)
    response[0] = 1
    size = next_fast_len(len(samples) + len(response), real=True)
    colour = 10 ** (random.normal(0, _COLOUR_DB, len(_OCTAVES_HZ)) / 20)
    gains = np.interp(rfftfreq(size, 1 / RATE), _OCTAVES_HZ, colour).astype(np.float32)
    wet = irfft(rfft(samples, size) * rfft(response, size) * gains, size)[: len(samples)]
    hiss = wet.std() * 10 ** (random.uniform(*_NOISE_DB) / 20)
    return np.asarray(wet + hiss * random.standard_normal(len(wet), np.float32), np.float32)
