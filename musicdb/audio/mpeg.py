"""Find the length of an MP3 from its frame headers, and the files that were joined to make it.

Without a Xing header libsndfile guesses the length from the file's size and the first frame's
bit rate, and it stops decoding at its guess even when the audio goes on. With one it
stops at the length that the header declares.
"""

from __future__ import annotations

import mmap
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from musicdb.audio.decoder import TRUNCATED, DecodeError
from musicdb.audio.mapped import mapped
from musicdb.audio.part import Part, PartFile

# Layer III bit rates in kbit/s, by the header's index.
_MPEG1_KBITS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG2_KBITS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_SURE_RUN = 5
"""So many frames in a row are audio, and no chance pattern in a tag's picture."""

Bytes = mmap.mmap | bytes


@dataclass(frozen=True, slots=True)
class Length:
    """Sample frames by the headers' count. Unless ``exact``, only decoding can confirm it."""

    frames: int
    exact: bool


class _Xing(NamedTuple):
    """The frames after a Xing header's own, and the bytes with it; 0 where it does not say."""

    frames: int
    size: int


def measure(path: Path, part: Part | None = None) -> Length | None:
    """Count a Layer III file's samples, or return None if its Xing header can be trusted."""
    with mapped(path) as whole:
        data = whole[part.start : part.stop] if part else whole
        first = _next_frame(data, after_tags(data))
        if first is None:
            return Length(0, exact=False)
        mpeg1, xing = bool(data[first + 1] & 0x08), _xing(data, first)
        if xing and xing.frames and 0 < xing.size <= len(data) - first:
            return None
        count, unbroken = _count_frames(data, first)
    if xing and count < xing.frames - 1:
        raise DecodeError(TRUNCATED)
    return Length(count * (1152 if mpeg1 else 576), exact=unbroken and not xing)


def parts(data: mmap.mmap) -> list[Part]:
    """The files in an MP3 that goes on after the frames that its Xing header counts, else none."""
    first = after_tags(data)
    start = _next_frame(data[first : first + 16_384], 0)
    xing = None if start is None else _xing(data, first := first + start)
    if not xing or not xing.frames:
        return []
    if 0 < xing.size <= len(data) - first and _next_run(data, first + xing.size) is None:
        return []
    found = []
    following: int | None = first
    while (start := following) is not None:
        xing = _xing(data, start)
        stop = _run_end(data, start, xing.frames + 1 if xing and xing.frames else len(data))
        following = _next_run(data, stop)
        if xing and following is not None and _continues(data, following):
            # The count is wrong, or the file damaged: go by the frames alone.
            start += _frame_size(data[start : start + 3])
        while following is not None and _continues(data, following):
            stop = _run_end(data, following, len(data))
            following = _next_run(data, stop)
        found.append(Part(start, stop))
    return found if found[1:] or found[0].start != first else []


class Stretched(PartFile):
    """An MP3 that claims to be so large that libsndfile's guess never falls short."""

    def __init__(self, path: Path, part: Part | None = None) -> None:
        super().__init__(path, part)
        self.size *= 64  # Bit rates span a factor of 20.

    def readinto(self, buffer: Any, /) -> int:
        if self.tell() == self.size - 128 and len(buffer) == 128:
            buffer[:] = bytes(128)  # mpg123 looks here for a tag, and must find something.
            return 128
        return super().readinto(buffer)


def _xing(data: Bytes, frame: int) -> _Xing | None:
    mpeg1, mono = bool(data[frame + 1] & 0x08), data[frame + 3] >> 6 == 3
    at = frame + 4 + ((17 if mono else 32) if mpeg1 else (9 if mono else 17))
    if data[at : at + 4] not in (b"Xing", b"Info"):
        return None
    flags, frames, size = (int.from_bytes(data[at + n : at + n + 4]) for n in (4, 8, 12))
    return _Xing(frames if flags & 1 else 0, size if flags & 3 == 3 else 0)


def _continues(data: Bytes, frame: int) -> bool:
    """Whether a frame draws on the bit reservoir, as the first of a file cannot."""
    side_info = frame + (4 if data[frame + 1] & 1 else 6)
    bits = 9 if data[frame + 1] & 0x08 else 8
    return bool(int.from_bytes(data[side_info : side_info + 2]) >> 16 - bits)


def _run_end(data: Bytes, at: int, most: int) -> int:
    """The offset after up to ``most`` frames in a row. The next Xing header ends the run."""
    for count in range(most):
        size = _frame_size(data[at : at + 3])
        if not size or at + size > len(data) or (count and _xing(data, at)):
            break
        at += size
    return at


def _next_run(data: Bytes, at: int) -> int | None:
    while (frame := _next_frame(data, after_tags(data, at))) is not None:
        if _run_end(data, frame, _SURE_RUN) > _run_end(data, frame, _SURE_RUN - 1):
            return frame
        at = frame + 1
    return None


def after_tags(data: Bytes, at: int = 0) -> int:
    """The offset after any ID3v2 tags that begin at ``at``."""
    while len(header := data[at : at + 10]) == 10 and header.startswith(b"ID3"):
        at += 10 + sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[:5:-1]))
    return at


@lru_cache(maxsize=1024)
def _frame_size(header: bytes) -> int:
    """The size in bytes of the Layer III frame that starts with these three bytes, or 0."""
    if len(header) < 3 or header[0] != 0xFF or header[1] & 0xE6 != 0xE2:
        return 0
    version, rate_index = header[1] >> 3 & 3, header[2] >> 2 & 3
    kbits = (_MPEG1_KBITS if version == 3 else _MPEG2_KBITS)[header[2] >> 4]
    if version not in _RATES or rate_index == 3 or not kbits:
        return 0
    padding = header[2] >> 1 & 1
    return (144_000 if version == 3 else 72_000) * kbits // _RATES[version][rate_index] + padding


def _next_frame(data: Bytes, at: int) -> int | None:
    """The first offset from ``at`` where two frames follow each other."""
    while (at := data.find(b"\xff", at)) >= 0:
        size = _frame_size(data[at : at + 3])
        if size and _frame_size(data[at + size : at + size + 3]):
            return at
        at += 1
    return None


def _count_frames(data: Bytes, first: int) -> tuple[int, bool]:
    """The number of whole frames, and whether nothing else lies between them."""
    count, runs, end = 0, 0, len(data)
    at: int | None = first
    while at is not None:
        runs += 1
        while (size := _frame_size(data[at : at + 3])) and at + size <= end:
            count += 1
            at += size
        at = _next_frame(data, at + 1)
    return count, runs == 1
