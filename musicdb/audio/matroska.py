"""The tags of Matroska and WebM files. FFmpeg keeps only the last of a repeated tag."""

from __future__ import annotations

from collections.abc import Iterator
from mmap import mmap

MAGIC = b"\x1a\x45\xdf\xa3"
_SEGMENT, _INFO, _TITLE, _CLUSTER = 0x18538067, 0x1549A966, 0x7BA9, 0x1F43B675
_TAGS, _TAG, _TARGETS, _LEVEL, _CHAPTER = 0x1254C367, 0x7373, 0x63C0, 0x68CA, 0x63C4
_SIMPLE_TAG, _NAME, _STRING = 0x67C8, 0x45A3, 0x4487
_ALBUM_LEVEL = 50

Extent = tuple[int, int]
Pairs = list[tuple[str, bytes]]


def read_tags(data: mmap) -> list[Pairs]:
    """The tags of the track, then of its album, then the title of the file.

    Most programs state no level, which formally means the album's. So a ``TITLE`` there is the
    album's only if the track has tags of its own. Tags of one chapter among several are left out.
    """
    track: dict[bytes, Pairs] = {}
    album: Pairs = []
    titles: Pairs = []
    for segment in _within(data, (0, len(data)), _SEGMENT):
        for kind, extent in _elements(data, segment):
            if kind == _INFO:
                titles += [("title", _content(data, extent, _TITLE))]
            for tag in _within(data, extent, _TAG) if kind == _TAGS else ():
                targets = next(_within(data, tag, _TARGETS), (0, 0))
                level = int.from_bytes(_content(data, targets, _LEVEL)) or _ALBUM_LEVEL
                chapter = _content(data, targets, _CHAPTER).strip(b"\0")
                pairs = [
                    (_content(data, one, _NAME).decode("latin-1"), _content(data, one, _STRING))
                    for one in _within(data, tag, _SIMPLE_TAG)
                ]
                if chapter or level < _ALBUM_LEVEL:
                    track.setdefault(chapter, []).extend(pairs)
                elif level == _ALBUM_LEVEL:
                    album += pairs
    if track:
        album = [("album" if name.upper() == "TITLE" else name, text) for name, text in album]
    own = [*track.values()] if len(track) == 1 else [track.get(b"", [])]
    return [*own, album, titles]


def _content(data: mmap, parent: Extent, kind: int) -> bytes:
    return data[slice(*next(_within(data, parent, kind), (0, 0)))]


def _within(data: mmap, parent: Extent, kind: int) -> Iterator[Extent]:
    return (extent for found, extent in _elements(data, parent) if found == kind)


def _elements(data: mmap, parent: Extent) -> Iterator[tuple[int, Extent]]:
    """Each child's id and content. A number's leading zero bits tell how many bytes it has."""
    at, end = parent
    while at < end and data[at] >= 0x10:
        size_at = at + 9 - data[at].bit_length()
        if size_at >= end or not data[size_at]:
            return
        start = size_at + 9 - data[size_at].bit_length()
        unknown = (1 << 7 * (start - size_at)) - 1
        kind, size = int.from_bytes(data[at:size_at]), int.from_bytes(data[size_at:start]) & unknown
        if size == unknown:  # A live recording: a cluster's blocks are passed over one by one.
            size = 0 if kind == _CLUSTER else end
        at = min(end, start + size)
        yield kind, (start, at)
