"""Loudness in the 24 critical bands: steps S1 to S6 of Lidy and Rauber (2005), section 3.1.

Arrays are ``(frames, BANDS)``, from audio at ``RATE``. A block's sonogram is computed once for all
the feature sets that ask for the same steps.
"""

from __future__ import annotations

import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from musicdb.audio.stft import STFT, hann
from musicdb.features.spectrum import Block

RATE = 44100
FRAME = 1024  # 23 ms
HOP = 512
SEGMENT = 512  # frames: 5.94 s
LISTENING_DB = 70.0  # the sound pressure level given to a block's RMS

# fmt: off
BARK_EDGES_HZ = np.array([
    0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700, 3150,
    3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500,
])
# ISO 226:2003, table 1, from 50 Hz: frequency, exponent, transfer (dB) and hearing threshold (dB).
_CONTOURS = np.array([
    (50, 0.432, -15.9, 44.0), (63, 0.409, -13.0, 37.5), (80, 0.387, -10.3, 31.5),
    (100, 0.367, -8.1, 26.5), (125, 0.349, -6.2, 22.1), (160, 0.330, -4.5, 17.9),
    (200, 0.315, -3.1, 14.4), (250, 0.301, -2.0, 11.4), (315, 0.288, -1.1, 8.6),
    (400, 0.276, -0.4, 6.2), (500, 0.267, 0.0, 4.4), (630, 0.259, 0.3, 3.0),
    (800, 0.253, 0.5, 2.2), (1000, 0.250, 0.0, 2.4), (1250, 0.246, -2.7, 3.5),
    (1600, 0.244, -4.1, 1.7), (2000, 0.243, -1.0, -1.3), (2500, 0.243, 1.7, -4.2),
    (3150, 0.243, 2.5, -6.0), (4000, 0.242, 1.2, -5.4), (5000, 0.242, -2.1, -1.5),
    (6300, 0.245, -7.1, 6.0), (8000, 0.254, -11.2, 12.6), (10000, 0.271, -10.7, 13.9),
    (12500, 0.301, -3.1, 12.3),
])
# fmt: on
BANDS = len(BARK_EDGES_HZ) - 1

_STFT = STFT(hann(FRAME, periodic=True), HOP)


class Steps(NamedTuple):
    """The optional steps. S5 and S6 take decibels, so without S4 they are left out too."""

    s3: bool
    s4: bool
    s5: bool
    s6: bool


_POWER = Steps(s3=False, s4=False, s5=False, s6=False)
_known: WeakKeyDictionary[Block, dict[Steps, np.ndarray]] = WeakKeyDictionary()
_known_lock = threading.Lock()


def sonogram(block: Block, steps: Steps) -> np.ndarray:
    """Return the block's power, dB, phon or sone, by the last step taken. It is read-only."""
    with _known_lock:
        known = _known.setdefault(block, {})
    if steps not in known:
        values = band_power(block.samples) if steps == _POWER else sonogram(block, _POWER)
        if steps.s3:
            values = spread(values)
        if steps.s4:
            values = decibels(values)
            values = phons(values) if steps.s5 else values
            values = sones(values) if steps.s6 else values
        values.setflags(write=False)
        known[steps] = values
    return known[steps]


def segments(values: np.ndarray) -> np.ndarray:
    """Return ``(segments, frames, BANDS)``: the whole segments, or failing that one short one."""
    length = min(SEGMENT, len(values))
    return values[: len(values) - len(values) % length].reshape(-1, length, BANDS)


def band_power(samples: np.ndarray) -> np.ndarray:
    """S1 and S2: each band's part of the mean square of the samples."""
    edges = np.searchsorted(_STFT.frequencies(RATE), BARK_EDGES_HZ)
    bands = [
        np.add.reduceat(np.abs(spectra[:, : edges[-1]]) ** 2, edges[:-1], axis=1)
        for spectra in _STFT.batches(samples)
    ]
    return np.concatenate(bands, dtype=float) * (2 / (FRAME * float(_STFT.window @ _STFT.window)))


def spread(power: np.ndarray) -> np.ndarray:
    """S3: spread power by the function of Schroeder, Atal and Hall (1979), mostly upwards."""
    above = np.arange(BANDS) - np.arange(BANDS)[:, None] + 0.474
    gain_db = 15.81 + 7.5 * above - 17.5 * np.sqrt(1 + above**2)
    masked: np.ndarray = power @ 10 ** (gain_db / 10)
    return masked


def decibels(power: np.ndarray) -> np.ndarray:
    """S4: the sound pressure level, from 0 dB up."""
    level: np.ndarray = 10 * np.log10((power * 10 ** (LISTENING_DB / 10)).clip(min=1))
    return level


def phons(level: np.ndarray) -> np.ndarray:
    """S5: the loudness level, by ISO 226:2003 at each band's centre. The inaudible is 2.4 phon."""
    centres = np.log((BARK_EDGES_HZ[:-1] + BARK_EDGES_HZ[1:]) / 2)
    exponent, transfer, threshold = (
        np.interp(centres, np.log(_CONTOURS[:, 0]), column) for column in _CONTOURS.T[1:]
    )

    def excitation(db: np.ndarray) -> np.ndarray:
        compressed: np.ndarray = 10 ** (exponent * (np.log10(0.4) + (db + transfer) / 10 - 9))
        return compressed

    heard = excitation(np.maximum(level, threshold)) - excitation(threshold)
    loudness: np.ndarray = 40 * np.log10(heard + 0.005135) + 94
    return loudness


def sones(phon: np.ndarray) -> np.ndarray:
    """S6: loudness, which is 1 sone at 40 phon and from there doubles every 10."""
    loudness: np.ndarray = np.where(phon >= 40, np.exp2((phon - 40) / 10), (phon / 40) ** 2.642)
    return loudness
