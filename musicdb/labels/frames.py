"""The frames of a curve as arrays, and those arrays as bytes."""

from __future__ import annotations

import hashlib
import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.spans import Span

_HEADER = struct.Struct("<I?B6I")
"""The width of the texts, ``joins_equal``, the confidences' decimals, and each column's bytes."""

_AS_FLOATS = 255


@dataclass(frozen=True)
class Frames:
    """Intervals in rising order, each with a value as it was spelled.

    A frame that is not ``voiced`` is a gap. ``lines`` count from that of the first frame. If
    ``joins_equal``, neighbours with one value are one field.
    """

    starts: np.ndarray
    ends: np.ndarray
    texts: np.ndarray
    voiced: np.ndarray
    lines: np.ndarray
    confidences: np.ndarray | None = None
    joins_equal: bool = False

    @classmethod
    def of_fields(cls, fields: Sequence[Field]) -> Frames:
        """A frame for each field."""
        times = np.array([field.span for field in fields], float)
        lines = np.array([field.line or 0 for field in fields], np.int64)
        sure = np.array([field.confidence for field in fields], float)
        return cls(
            times[:, 0].copy(),
            times[:, 1].copy(),
            np.array([field.value.encode() for field in fields]),
            np.ones(len(fields), bool),
            lines - lines[0],
            None if np.isnan(sure).all() else sure,
        )

    @cached_property
    def values(self) -> np.ndarray:
        """Each frame's number, or NaN."""
        return np.where(self.voiced, _numbers_of(self.texts), np.nan)

    @property
    def written_numbers(self) -> np.ndarray:
        """Also those of gaps, where a pitch tracker may write its guess as a negative number."""
        return _numbers_of(self.texts)

    @property
    def decimals(self) -> int:
        """The most that any value is written with."""
        points = np.char.find(self.texts, b".")
        return int(np.where(points < 0, 0, np.char.str_len(self.texts) - points - 1).max())

    def until_next(self, grid: np.ndarray, hop: float) -> Frames:
        """Each frame up to the next time of ``grid``, or for one hop where frames are missing."""
        following = np.append(grid, np.inf)[np.searchsorted(grid, self.starts, "right")]
        ends = np.where(following < self.starts + 2 * hop, following, (self.starts + hop).round(9))
        return replace(self, ends=ends)

    def with_gaps(self, *, is_pitch: bool) -> Frames:
        """What is no number is a gap, and so is a pitch of zero or less."""
        voiced = self.values > 0 if is_pitch else ~np.isnan(self.values)
        return replace(self, voiced=voiced).with_numbers(self.values)

    def with_numbers(self, numbers: np.ndarray) -> Frames:
        """Given what the texts have been parsed to, since that is slow."""
        self.__dict__["values"] = np.where(self.voiced, numbers, np.nan)
        return self

    def mean(self, within: Span = (0.0, math.inf)) -> float:
        """Weighted by time. It is NaN if no value holds ``within`` these seconds."""
        seconds = np.minimum(self.ends, within[1]) - np.maximum(self.starts, within[0])
        counted = self.voiced & (seconds > 0)
        if not counted.any():
            return math.nan
        return float((self.values[counted] * seconds[counted]).sum() / seconds[counted].sum())

    @cached_property
    def runs(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last frame of each field."""
        texts, voiced = self.texts, self.voiced
        goes_on = np.zeros(len(texts) + 1, bool)
        if self.joins_equal:
            touch = (self.starts[1:] == self.ends[:-1]) & voiced[1:] & voiced[:-1]
            goes_on[1:-1] = (texts[1:] == texts[:-1]) & touch
        return np.flatnonzero(voiced & ~goes_on[:-1]), np.flatnonzero(voiced & ~goes_on[1:])

    def fields(self, like: Field) -> list[Field]:
        """With all that ``like`` says of their label and their source, and from its line on."""
        first, last = self.runs
        sure = np.full(len(first), np.nan) if self.confidences is None else self.confidences[first]
        columns = self.texts[first], self.starts[first], self.ends[last], sure, self.lines[first]
        return [
            Field(
                like.label, text.decode(), start, end, like.comment, like.annotator,
                None if math.isnan(confidence) else confidence, None, like.origin,
                like.line and like.line + line, like.opinion, like.copies,
            )
            for text, start, end, confidence, line in zip(
                *(column.tolist() for column in columns), strict=True
            )
        ]  # fmt: skip

    def digest(self) -> str:
        """Equal for frames that make the same fields."""
        first, last = self.runs
        parts = [self.starts[first], self.ends[last]]
        parts += [] if self.confidences is None else [self.confidences[first]]
        parts.append(self.texts[first].astype(f"S{np.char.str_len(self.texts[first]).max()}"))
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()[:16]

    def spans(self, chosen: np.ndarray) -> list[Span]:
        """The time of the chosen frames, touching ones joined."""
        starts, ends = self.starts[chosen & self.voiced], self.ends[chosen & self.voiced]
        is_break = np.ones(len(starts) + 1, bool)
        is_break[1:-1] = starts[1:] > ends[:-1]
        return [*zip(starts[is_break[:-1]].tolist(), ends[is_break[1:]].tolist(), strict=True)]

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and values. A NaN starts each gap."""
        is_apart = (
            self.starts[1:] - self.ends[:-1] > (self.ends - self.starts)[:-1] / 10
        )  # no rounding
        before = np.flatnonzero(is_apart & self.voiced[:-1])
        times = np.insert(self.starts, before + 1, self.ends[before])
        return times, np.insert(self.values, before + 1, np.nan)

    def to_bytes(self) -> bytes:
        """Nothing is rounded. Times on a grid have few second differences, which pack well."""
        starts, ends = self.starts.view(np.int64), self.ends.view(np.int64)
        counts = [
            np.diff(starts, 2, prepend=[0, 0]),
            ends - np.append(starts[1:], 0),
            np.diff(self.lines, prepend=0),
        ]
        decimals, sure = _as_whole(self.confidences)
        columns = [zlib.compress(column.astype("<i8").tobytes(), 1) for column in counts]
        columns += [_by_place(self.voiced), _by_place(self.texts), _by_place(sure)]
        sizes = map(len, columns)
        return b"".join(
            [_HEADER.pack(self.texts.itemsize, self.joins_equal, decimals, *sizes), *columns]
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Frames:
        width, joins_equal, decimals, *sizes = _HEADER.unpack_from(data)
        cuts = pairwise(accumulate(sizes, initial=_HEADER.size))
        *counts, voiced, texts, sure = (zlib.decompress(data[a:b]) for a, b in cuts)
        steps, slacks, lines = (np.frombuffer(column, "<i8") for column in counts)
        starts, whole = steps.cumsum().cumsum(), _from_places(sure, "<i8")
        confidences = whole.view("<f8") if decimals == _AS_FLOATS else whole / 10.0**decimals
        return cls(
            starts.view(float),
            (slacks + np.append(starts[1:], 0)).view(float),
            _from_places(texts, f"S{width}"),
            _from_places(voiced, "?"),
            lines.cumsum(),
            confidences if sure else None,
            joins_equal,
        )


def _numbers_of(texts: np.ndarray) -> np.ndarray:
    """NaN for a text that is no finite number."""
    try:
        numbers = texts.astype(float)
    except ValueError:
        numbers = np.array([parse_number(text.decode()) for text in texts.tolist()], float)
    return np.where(np.isinf(numbers), math.nan, numbers)


def _as_whole(numbers: np.ndarray | None) -> tuple[int, np.ndarray]:
    """How many decimals they have, and the numbers without their point; else their bits."""
    if numbers is None:
        return 0, np.zeros(0, "<i8")
    for decimals in range(10) if (np.abs(numbers) < 1e6).all() else ():
        whole = (numbers * 10.0**decimals).round()
        if (whole / 10.0**decimals == numbers).all():
            return decimals, whole.astype("<i8")
    return _AS_FLOATS, numbers.astype("<f8").view("<i8")


def _by_place(items: np.ndarray) -> bytes:
    """All first bytes, then all second ones, and so on, each with a Huffman code of its own."""
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    places = np.ascontiguousarray(items).view(np.uint8).reshape(-1, items.itemsize).T
    blocks = (packer.compress(place.tobytes()) + packer.flush(zlib.Z_BLOCK) for place in places)
    return b"".join([*blocks, packer.flush()])


def _from_places(data: bytes, kind: str) -> np.ndarray:
    places = np.frombuffer(data, np.uint8).reshape(np.dtype(kind).itemsize, -1)
    return np.frombuffer(places.T.tobytes(), kind)
