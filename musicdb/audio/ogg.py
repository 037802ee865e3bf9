"""Find the links of a chained Ogg file, of which libsndfile reads only the first."""

from __future__ import annotations

import struct
from itertools import pairwise
from mmap import mmap
from typing import NamedTuple

from musicdb.audio.part import Part

_CAPTURE = b"OggS\0"
_HEADER = struct.Struct("<5xBqII4xB")
_FIRST_OF_STREAM = 2
_WALKED_BYTES = 32_768
_LONGEST_PAGE = 65_307


class _Page(NamedTuple):
    start: int
    stop: int
    opens: bool
    granule: int
    serial: int
    number: int


def parts(data: mmap) -> list[Part]:
    """The links that hold audio; none if the file is one link."""
    if len(data) > _WALKED_BYTES and _is_one_stream(data):
        return []
    starts, sounding, opening = [0], set(), True
    page = _page_from(data, 0)
    while page:
        if page.opens and not opening:
            starts.append(page.start)
        if page.granule > 0:
            sounding.add(starts[-1])
        opening = page.opens
        # A link that was cut off ends within its last page.
        whole = data[page.stop : page.stop + len(_CAPTURE)] == _CAPTURE
        page = _page_from(data, page.stop if whole else page.start + 1)
    links = pairwise([*starts, len(data)]) if starts[1:] else ()
    return [Part(start, stop) for start, stop in links if start in sounding]


def _is_one_stream(data: mmap) -> bool:
    """Whether a sample of pages count up in one stream.

    Links may share a serial number. Each sampled page lies half as far again as the one before, so
    the first of a new link is nearer to its link's start, and its counts fall back.
    """
    last = data.rfind(_CAPTURE, max(0, len(data) - 2 * _LONGEST_PAGE))
    pages = []
    page = _page_from(data, 0)
    while page:
        pages.append(page)
        further = min(last, page.start * 3 // 2)
        page = _page_from(data, max(page.stop, further)) if page.start < last else None
    granules = [page.granule for page in pages if page.granule >= 0]
    return (
        last >= 0
        and granules == sorted(granules)
        and all(a.serial == b.serial and a.number < b.number for a, b in pairwise(pages))
    )


def _page_from(data: mmap, at: int) -> _Page | None:
    at = data.find(_CAPTURE, at)
    if not 0 <= at <= len(data) - _HEADER.size:
        return None
    flags, granule, serial, number, segments = _HEADER.unpack_from(data, at)
    body = at + _HEADER.size + segments
    stop = body + sum(data[body - segments : body])
    return _Page(at, stop, bool(flags & _FIRST_OF_STREAM), granule, serial, number)
