"""Read audio files."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from musicdb.errors import AudioError


@dataclass(frozen=True, slots=True)
class AudioInfo:
    rate: int
    channels: int
    frames: int
    format: str
    subtype: str

    @property
    def duration(self) -> float:
        return self.frames / self.rate


def to_samples(seconds: float, rate: int) -> int:
    return round(seconds * rate)


def probe(path: Path) -> AudioInfo:
    try:
        with soundfile.SoundFile(os.fsencode(path)) as f:
            return AudioInfo(f.samplerate, f.channels, f.frames, f.format.lower(), f.subtype)
    except soundfile.SoundFileError as error:
        raise AudioError(f"{path}: cannot be read as audio") from error


def inspect(path: Path) -> tuple[AudioInfo, str | None]:
    samples, _ = read(path)
    return probe(path), hashlib.sha256(samples.tobytes()).hexdigest() if samples.any() else None


def read(
    path: Path, start: float = 0.0, end: float | None = None, dtype: str = "float32"
) -> tuple[np.ndarray, int]:
    try:
        samples, rate = soundfile.read(os.fsencode(path), dtype=dtype, always_2d=True)
    except soundfile.SoundFileError as error:
        raise AudioError(f"{path}: cannot be read as audio") from error
    return samples[to_samples(start, rate) : None if end is None else to_samples(end, rate)], rate


def read_spans(
    path: Path, spans: Sequence[tuple[float, float]], dtype: str = "float32"
) -> Iterator[np.ndarray]:
    samples, rate = read(path, dtype=dtype)
    for start, end in spans:
        yield samples[to_samples(start, rate) : to_samples(end, rate)]


def stream(
    path: Path, start: float = 0.0, end: float | None = None, *, rate: int, seconds: float = 30.0
) -> Iterator[np.ndarray]:
    samples, native = read(path, start, end)
    mono = soxr.resample(samples.mean(axis=1), native, rate)
    step = to_samples(seconds, rate)
    for first in range(0, len(mono), step):
        yield mono[first : first + step]
