"""Invented drums and chords at 22,050 Hz."""

import numpy as np

RATE = 22_050


def noise(seconds, level=0.1):
    return np.random.default_rng(0).normal(0, level, round(seconds * RATE))


def silence(seconds):
    return np.zeros(round(seconds * RATE))


def tone(pitch, seconds):
    phase = 2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * np.arange(round(seconds * RATE)) / RATE
    return 0.05 * sum(np.sin(n * phase) / n for n in range(1, 7))


def strokes(times, sounds):
    """The sounds in turn, one at each time."""
    samples = silence(times[-1] + 0.4)
    for number, time in enumerate(times):
        sound = sounds[number % len(sounds)]
        samples[round(time * RATE) :][: len(sound)] += sound
    return samples


def clicks(times):
    return strokes(times, [tone(84, 0.02) * np.linspace(4, 0, 441)])


def drums(beats, ring=(187, 298, 399)):
    """Bass drum and snare in turn, with a hi-hat between. ``ring`` is the snare's modes in Hz."""
    time = np.arange(RATE // 4) / RATE
    kick = np.sin(2 * np.pi * (55 * time - 3 * np.exp(-30 * time))) * np.exp(-20 * time) / 2
    modes = sum(np.sin(2 * np.pi * hertz * time) for hertz in ring) / 5
    snare = (noise(0.3)[: len(time)] + modes) * np.exp(-20 * time)
    hat = np.diff(noise(0.3, 0.02))[: len(time)] * np.exp(-50 * time)
    times = np.interp(np.arange(2 * len(beats) - 1) / 2, np.arange(len(beats)), beats)
    return strokes(times, [kick + hat, hat, snare + hat, hat])


def cadence(tonic, is_minor=False):
    """I, IV, V, I twice, over their roots; ``tonic`` is in semitones above C."""
    third = 3 if is_minor else 4
    chords = [(-24, 0, third, 7), (-19, 0, 5, 5 + third), (-17, -1, 2, 7), (-24, 0, third, 7)]
    return np.concatenate([sum(tone(60 + tonic + n, 0.7) for n in chord) for chord in chords * 2])


def heard(listener, *parts, chunk=30 * RATE):
    samples = np.concatenate(parts).astype(np.float32)
    for start in range(0, len(samples), chunk):
        listener.add(samples[start : start + chunk])
    return listener.result()
