"""Melodies that differ only in their notes."""

import numpy as np
import soundfile
import soxr

RATE = 16000
SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12])


def melody(seed, seconds=12.0, note=0.25, decay=6.0, harmonics=4):
    """Random notes of one scale, in one rhythm and one timbre."""
    time = np.arange(round(note * RATE)) / RATE
    steps = np.random.default_rng(seed).choice(SCALE, int(np.ceil(seconds / note)))
    phases = 2 * np.pi * 262 * 2 ** (steps[:, None] / 12) * time
    notes = sum(np.sin(k * phases) / k for k in range(1, harmonics + 1)) * np.exp(-decay * time)
    return 0.3 * notes.ravel()[: round(seconds * RATE)]


def save(path, samples, rate=RATE, **options):
    soundfile.write(path, soxr.resample(samples, RATE, rate), rate, **options)
    return path
