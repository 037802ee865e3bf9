"""Read a clip as level-normalised blocks, and reject one that is silent or too short."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from musicdb.audio.decode import stream
from musicdb.errors import AudioError
from musicdb.features.spectrum import Block

SHORTEST_CLIP_S = 0.25
SHORTEST_SPAN_S = 0.05
SILENCE_PEAK = 1e-4  # −80 dB of full scale, above the dither of 16-bit audio

_BLOCK_S = 30.0
# A tail shorter than this joins the block before it, so that it is not normalised on its own.
_SHORTEST_TAIL_S = 10.0


class UnusableAudio(AudioError):
    """The audio decodes but cannot be analysed. The same is true of every copy of the file."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(path, cause)
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


def read_blocks(
    path: Path, spans: tuple[tuple[float, float], ...], rate: int, bandwidth: int | None = None
) -> Iterator[Block]:
    """Yield the sounding blocks of the spans (seconds; none means the whole file), at ``rate`` Hz.

    No block crosses from one span to the next or lasts over 40 s. Raises ``UnusableAudio`` at the
    end if the blocks do not add up to ``SHORTEST_CLIP_S``.
    """
    decoded = analysable = sounding = 0
    for start, end in spans or ((0.0, None),):
        pieces = sample_stream(path, start, end, rate, bandwidth)
        for samples in _join_tail(pieces, round(_SHORTEST_TAIL_S * rate)):
            decoded += len(samples)
            if len(samples) < int(SHORTEST_SPAN_S * rate):
                continue
            analysable += len(samples)
            if not np.isfinite(samples).all():
                raise UnusableAudio(path, "broken: some samples are not finite numbers")
            normalised = normalise(samples)
            if normalised is not None:
                sounding += len(samples)
                yield Block(normalised, rate)

    shortest = int(SHORTEST_CLIP_S * rate)
    needed = f"features need {SHORTEST_CLIP_S:g} s"
    if decoded < shortest:
        raise UnusableAudio(path, f"too short: {decoded / rate:.3g} s of audio, and {needed}")
    if analysable < shortest:
        raise UnusableAudio(path, f"too short: {needed}, in spans of {SHORTEST_SPAN_S:g} s or more")
    if not sounding:
        raise UnusableAudio(path, "silent in the chosen time" if spans else "silent")
    if sounding < shortest:
        raise UnusableAudio(path, f"too short: {sounding / rate:.3g} s is not silent, and {needed}")


def whole_blocks(path: Path, rate: int) -> Iterator[np.ndarray]:
    """All of a file as it is, in blocks of 30 s; the last may have up to 40."""
    return _join_tail(stream(path, rate=rate, seconds=_BLOCK_S), round(_SHORTEST_TAIL_S * rate))


def sample_stream(
    path: Path, start: float, end: float | None, rate: int, bandwidth: int | None = None
) -> Iterator[np.ndarray]:
    """Mono samples at ``rate`` Hz, as they would be had they been sampled at ``bandwidth`` Hz."""
    if bandwidth is None or bandwidth >= rate:
        return stream(path, start, end, rate=rate, seconds=_BLOCK_S)
    import soxr

    narrow = stream(path, start, end, rate=bandwidth, seconds=_BLOCK_S)
    return (soxr.resample(samples, bandwidth, rate) for samples in narrow)


def _join_tail(pieces: Iterable[np.ndarray], shortest: int) -> Iterator[np.ndarray]:
    held: np.ndarray | None = None
    for piece in pieces:
        if held is None:
            held = piece
        elif len(piece) < shortest:
            held = np.concatenate([held, piece])
        else:
            yield held
            held = piece
    if held is not None:
        yield held


def normalise(samples: np.ndarray) -> np.ndarray | None:
    """Return the samples with zero mean and unit RMS, or ``None`` if they are silent."""
    highest, lowest = float(samples.max()), float(samples.min())
    if highest - lowest < 2 * SILENCE_PEAK:
        return None
    # Scaling to the peak first keeps the squares of any float32 input finite.
    scaled: np.ndarray = samples / np.float32(max(highest, -lowest))
    scaled -= scaled.mean()
    scaled /= np.sqrt(np.einsum("i,i->", scaled, scaled) / len(scaled))
    return scaled
