"""Audio as a browser can play it, and as pictures."""

from __future__ import annotations

import base64
import hashlib
import os
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from musicdb.audio import decode
from musicdb.audio.shape import Shape, apply
from musicdb.audio.stft import STFT, hann
from musicdb.store.sources import stamp_of

_NATIVE = {
    ("wav", "PCM_16"): "audio/wav",
    ("flac", "PCM_16"): "audio/flac",
    ("ogg", "VORBIS"): "audio/ogg",
}
_KEPT_BYTES = 2 * 1024**3
_RATE, _FRAME, BANDS = 22_050, 1024, 128
_STFT = STFT(hann(_FRAME), hop=1, centre="constant", dtype=np.float64)
"""It has a frame around every sample, of which each column takes one."""
_DETAIL_SECONDS, _OVERVIEW_RATE = 120, 10
"""Up to this many seconds are drawn from the audio; more, from columns at this rate a second."""

_locks = [threading.Lock() for _ in range(16)]


def playable(path: Path, scratch: Path) -> tuple[Path, str]:
    """A file in which every browser seeks exactly, and its type: the audio itself, or a copy."""
    info = decode.probe(path)
    native = _NATIVE.get((info.format, info.subtype))
    if native and info.channels <= 2 and 8000 <= info.rate <= 96_000:
        return path, native
    name = hashlib.sha256(os.fsencode(f"{path} {stamp_of(path.stat())}")).hexdigest()
    copy = scratch / f"{name}.wav"
    with _locks[int(name[0], 16)]:
        if not copy.exists():
            _make_room(scratch)
            shape = Shape(None if 8000 <= info.rate <= 96_000 else 44_100, info.channels > 2)
            signs = decode.signs_of(path) if shape.mono else None
            spans = [(start, start + 60) for start in range(0, int(info.duration) + 1, 60)]
            draft, channels = copy.with_suffix(".part"), 1 if shape.mono else info.channels
            with soundfile.SoundFile(
                draft, "w", shape.rate or info.rate, channels, "PCM_16", format="WAV"
            ) as file:
                for samples in filter(len, decode.read_spans(path, spans)):
                    file.write(apply(samples, info.rate, shape, signs)[0].clip(-1, 1))
            draft.rename(copy)
    return copy, "audio/wav"


def _make_room(scratch: Path) -> None:
    """Delete the oldest copies beyond the limit."""
    kept = 0
    for file in sorted(scratch.glob("*.wav"), key=lambda file: -file.stat().st_mtime):
        if (kept := kept + file.stat().st_size) > _KEPT_BYTES:
            file.unlink(missing_ok=True)


def picture(path: Path, start: float, end: float, width: int) -> dict[str, Any]:
    """``width`` columns of a stretch: ``peaks``, and a ``spectrogram`` of bytes, bass first."""
    if end - start <= _DETAIL_SECONDS:
        samples = np.concatenate(
            [np.zeros(0, np.float32), *decode.stream(path, start, end, rate=_RATE)]
        )
        beyond = max(1, round((end - start) * _RATE) - len(samples))
        peaks, bands = _columns(np.pad(samples, (0, beyond)), width)
    else:
        with _locks[hash(path) % len(_locks)]:  # zooming meanwhile must not read it all again
            all_peaks, all_bands = _overview(path, stamp_of(path.stat()))
        edges = (
            (np.linspace(start, end, width + 1) * _OVERVIEW_RATE)
            .astype(int)
            .clip(0, len(all_peaks) - 1)
        )
        peaks, bands = (
            np.maximum.reduceat(values, edges)[:-1] for values in (all_peaks, all_bands)
        )
    spectrogram = base64.b64encode(bands.tobytes()).decode()
    return {
        "peaks": peaks.astype(float).round(4).tolist(),
        "bands": BANDS,
        "spectrogram": spectrogram,
    }


@lru_cache(maxsize=8)
def _overview(path: Path, stamp: int) -> tuple[np.ndarray, np.ndarray]:
    parts = [
        _columns(samples, max(1, round(len(samples) / _RATE * _OVERVIEW_RATE)))
        for samples in decode.stream(path, rate=_RATE)
    ]
    return np.concatenate([peaks for peaks, _ in parts]), np.vstack([bands for _, bands in parts])


def _columns(samples: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Each column's peak, and its levels over 85 dB in bands that are evenly spaced in mel."""
    edges = np.arange(width) * len(samples) // width
    peaks = np.maximum.reduceat(np.abs(samples), edges)
    centres = edges + len(samples) // width // 2
    spectra = np.abs(_STFT.transform(_STFT.frames(samples)[centres])) / (_FRAME / 4)
    hertz = 700 * np.expm1(np.arange(BANDS) / BANDS * np.log1p(_RATE / 2 / 700))
    bands = np.maximum.reduceat(spectra, (hertz * _FRAME / _RATE).round().astype(int), axis=1)
    levels = (20 * np.log10(bands + 1e-9) + 95) / 85
    return peaks, (levels.clip(0, 1) * 255).astype(np.uint8)
