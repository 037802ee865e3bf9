"""The chunks of WAV, AIFF and their like, and the audio past the end that they declare."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from mmap import mmap
from typing import Literal, NamedTuple

from musicdb.audio.part import Part

Order = Literal["little", "big"]

ORDERS: dict[bytes, Order] = {
    b"RIFF": "little",
    b"RF64": "little",
    b"BW64": "little",
    b"RIFX": "big",
    b"FORM": "big",
}
_SOUND = (b"data", b"SSND")
_NAME = re.compile(rb"[A-Za-z0-9_(][ -~]{3}")
_TRAILER = re.compile(
    rb"LIST|[iI][dD]3 |ID3[\2-\4]\0|APETAGEX|(?:RIF[FX]|FORM)(?s:.{4})(?:WAVE|AIF)"
)
_NOT_ZERO = re.compile(rb"[^\0]")
_TEXT = re.compile(rb"[ -~\t\r\n\0]*")
_UNKNOWN_SIZE = 0xFFFF_FFFF
_LEAST_AUDIO = 512
"""Fewer bytes after the declared end are taken for litter."""
_SEARCHED_BYTES = 1 << 22
_MOST_CHUNKS = 1000


class Chunk(NamedTuple):
    """A chunk's name, and where its content lies by its header."""

    name: bytes
    start: int
    stop: int


def chunks(data: mmap | bytes, at: int, order: Order) -> Iterator[Chunk]:
    """The chunks from ``at`` on, with or without the byte that should pad an odd size."""
    long_size = None
    for _ in range(_MOST_CHUNKS):
        at += data[at : at + 1] == b"\0"
        if at + 8 > len(data) or not _NAME.fullmatch(name := data[at : at + 4]):
            return
        size = int.from_bytes(data[at + 4 : at + 8], order)
        if name == b"ds64":
            long_size = int.from_bytes(data[at + 16 : at + 24], order)
        if name == b"data" and size == _UNKNOWN_SIZE:
            size = long_size or size
        yield Chunk(name, at + 8, at + 8 + size)
        at += 8 + size
        at += size % 2 and not _NAME.fullmatch(data[at : at + 4])


def parts(data: mmap) -> list[Part]:
    """Each of several joined files, with its true size; none if the header tells all."""
    found: list[Part] = []
    start: int | None = 0
    while start is not None and (order := ORDERS.get(data[start : start + 4])):
        sound = next((c for c in chunks(data, start + 12, order) if c.name in _SOUND), None)
        if sound is None:
            break
        stop = _sound_end(data, sound, order)
        following = _next_file(data, stop, order)
        if stop > sound.stop:
            found.append(_resized(data, start, sound._replace(stop=stop), order))
        else:
            found.append(Part(start, following or len(data)))
        start = following
    return [] if found == [Part(0, len(data))] else found


def plain_parts(data: mmap) -> list[Part]:
    """As ``parts``, for AU and CAF. Each can declare that its audio runs to the end."""
    found: list[Part] = []
    magic, start = data[:4], 0
    while data[start : start + 4] == magic:
        if magic == b".snd":
            first = start + max(24, int.from_bytes(data[start + 4 : start + 8]))
            size_at = slice(start + 8, start + 12)
            stop = end = first + int.from_bytes(data[size_at])
        else:
            listed = list(_caf_chunks(data, start + 8))
            if not (sound := next((chunk for chunk in listed if chunk.name == b"data"), None)):
                break
            first, stop, end = sound.start, sound.stop, listed[-1].stop
            size_at = slice(first - 8, first)
        if end == stop and data[end : end + 4] != magic:
            end = _sound_end(data, Chunk(b"data", first, stop), "big")
            if end > stop:
                size = min(end - first, 256 ** len(data[size_at]) - 1).to_bytes(len(data[size_at]))
                head = data[start : size_at.start] + size + data[size_at.stop : first]
                return [*found, Part(first, end, head)]
        found.append(Part(start, min(end, len(data))))
        start = end
    return found if found[1:] else []


def _caf_chunks(data: mmap, at: int) -> Iterator[Chunk]:
    while _NAME.fullmatch(name := data[at : at + 4]):
        stop = at + 12 + int.from_bytes(data[at + 4 : at + 12])
        if stop > len(data):
            return
        yield Chunk(name, at + 12, stop)
        at = stop


def after_sound(data: mmap, order: Order) -> Iterator[Chunk]:
    """The chunks that follow audio whose size is understated."""
    sound = next((chunk for chunk in chunks(data, 12, order) if chunk.name in _SOUND), None)
    if sound and (stop := _sound_end(data, sound, order)) > sound.stop:
        yield from chunks(data, stop, order)


def _next_file(data: mmap, at: int, order: Order) -> int | None:
    for chunk in chunks(data, at, order):
        if chunk.name in ORDERS and _TRAILER.match(data, chunk.start - 8):
            return chunk.start - 8
    return None


def _sound_end(data: mmap, sound: Chunk, order: Order) -> int:
    """The declared end, unless what follows is neither a chunk, a tag, padding nor text."""
    end = len(data) - 128 * (data[-128:-125] == b"TAG")
    if end - sound.stop < _LEAST_AUDIO or not (filled := _NOT_ZERO.search(data, sound.stop, end)):
        return sound.stop
    for at in (filled.start(), sound.stop + 1):
        chunk = next(chunks(data, at, order), None)
        if _TRAILER.match(data, at) or (chunk and _is_followed(data, chunk, end)):
            return sound.stop
    if _TEXT.fullmatch(data, filled.start(), end):
        return sound.stop
    for match in _TRAILER.finditer(data, max(sound.stop, end - _SEARCHED_BYTES)):
        chunk = next(chunks(data, match.start(), order), None)
        if len(match[0]) > 4 or (chunk and _is_followed(data, chunk, end)):
            return match.start()
    return end


def _is_followed(data: mmap, chunk: Chunk, end: int) -> bool:
    """Whether a chunk ends where the file does, or before padding or another chunk."""
    after = data[chunk.stop : min(end, chunk.stop + 8)]
    is_named = _NAME.match(after) or _NAME.match(after, 1) or after.startswith(b"ID3")
    return chunk.stop <= end + 1 and bool(is_named or len(after) < 8 or not any(after))


def _resized(data: mmap, start: int, sound: Chunk, order: Order) -> Part:
    head, size = bytearray(data[start : sound.start]), sound.stop - sound.start
    whole = len(head) + size - 8
    if head[12:16] == b"ds64":
        head[20:36] = struct.pack("<QQ", whole, size)
    elif whole < _UNKNOWN_SIZE:
        head[4:8], head[-4:] = whole.to_bytes(4, order), size.to_bytes(4, order)
    else:  # Only RF64 can state such a size.
        head[:8], head[-4:] = b"RF64" + b"\xff" * 4, b"\xff" * 4
        head[12:12] = struct.pack("<4sIQQQI", b"ds64", 28, whole + 36, size, 0, 0)
    return Part(sound.start, sound.stop, bytes(head))
