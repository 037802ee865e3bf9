"""Read audio files: their length, excerpts exact to the sample, and streams for analysis.

Times are in seconds from the first decoded sample, and full scale is 1.0. A file that cannot be
read raises ``AudioError`` with the message "path: cause".
"""

from __future__ import annotations

import hashlib
import math
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
import soxr

from musicdb.audio import polarity, sndfile
from musicdb.audio.decoder import BLOCK, AudioInfo, DecodeError, Decoder
from musicdb.audio.joined import JoinedDecoder, find_parts
from musicdb.audio.outline import outline_of
from musicdb.audio.part import Part
from musicdb.errors import AudioError, UsageError
from musicdb.workers.cluster import to_read

__all__ = [
    "AudioInfo",
    "identify",
    "inspect",
    "probe",
    "read",
    "read_spans",
    "signs_of",
    "stream",
    "to_samples",
]

# Digests are stored: a change to these makes old and new ones incomparable.
_DIGEST_PERCENTS = (10, 35, 60, 85)
_DIGEST_FRAMES = 2048
_SILENCE = 2.0**-16


@runtime_checkable
class _Checked(Protocol):
    """A path that knows which audio it should hold, as that of a piece does."""

    def check(self) -> None:
        """Raise ``AudioError`` if it holds other audio."""


def to_samples(seconds: float, rate: int) -> int:
    """The index of the sample at a time: the one rule from seconds to samples.

    >>> to_samples(1.5, 44100)
    66150
    """
    return round(seconds * rate)


def probe(path: Path) -> AudioInfo:
    """Describe a file without decoding all of it. ``frames`` is the length of a full decode."""
    with _open(path) as decoder:
        return decoder.describe()


def inspect(path: Path) -> tuple[AudioInfo, str | None]:
    """Describe a file as ``probe`` does, and digest its sound.

    The digest covers the rate, channels, length and four short windows, so neither tags nor the
    choice of lossless container change it. It is None if all the windows are silent.
    """
    with _open(path) as decoder:
        info = decoder.describe()
        return info, _digest(decoder, info)


def identify(path: Path) -> tuple[AudioInfo, str | None, str]:
    """What ``inspect`` gives, and the recording's outline."""
    with _open(path) as decoder:
        info = decoder.describe()
        digest = _digest(decoder, info)
        try:
            return info, digest, outline_of(decoder, info)
        except DecodeError:
            return info, digest, ""


def _digest(decoder: Decoder, info: AudioInfo) -> str | None:
    firsts = [info.frames * percent // 100 for percent in _DIGEST_PERCENTS]
    windows = np.concatenate([decoder.glimpse(first, _DIGEST_FRAMES) for first in firsts])
    if not (np.abs(windows) >= _SILENCE).any():
        return None
    digest = hashlib.blake2b(f"{info.rate} {info.channels} {info.frames}".encode(), digest_size=16)
    digest.update(np.where(windows == 0, 0, windows).astype("<f4").tobytes())  # -0.0 is 0.0.
    return digest.hexdigest()


def read(
    path: Path, start: float = 0.0, end: float | None = None, dtype: str = "float32"
) -> tuple[np.ndarray, int]:
    """Return an excerpt, shape (frames, channels), and the file's rate in Hz.

    The excerpt equals ``full[to_samples(start, rate):to_samples(end, rate)]`` of a full decode.
    Times outside the audio are clipped, which may leave no frames. ``dtype`` is ``"float32"``,
    or ``"float64"`` to keep every bit of 32-bit PCM.
    """
    with _open(path) as decoder:
        return next(_excerpts(decoder, [(start, end)], dtype)), decoder.rate


def read_spans(
    path: Path, spans: Sequence[tuple[float, float]], dtype: str = "float32"
) -> Iterator[np.ndarray]:
    """Yield what ``read`` returns for each (start, end), in one pass over the file.

    The spans are sorted by start, and may overlap.
    """
    if any(later[0] < earlier[0] for earlier, later in pairwise(spans)):
        raise UsageError("spans must be sorted by their start")
    with _open(path) as decoder:
        yield from _excerpts(decoder, spans, dtype)


def signs_of(path: Path) -> np.ndarray | None:
    """The sign of each channel in a mono mix, if the channels may cancel without; else None."""
    with _open(path) as decoder:
        try:
            return polarity.survey(decoder)
        except DecodeError:  # The damage may lie outside the excerpt that is wanted.
            return np.ones(decoder.channels)


def stream(
    path: Path,
    start: float = 0.0,
    end: float | None = None,
    *,
    rate: int,
    seconds: float = 30.0,
    plain: bool = False,
) -> Iterator[np.ndarray]:
    """Yield an excerpt as mono float32 blocks at ``rate`` Hz, shape (frames,).

    Each block is ``seconds`` long but the last, which may be shorter and is never empty. Channels
    that are out of phase are put in phase first, unless the ``plain`` mean is asked for.
    """
    if rate <= 0 or not 0 < seconds < math.inf:
        raise UsageError("the rate and the length of a block must be positive")
    size = max(1, to_samples(seconds, rate))
    parts: list[np.ndarray] = []
    held = 0
    with _open(path) as decoder:
        signs = None if plain or decoder.channels == 1 else signs_of(path)
        for part in _resampled_mono(decoder, start, end, rate, signs):
            parts.append(part)
            held += len(part)
            if held >= size:
                joined = np.concatenate(parts)
                held %= size
                yield from joined[: len(joined) - held].reshape(-1, size)
                parts = [joined[len(joined) - held :]]
    if held:
        yield np.concatenate(parts)


@contextmanager
def _open(path: Path) -> Iterator[Decoder]:
    """Open a file with the back end that reads it, and name the file in any failure."""
    if isinstance(path, _Checked):
        path.check()
    file = to_read(path)
    try:
        _check_file(file)
        parts = find_parts(file)
        decoder = (
            JoinedDecoder(parts, partial(_decoder, file)) if parts[1:] else _decoder(file, *parts)
        )
        with closing(decoder):
            yield decoder
    except DecodeError as error:
        raise AudioError(f"{path}: {error}") from error
    except OSError as error:
        raise AudioError(f"{path}: {(error.strerror or str(error)).lower()}") from error


def _decoder(path: Path, part: Part | None = None) -> Decoder:
    if decoder := sndfile.open_decoder(path, part):
        return decoder
    from musicdb.audio.ffmpeg import FfmpegDecoder

    return FfmpegDecoder(path, part)


def _check_file(path: Path) -> None:
    """Find the plain faults, which the back ends report badly. A pipe would block them."""
    try:
        status = path.stat()
    except ValueError as error:
        raise DecodeError("not a valid file name") from error
    if stat.S_ISDIR(status.st_mode):
        raise DecodeError("a folder, not an audio file")
    if not stat.S_ISREG(status.st_mode):
        raise DecodeError("not a regular file")
    if not status.st_size:
        raise DecodeError("the file is empty")


def _frame(seconds: float | None, rate: int) -> int:
    """A time as a frame index from 0. None and infinity lie past the end of any file."""
    if seconds is None or seconds * rate >= sys.maxsize:
        return sys.maxsize
    if math.isnan(seconds):
        raise UsageError("a time must be a number of seconds, not NaN")
    return to_samples(max(0.0, seconds), rate)


def _blocks(decoder: Decoder, first: int, stop: int, dtype: str) -> Iterator[np.ndarray]:
    """Yield the frames before ``stop``, from ``first`` or the decoder's position if later."""
    first = max(first, decoder.position)
    if first >= stop:
        return
    decoder.approach(first)
    while decoder.position < stop:
        skipping = decoder.position < first
        block = decoder.pull(min(BLOCK, (first if skipping else stop) - decoder.position), dtype)
        if not len(block):
            return
        if not skipping:
            yield block


def _excerpts(
    decoder: Decoder, spans: Sequence[tuple[float, float | None]], dtype: str
) -> Iterator[np.ndarray]:
    if dtype not in ("float32", "float64"):
        raise UsageError(f"samples are float32 or float64, not {dtype}")
    held = np.empty((0, decoder.channels), dtype)  # The frames just before the decoder's position.
    for number, (start, end) in enumerate(spans, 1):
        first, stop = _frame(start, decoder.rate), _frame(end, decoder.rate)
        held = held[len(held) - max(0, decoder.position - first) :]
        if stop > decoder.position:
            held = np.concatenate([held, *_blocks(decoder, first, stop, dtype)])
        excerpt = held[: max(0, stop - first)]
        yield excerpt if number == len(spans) else excerpt.copy()


def _resampled_mono(
    decoder: Decoder, start: float, end: float | None, rate: int, signs: np.ndarray | None
) -> Iterator[np.ndarray]:
    native = decoder.rate
    resampler = soxr.ResampleStream(native, rate, 1) if native != rate else None
    blocks = _blocks(decoder, _frame(start, native), _frame(end, native), "float32")
    for block in blocks if signs is None else polarity.corrected(blocks, native, signs):
        if not np.isfinite(block).all():
            raise DecodeError("some samples are not numbers (NaN or infinity)")
        mono = sum(channel / decoder.channels for channel in block.T)
        yield resampler.resample_chunk(mono) if resampler else np.asarray(mono)
    if resampler:
        yield resampler.resample_chunk(np.empty(0, np.float32), last=True)
