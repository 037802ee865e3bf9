"""Find the tags in an audio file, of whatever kinds it has, under their own names."""

from __future__ import annotations

import io
import mmap
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import mutagen
from mutagen import apev2, id3

from musicdb.audio import iff, matroska, mpeg
from musicdb.audio.mapped import mapped

_AIFF_TEXTS = {b"NAME": "title", b"AUTH": "artist"}
_W64, _W64_HEADER, _W64_CHUNK_HEADER = b"riff", 40, 24
_AU_HEADER = 24
_ASF = b"\x30\x26\xb2\x75"
_LONGEST_NOTE = 65_536


class TagBlock(NamedTuple):
    """The names and texts of one tag. ``id3_version`` is 1, 2.2, 2.3 or 2.4; 0 for other kinds."""

    items: list[tuple[str, str]]
    id3_version: float = 0


def read_blocks(path: Path) -> list[TagBlock]:
    """A file's tags, the most trusted first. A damaged one does not hide the others."""
    readers: list[Callable[[Path, mmap.mmap], Iterable[TagBlock]]]
    readers = [_of_container, _leading_id3, _ape, _id3v1]
    blocks: list[TagBlock] = []
    try:
        with mapped(path) as data:
            for reader in readers:
                blocks += _unless_damaged(reader(path, data))
    except (OSError, ValueError):
        pass
    return blocks


def _unless_damaged(blocks: Iterable[TagBlock]) -> Iterator[TagBlock]:
    try:
        yield from blocks
    except Exception:  # noqa: BLE001 (mutagen lets through whatever its parsers raise)
        return


def _of_container(path: Path, data: mmap.mmap) -> Iterator[TagBlock]:
    start = mpeg.after_tags(data)
    magic = data[start : start + 4]
    if order := iff.ORDERS.get(magic):
        chunks = [*iff.chunks(data, start + 12, order), *iff.after_sound(data, order)]
        yield from _unless_damaged(_id3v2(data, 0))
        yield from _of_chunks(data, chunks, order)
    elif magic == _W64:
        yield from _of_chunks(data, list(_w64_chunks(data)), "little")
        yield _of_ffmpeg(path)
    elif magic == b"caff":
        yield _of_ffmpeg(path)
    elif magic == matroska.MAGIC:
        yield from map(_block, matroska.read_tags(data))
    elif magic == b".snd":
        note = data[_AU_HEADER : min(int.from_bytes(data[4:8]), _LONGEST_NOTE)]
        yield _block((key.decode(), text) for key, text in re.findall(rb"(\w+)=([^\n\0]*)", note))
    elif magic in (b"fLaC", b"OggS", _ASF) or data[4:8] in (b"ftyp", b"moov", b"mdat"):
        yield from [*_unless_damaged(_of_mutagen(path))] or [_of_ffmpeg(path)]


def _of_mutagen(path: Path) -> Iterator[TagBlock]:
    with path.open("rb") as file:
        # With no name to go by, mutagen knows the container by its content.
        tags = mutagen.File(fileobj=file, filename="").tags
    listed = [item for item in (tags or {}).items() if isinstance(item[1], list)]  # not flags
    yield _block((name, value) for name, values in listed for value in values)


def _of_ffmpeg(path: Path) -> TagBlock:
    from musicdb.audio.ffmpeg import read_metadata

    return TagBlock(read_metadata(path))


def _of_chunks(data: mmap.mmap, chunks: list[iff.Chunk], order: iff.Order) -> Iterator[TagBlock]:
    texts: list[tuple[str, bytes]] = []
    for name, start, stop in chunks:
        if name.lower() == b"id3 ":
            yield from _unless_damaged(_id3v2(data, start))
        elif name in _AIFF_TEXTS:
            texts.append((_AIFF_TEXTS[name], data[start : min(stop, start + _LONGEST_NOTE)]))
        elif name.upper() == b"LIST" and data[start : start + 4] == b"INFO":
            info = data[start:stop]
            texts += [(c.name.decode(), info[c.start : c.stop]) for c in iff.chunks(info, 4, order)]
    for end in (chunk.stop for chunk in chunks):  # Some taggers append one as they would to an MP3.
        yield from _unless_damaged(_id3v2(data, end + (data[end : end + 1] == b"\0")))
    yield _block(texts)


def _w64_chunks(data: mmap.mmap) -> Iterator[iff.Chunk]:
    """Wave64 names a chunk by a GUID that starts with its name in WAV."""
    at = _W64_HEADER
    while (size := int.from_bytes(data[at + 16 : at + 24], "little")) >= _W64_CHUNK_HEADER:
        yield iff.Chunk(data[at : at + 4], at + _W64_CHUNK_HEADER, at + size)
        at += size + -size % 8


def _leading_id3(_: Path, data: mmap.mmap) -> Iterator[TagBlock]:
    return _id3v2(data, 0)


def _id3v2(data: mmap.mmap, start: int) -> Iterator[TagBlock]:
    if content := data[start : mpeg.after_tags(data, start)]:
        options = {"known_frames": _text_frames(), "translate": False, "load_v1": False}
        tag = id3.ID3(io.BytesIO(content), **options)
        yield _of_frames(tag.values(), float(f"2.{tag.version[1]}"))


@cache
def _text_frames() -> dict[str, type]:
    """The frames to parse. Dates stay text, for mutagen drops those that are not ISO 8601."""
    frames = {**id3.Frames_2_2, **id3.Frames}
    dates = {name: type(name, (id3.TextFrame,), {}) for name in ("TDRC", "TDRL")}
    return {name: kind for name, kind in frames.items() if name[0] == "T"} | dates


def _id3v1(_: Path, data: mmap.mmap) -> Iterator[TagBlock]:
    if data[-128:-125] == b"TAG" and data[-131:-128] != b"APE":
        yield _of_frames(id3.ParseID3v1(data[-128:]).values(), 1)


def _of_frames(frames: Iterable[Any], version: float) -> TagBlock:
    items = []
    for frame in frames:
        for text in map(str, getattr(frame, "text", ())):
            meant = text.encode("latin-1") if frame.encoding == id3.Encoding.LATIN1 else text
            items.append((frame.HashKey, meant))
    return TagBlock(_block(items).items, version)


def _ape(path: Path, data: mmap.mmap) -> Iterator[TagBlock]:
    if b"APETAGEX" in data[-_LONGEST_NOTE // 8 :]:
        items = apev2.APEv2(path).items()
        yield _block((name, str(value)) for name, value in items if value.kind == apev2.TEXT)


def _block(items: Iterable[tuple[str, object]]) -> TagBlock:
    return TagBlock([(name, _text(value)) for name, value in items])


def _text(value: object) -> str:
    """Bytes are UTF-8 if they can be, whatever the kind of tag prescribes, else Windows-1252."""
    if not isinstance(value, bytes):
        return str(value)
    value = value[:_LONGEST_NOTE].partition(b"\0")[0]
    try:
        return value.decode()
    except UnicodeDecodeError:
        return value.decode("cp1252", "replace")
