"""Write samples as WAV, FLAC, Ogg Vorbis or MP3."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
import soxr

from musicdb.audio.endings import AUDIO_FORMATS
from musicdb.errors import AudioError, UsageError
from musicdb.filesystem.temporary import remove_leftovers, temporary_file
from musicdb.messages import hinted, option
from musicdb.workers.cluster import is_worker, to_write

__all__ = ["AUDIO_FORMATS", "write"]

# The Vorbis encoder puts each write on the stack, so one long write crashes the process.
_BLOCK = 32_768
_MAX_CHANNELS = {"wav": 1024, "flac": 8, "ogg": 255, "mp3": 2}
_MAX_WAV_BYTES = 2**32 - 2**16
_MP3_RATES = (48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
_OGG_RATES = (8000, 192_000)
_LOSSY_SUBTYPES = {"ogg": "VORBIS", "mp3": "MPEG_LAYER_III"}
_PCM_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
# Encodings of whole numbers that WAV holds under another name.
_AS_WAV = {
    "PCM_S8": "PCM_U8",
    "ULAW": "PCM_16",
    "ALAW": "PCM_16",
    "ALAC_16": "PCM_16",
    "ALAC_20": "PCM_24",
    "ALAC_24": "PCM_24",
    "ALAC_32": "PCM_32",
}


def write(
    path: Path, samples: np.ndarray, rate: int, audio_format: str, source_subtype: str = ""
) -> int:
    """Write float samples of shape (frames, channels), and return the rate written, in Hz.

    WAV holds the samples exactly: at the depth of ``source_subtype`` (``AudioInfo.subtype``) if
    they fit it, else as floats. FLAC has 16 bits if they fit, else 24. Ogg and MP3 are resampled
    if they cannot hold the rate. All but WAV clip at full scale.

    The file appears whole or not at all, and replaces any other of that name.
    """
    if audio_format not in AUDIO_FORMATS:
        raise UsageError(f"unknown audio format {audio_format!r}: use {', '.join(AUDIO_FORMATS)}")
    if not samples.size:
        raise AudioError(f"{path}: there are no samples to write")
    samples = samples.reshape(len(samples), -1)
    if (channels := samples.shape[1]) > (most := _MAX_CHANNELS[audio_format]):
        raise AudioError(
            hinted(
                f"{path}: {audio_format} holds at most {most} channels, not {channels}",
                "use " + option("mono", True) + " or another format",
            )
        )
    if not np.isfinite(samples).all():
        raise AudioError(f"{path}: some samples are not numbers (NaN or infinity)")
    if (allowed := _nearest_rate(rate, audio_format)) != rate:
        resampled = soxr.resample(samples, rate, allowed)
        samples, rate = resampled if len(resampled) else samples[:1], allowed
    try:
        subtype = _subtype(samples, audio_format, source_subtype)
        _replace(to_write(path), _encode(samples, rate, audio_format, subtype))
    except soundfile.SoundFileError as error:
        raise AudioError(
            f"{path}: {audio_format} cannot hold {channels}-channel audio at {rate} Hz"
        ) from error
    except OSError as error:
        raise AudioError(f"{path}: {(error.strerror or str(error)).lower()}") from error
    return rate


def _nearest_rate(rate: int, audio_format: str) -> int:
    if audio_format == "mp3":
        return min(_MP3_RATES, key=lambda allowed: abs(allowed - rate))
    if audio_format == "ogg":
        return min(max(rate, _OGG_RATES[0]), _OGG_RATES[1])
    return rate


def _subtype(samples: np.ndarray, audio_format: str, source_subtype: str) -> str:
    if audio_format in _LOSSY_SUBTYPES:
        return _LOSSY_SUBTYPES[audio_format]
    if audio_format == "flac":
        return "PCM_16" if _fits(samples, 16) else "PCM_24"
    subtype = _AS_WAV.get(source_subtype, source_subtype)
    if subtype in _PCM_BITS and _fits(samples, _PCM_BITS[subtype]):
        return subtype
    single = all(np.array_equal(block.astype(np.float32), block) for block in _blocks(samples))
    return "FLOAT" if single else "DOUBLE"


def _blocks(samples: np.ndarray) -> Iterator[np.ndarray]:
    return (samples[first : first + _BLOCK] for first in range(0, len(samples), _BLOCK))


def _quantise(block: np.ndarray, bits: int) -> np.ndarray:
    """The nearest values that PCM of this depth holds, still with full scale at 1.0."""
    scale = float(1 << bits - 1)
    steps = np.clip(np.rint(block.astype(np.float64) * scale), -scale, scale - 1)
    return np.asarray(steps / scale)


def _fits(samples: np.ndarray, bits: int) -> bool:
    return all(np.array_equal(_quantise(block, bits), block) for block in _blocks(samples))


def _stored(block: np.ndarray, subtype: str) -> np.ndarray:
    """A block as libsndfile should get it. Whole numbers leave it no scaling or rounding to do."""
    if subtype in _PCM_BITS:
        block = (_quantise(block, _PCM_BITS[subtype]) * 2.0**31).astype(np.int32)
    elif subtype in _LOSSY_SUBTYPES.values():
        block = np.clip(block, -1, 1).astype(np.float32)
    return block


def _encode(samples: np.ndarray, rate: int, audio_format: str, subtype: str) -> io.BytesIO:
    """Encode in memory, because libsndfile's compressing encoders can ignore a failed write."""
    bits = _PCM_BITS.get(subtype, 64 if subtype == "DOUBLE" else 32)
    too_long = audio_format == "wav" and samples.size * bits // 8 > _MAX_WAV_BYTES
    container = "RF64" if too_long else audio_format.upper()
    data = io.BytesIO()
    # libsndfile calls back into Python to write, and on the main thread a KeyboardInterrupt
    # raised there would be lost together with the bytes.
    with (
        soundfile.SoundFile(data, "w", rate, samples.shape[1], subtype, format=container) as file,
        ThreadPoolExecutor(1) as worker,
    ):
        for block in _blocks(samples):
            worker.submit(file.write, _stored(block, subtype)).result()
    return data


def _replace(path: Path, data: io.BytesIO) -> None:
    if not is_worker():  # not every shared disk shows one machine the locks of another
        remove_leftovers(path.parent)
    with temporary_file(path) as (temporary, file):
        file.write(data.getbuffer())
        file.close()
        os.replace(temporary, path)
