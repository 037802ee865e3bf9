"""The timbre descriptors of Jiang (2009, chapter 2), most of which come from MPEG-7.

Each ``FrameSet`` gives float32 ``(frames, columns)`` for the frames of ``note_frames``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cache
from typing import ClassVar

import numpy as np

from musicdb.features.spectrum import Block, load_librosa
from musicdb.systems.jiang.note_frames import (
    BIN_HZ,
    FFT,
    FREQUENCIES,
    RATE,
    Frames,
    note_frames,
)

_LOW_EDGE_HZ = 62.5
_EDGES = np.rint(_LOW_EDGE_HZ * 2 ** (np.arange(30) / 4) / BIN_HZ).astype(int)  # quarter octaves
_BANDS = len(_EDGES) - 1
_HARMONICS = 28
_SEARCH = 0.1  # of the fundamental, on each side of a harmonic
_BASIS = 10
_LARGEST_RATIO = 10.0
_ROLL_OFF = 0.85


def _numbered(stem: str, count: int, first: int = 1) -> list[str]:
    return [f"{stem}{number}" for number in range(first, first + count)]


class FrameSet(ABC):
    """An extractor whose columns are a function of the frames' power spectra."""

    NAMES: ClassVar[list[str]]

    def __init__(self) -> None:
        self._parts: list[np.ndarray] = []

    @classmethod
    def names(cls) -> list[str]:
        return cls.NAMES

    @staticmethod
    @abstractmethod
    def describe(frames: Frames) -> np.ndarray:
        """``(frames, len(NAMES))``."""

    def add(self, block: Block) -> None:
        self._parts.append(self.describe(note_frames(block.samples)).astype(np.float32))

    def result(self) -> np.ndarray:
        return np.vstack(self._parts)


class Shape(FrameSet):
    """Group E of table 5.3, and the centroid in Hz of the power and of the magnitudes.

    The log centroid is in octaves from 1 kHz, the spread in octaves and the roll-off in Hz.
    """

    NAMES: ClassVar = [
        *("log_centroid", "log_spread", "power_centroid", "centroid"),
        *("rolloff", "flux", "crossings"),
    ]

    @staticmethod
    def describe(frames: Frames) -> np.ndarray:
        magnitude = np.sqrt(frames.power)
        sums = magnitude.cumsum(axis=1)
        return np.column_stack(
            [
                centroid_and_spread(frames.power),
                frames.power @ FREQUENCIES / frames.power.sum(axis=1),
                magnitude @ FREQUENCIES / sums[:, -1],
                FREQUENCIES[(sums >= _ROLL_OFF * sums[:, -1:]).argmax(axis=1)],
                (np.diff(magnitude, axis=0, prepend=magnitude[:1]) ** 2).mean(axis=1),
                frames.crossings,
            ]
        )


class Ratios(FrameSet):
    """Section 2.4: the relative change of the log centroid and spread, and that of the change."""

    NAMES: ClassVar = ["centroid1", "spread1", "centroid2", "spread2"]

    @staticmethod
    def describe(frames: Frames) -> np.ndarray:
        first = relative_change(centroid_and_spread(frames.power))
        return np.hstack([first, relative_change(first)])


class Flatness(FrameSet):
    """Geometric over arithmetic mean power, in quarter octaves from 62.5 Hz.

    As in MPEG-7, bins are averaged in pairs from 1 kHz, in fours from 2 kHz, and so on.
    """

    NAMES: ClassVar = _numbered("band", _BANDS)

    @staticmethod
    def describe(frames: Frames) -> np.ndarray:
        starts, firsts = _flatness_groups()
        groups = _means(frames.power[:, : _EDGES[-1]], starts)
        flatness: np.ndarray = np.exp(_means(np.log(groups), firsts)) / _means(groups, firsts)
        return flatness


class Projection(FrameSet):
    """The norm of the dB envelope, and the unit envelope on the basis of these same frames."""

    NAMES: ClassVar = ["norm", *_numbered("basis", _BASIS)]

    @staticmethod
    def describe(frames: Frames) -> np.ndarray:
        envelope = 10 * np.log10(np.add.reduceat(frames.power, [0, *_EDGES], axis=1))
        norms = np.linalg.norm(envelope, axis=1, keepdims=True)
        unit = envelope / np.maximum(norms, 1e-6)
        basis = np.linalg.svd(unit, full_matrices=False)[2][:_BASIS]
        # The decomposition leaves each vector's sign open.
        basis *= np.sign(np.take_along_axis(basis, np.abs(basis).argmax(axis=1)[:, None], 1))
        return np.pad(np.hstack([norms, unit @ basis.T]), ((0, 0), (0, _BASIS - len(basis))))


class NoteCepstra(FrameSet):
    """13 cepstral coefficients of the dB power in 40 mel bands."""

    NAMES: ClassVar = _numbered("mfcc", 13, first=0)

    @staticmethod
    def describe(frames: Frames) -> np.ndarray:
        from scipy.fft import dct

        cepstra: np.ndarray = dct(10 * np.log10(frames.power @ _mel_filters()), norm="ortho")
        return cepstra[:, :13]


class Harmonics(FrameSet):
    """The peaks of the first 28 harmonics, in dB below the strongest and no lower than −80."""

    NAMES: ClassVar = _numbered("peak", _HARMONICS)

    @staticmethod
    def describe(frames: Frames) -> np.ndarray:
        peaks = harmonic_peaks(frames.power)[0]
        return np.asarray(10 * np.log10(np.maximum(peaks / peaks.max(axis=1, keepdims=True), 1e-8)))


class Tristimulus(FrameSet):
    """Section 2.2.2: shares of the harmonics' energy, and the mistuning of the first five."""

    NAMES: ClassVar = [
        *("first", "middle", "high", "first_to_second_db", "h3_4", "h5_7", "h8_10"),
        *("odd", "even", "deviation"),
    ]

    @staticmethod
    def describe(frames: Frames) -> np.ndarray:
        peaks, hertz = harmonic_peaks(frames.power)
        shares = peaks / peaks.sum(axis=1, keepdims=True)
        first, middle, high, *groups = (
            shares[:, low - 1 : top].sum(axis=1)
            for low, top in ((1, 1), (2, 4), (5, _HARMONICS), (3, 4), (5, 7), (8, 10))
        )
        amplitudes = np.sqrt(shares[:, :5])
        errors = np.abs(hertz[:, :5] / (hertz[:, :1] * np.arange(1, 6)) - 1)
        return np.column_stack(
            [
                first,
                middle,
                high,
                10 * np.log10(peaks[:, 0] / peaks[:, 1]),
                *groups,
                np.sqrt(shares[:, 2::2].sum(axis=1)),
                np.sqrt(shares[:, 1::2].sum(axis=1)),
                (amplitudes * errors).sum(axis=1) / amplitudes.sum(axis=1),
            ]
        )


BY_NAME: dict[str, type[FrameSet]] = {
    "shape": Shape,
    "ratios": Ratios,
    "flatness": Flatness,
    "projection": Projection,
    "note-mfcc": NoteCepstra,
    "harmonics": Harmonics,
    "tristimulus": Tristimulus,
}


class Attack:
    """The log10 of the seconds in which the mean square first rises from 2% to 80% of its peak.

    It is measured over 20 ms every 5 ms, in the first block: it describes a note, not music.
    """

    NAMES: ClassVar = ["log_time"]

    def __init__(self) -> None:
        self._seconds = 0.0

    @classmethod
    def names(cls) -> list[str]:
        return cls.NAMES

    def add(self, block: Block) -> None:
        if not self._seconds:
            step = block.rate // 200
            squares = _means(block.samples[None] ** 2, np.arange(0, len(block.samples), step))[0]
            envelope = np.convolve(squares, np.ones(4))
            start, end = (int((envelope >= part * envelope.max()).argmax()) for part in (0.02, 0.8))
            self._seconds = max(1, end - start) * step / block.rate

    def result(self) -> np.ndarray:
        return np.log10([self._seconds])


def centroid_and_spread(power: np.ndarray) -> np.ndarray:
    """``(frames, 2)`` in octaves, the centroid from 1 kHz. All below 62.5 Hz counts as 31.25 Hz."""
    octaves = np.log2(np.where(FREQUENCIES > _LOW_EDGE_HZ, FREQUENCIES, _LOW_EDGE_HZ / 2) / 1000)
    moments = power @ (octaves[:, None].astype(np.float64) ** [0, 1, 2])
    centroid, square = (moments[:, 1:] / moments[:, :1]).T
    return np.column_stack([centroid, np.sqrt(np.maximum(square - centroid**2, 0))])


def relative_change(values: np.ndarray) -> np.ndarray:
    """``(next − this) / this`` down each column, within ±10; 0 in the last row and over a 0."""
    change = np.diff(values, axis=0, append=values[-1:])
    ratios = np.divide(change, values, out=np.zeros_like(values), where=np.abs(values) > 1e-9)
    return np.asarray(ratios.clip(-_LARGEST_RATIO, _LARGEST_RATIO))


def harmonic_peaks(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The power and the frequency in Hz of each harmonic's peak, both ``(frames, 28)``.

    The fundamental is the one whose sieve passes most of the square root of the magnitudes.
    """
    pitches, sieves = _sieves()
    pitch = pitches[(np.sqrt(np.sqrt(power)) @ sieves).argmax(axis=1), None, None] / BIN_HZ
    orders = np.arange(1, _HARMONICS + 1)[:, None]
    low, high = np.floor((orders - _SEARCH) * pitch), np.ceil((orders + _SEARCH) * pitch)
    bins = np.minimum(low + np.arange((high - low).max() + 1), high).astype(int)
    padded = np.pad(power, ((0, 0), (0, 1)), constant_values=1e-12)  # for all above the last bin
    values = padded[np.arange(len(power))[:, None, None], np.minimum(bins, power.shape[1])]
    best = np.take_along_axis(bins, values.argmax(axis=2)[..., None], 2)[..., 0]
    return values.max(axis=2), best * BIN_HZ


def _means(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    sizes = np.diff(starts, append=values.shape[1]).astype(np.float32)
    means: np.ndarray = np.add.reduceat(values, starts, axis=1) / sizes
    return means


@cache
def _flatness_groups() -> tuple[np.ndarray, np.ndarray]:
    """The first bin of each group, and the first group of each band."""
    starts = np.concatenate(
        [np.arange(_EDGES[at], _EDGES[at + 1], 2 ** max(0, at // 4 - 3)) for at in range(_BANDS)]
    )
    return starts, np.searchsorted(starts, _EDGES[:-1])


@cache
def _mel_filters() -> np.ndarray:
    filters = load_librosa().filters.mel(sr=RATE, n_fft=FFT, n_mels=40, fmax=FREQUENCIES[-1])
    return np.ascontiguousarray(filters[:, : len(FREQUENCIES)].T)


@cache
def _sieves() -> tuple[np.ndarray, np.ndarray]:
    """Fundamentals from 32.7 Hz to 4.2 kHz, and ``(bins, fundamentals)`` fading cosine combs."""
    pitches = 32.7 * 2 ** (np.arange(7 * 96 + 1) / 96)
    orders = FREQUENCIES[:, None] / pitches
    combs = np.cos(2 * np.pi * orders) * ((orders > 0.25) & (orders < 10.75))
    combs /= np.sqrt(np.maximum(orders, 0.25))
    return pitches, (combs / np.linalg.norm(combs, axis=0)).astype(np.float32)
