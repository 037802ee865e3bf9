"""Find FLAC frames past the length that the header declares, and files that were joined."""

from __future__ import annotations

import re
from itertools import pairwise
from mmap import mmap

from musicdb.audio.part import Part

_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_SYNC = re.compile(rb"\xff[\xf8\xf9]")
_TOTAL = slice(21, 26)
"""The bytes whose last 36 bits count the samples. With 0 there, the length is unknown."""

_SAMPLED = (0.06, 0.09, 0.13, 0.2, 0.3, 0.45, 0.67, 0.9)
_SEARCHED_BYTES = 65_536


def parts(data: mmap) -> list[Part]:
    """Each joined file, with no length if its own is too short; none if the header tells all."""
    whole = Part(0, len(data))
    firsts = [_first_sample_from(data, whole, int(share * len(data))) for share in _SAMPLED]
    found = [first for first in firsts if first is not None]
    if found == sorted(found) and not _understates(data, whole):
        return []
    starts = [match.start() for match in _START.finditer(data)]
    return [
        _unmeasured(data, part) if _understates(data, part) else part
        for part in (Part(*pair) for pair in pairwise([*starts, len(data)]))
    ]


def _understates(data: mmap, part: Part) -> bool:
    total = int.from_bytes(data[part.start : part.start + _TOTAL.stop][_TOTAL]) % 2**36
    syncs = _SYNC.finditer(data, max(part.start, part.stop - _SEARCHED_BYTES), part.stop)
    firsts = (_first_sample(data, part, match.start()) for match in reversed([*syncs]))
    return 0 < total <= next((first for first in firsts if first is not None), 0)


def _unmeasured(data: mmap, part: Part) -> Part:
    head = data[part.start : part.start + _TOTAL.start + 1]
    return Part(part.start + _TOTAL.stop, part.stop, head[:-1] + bytes([head[-1] & 0xF0, *[0] * 4]))


def _first_sample_from(data: mmap, part: Part, at: int) -> int | None:
    firsts = (
        _first_sample(data, part, m.start()) for m in _SYNC.finditer(data, at, at + _SEARCHED_BYTES)
    )
    return next((first for first in firsts if first is not None), None)


def _first_sample(data: mmap, part: Part, at: int) -> int | None:
    """The sample with which a frame starts, or None if these bytes are no frame header."""
    header = data[at : at + 16].ljust(16, b"\1")
    size_code, rate_code = divmod(header[2], 16)
    ones = 8 - (header[4] ^ 0xFF).bit_length()  # The number is coded as UTF-8 codes a character.
    rest = header[5 : 4 + ones]
    if not size_code or header[3] & 1 or ones in (1, 8) or any(byte >> 6 != 2 for byte in rest):
        return None
    length = (
        6 + len(rest) + {6: 1, 7: 2}.get(size_code, 0) + {12: 1, 13: 2, 14: 2}.get(rate_code, 0)
    )
    if _crc8(header[:length]):
        return None
    number = header[4] & 0x7F >> ones
    for byte in rest:
        number = number << 6 | byte & 0x3F
    block = int.from_bytes(data[part.start + 10 : part.start + 12])
    return number if header[1] & 1 else number * block


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (0x107 if crc & 0x80 else 0)
    return crc
