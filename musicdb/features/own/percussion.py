"""Features for drum detection that lossy coding and a mix's balance change little.

Each measure is a ratio within one band, and grows as strokes stand out more from the tones.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from musicdb.audio.stft import STFT, hann
from musicdb.features.seconds import RATE, SecondsExtractor, shifted, windows
from musicdb.features.separation import band_means, percussive_share, stroke_weights

_STFT = STFT(hann(1024, periodic=True), hop=256, centre="reflect")
_EDGES_HZ = (30, 120, 300, 700, 1500, 3000, 5000, 8000)  # low bit rates keep little above
_FLOOR = 1e-3  # 56 dB below a bin of white noise with unit RMS
_FILL = 0.1  # of the power of a band's mean magnitude: it fills the holes that a codec leaves
_RISE = 3  # frames in which a stroke rises: 35 ms
_MEASURES = ("percussive", "percussive.max", "stroke.percussive", "stroke.rise", "together")

NAMES = [f"{name}.band{band}" for name in _MEASURES for band in range(len(_EDGES_HZ) - 1)]


class Percussion(SecondsExtractor):
    """For each second and band, as natural logarithms: the percussive share of the power, overall,
    at most and at the sharpest strokes; and how far the band, and all bands, rise at those.
    """

    @staticmethod
    def names() -> list[str]:
        return NAMES

    @staticmethod
    def rows(samples: np.ndarray) -> np.ndarray:
        edges = np.searchsorted(_STFT.frequencies(RATE), _EDGES_HZ)
        power = _STFT.power(samples, edges[-1]) + np.float32(_FLOOR)
        bands = partial(band_means, edges=edges)

        power += _FILL * np.repeat(bands(np.sqrt(power)) ** 2, np.diff([0, *edges[1:]]), axis=1)
        energy, strokes = bands(power), bands(power * percussive_share(power))
        share, level = np.log(strokes / energy), np.log(energy)
        noise = bands(np.log(power))  # the mean logarithm hardly notices partials
        rise = (noise - shifted(noise, -_RISE)).clip(min=0)

        own = windows(len(samples), len(power), RATE / _STFT.hop, 1)
        weights = stroke_weights(rise[own])

        def at_strokes(values: np.ndarray) -> np.ndarray:
            return np.asarray((weights * values[own]).sum(axis=1))

        return np.hstack(
            [
                np.log(strokes[own].mean(axis=1) / energy[own].mean(axis=1)),
                share[own].max(axis=1),
                at_strokes(share),
                at_strokes(level - shifted(level, -_RISE)),
                np.log(at_strokes(rise.mean(axis=1, keepdims=True)) + 0.05),
            ]
        )
