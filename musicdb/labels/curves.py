"""A number over time, held as one field until something asks for its values."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from musicdb.annotations.field import ANNOTATED, Field

if TYPE_CHECKING:
    from musicdb.labels.frames import Frames

NAME_START = "curve of "
_NAME = re.compile(rf"{NAME_START}([0-9]+) values \([0-9a-f]{{16}}\)")
_SUMMARY = struct.Struct("<3d?")


class Summary(NamedTuple):
    """What is known of a curve without unpacking it. The ``mean`` is weighted by time."""

    low: float
    high: float
    mean: float
    is_whole: bool


@dataclass(frozen=True, slots=True)
class PackedCurve(Field):
    """Its ``value`` names the ``data`` by their digest, so equal curves are equal fields."""

    data: bytes = field(default=b"", compare=False, repr=False)

    @classmethod
    def of(cls, like: Field, frames: Frames) -> list[Field]:
        """With the label, comment, annotator and line of ``like``. None if all frames are gaps."""
        first, last = frames.runs
        if not len(first):
            return []
        numbers = frames.values[frames.voiced]
        summary = numbers.min(), numbers.max(), frames.mean(), not (numbers % 1).any()
        name = f"{NAME_START}{len(first)} values ({frames.digest()})"
        span = float(frames.starts[first[0]]), float(frames.ends[last[-1]])
        data = _SUMMARY.pack(*summary) + frames.to_bytes()
        return [
            cls(like.label, name, *span, like.comment, like.annotator, line=like.line, data=data)
        ]

    @classmethod
    def named(cls, name: Field, data: bytes) -> PackedCurve:
        """The curve for which a stored field stands."""
        return cls(**{key: getattr(name, key) for key in Field.__slots__}, data=data)

    @property
    def summary(self) -> Summary:
        return Summary(*_SUMMARY.unpack_from(self.data))

    @property
    def frames(self) -> Frames:
        return frames_in(self.data)


def frames_in(data: bytes) -> Frames:
    from musicdb.labels.frames import Frames

    return Frames.from_bytes(data[_SUMMARY.size :])


def size_of(value: str) -> int | None:
    """How many fields the curve of this name has, or None if it names no curve."""
    found = _NAME.fullmatch(value) if value.startswith(NAME_START) else None
    return int(found[1]) if found else None


def count_of(values: Iterable[str]) -> int:
    """How many fields a user sees where those with these values are stored."""
    return sum(size_of(value) or value != ANNOTATED for value in values)


def unpacked(fields: Iterable[Field]) -> list[Field]:
    """With a field for each value of each curve."""
    return [
        part
        for whole in fields
        for part in (whole.frames.fields(whole) if isinstance(whole, PackedCurve) else (whole,))
    ]
