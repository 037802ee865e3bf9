"""Curves in queries: the time for which they pass a test, and their values as arrays."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from musicdb.annotations.annotators import rater
from musicdb.annotations.field import Field
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import Label
from musicdb.labels.curves import PackedCurve, frames_in
from musicdb.labels.kinds import amount
from musicdb.labels.times import is_point

if TYPE_CHECKING:
    import numpy as np

    from musicdb.labels.frames import Frames

Range = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Curve:
    """One annotator's numbers over time in the piece ``id``.

    ``values[i]`` holds from ``times[i]`` seconds until the next time, and the last until ``end``.
    It is NaN in a gap, such as an unvoiced stretch. ``origin`` is the file that it came from.
    """

    id: str
    label: str
    annotator: str | None
    origin: str | None
    times: np.ndarray = field(repr=False, compare=False)
    values: np.ndarray = field(repr=False, compare=False)
    end: float


class CurveTest(NamedTuple):
    """A value passes if it lies in one of the ``ranges``, is among ``texts`` or has a ``part``.

    With ``of_confidence``, the ranges are those of its confidence.
    """

    ranges: tuple[Range, ...] = ((-math.inf, math.inf),)
    texts: tuple[str, ...] = ()
    part: str | None = None
    of_confidence: bool = False


def closed(low: float | None, high: float | None, *, is_strict: bool = False) -> Range:
    """The range that includes both its ends."""
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    if is_strict:
        return math.nextafter(low, math.inf), math.nextafter(high, -math.inf)
    return low, high


def curve_passes(test: str, low: float, high: float) -> bool | None:
    """For SQL: whether any value passes, as far as the least and the greatest can tell."""
    ranges, texts, part, of_confidence = _loaded(test)
    if of_confidence:
        return None
    if any(a <= end <= b for a, b in ranges for end in (low, high)):
        return True
    return None if texts or part or any(a <= high and low <= b for a, b in ranges) else False


def curve_holds(test: str, data: bytes) -> bool:
    """For SQL: whether any value passes."""
    frames = frames_in(data)
    return bool((_passing(_loaded(test), frames) & frames.voiced).any())


def curve_spans(test: CurveTest, data: bytes) -> list[Span]:
    """The time in which a curve passes."""
    frames = frames_in(data)
    return frames.spans(_passing(test, frames))


def curve_fields(test: CurveTest, data: bytes) -> list[tuple[float, float, str]]:
    """The start, the end and the value of each field of a curve that passes."""
    frames = frames_in(data)
    first, last = frames.runs
    chosen = _passing(test, frames)[first]
    first, last = first[chosen], last[chosen]
    texts = map(bytes.decode, frames.texts[first].tolist())
    return list(zip(frames.starts[first].tolist(), frames.ends[last].tolist(), texts, strict=True))


def _passing(test: CurveTest, frames: Frames) -> np.ndarray:
    import numpy as np

    ranges, texts, part, of_confidence = test
    passes = np.zeros(len(frames.starts), bool)
    for text in texts:
        passes |= frames.texts == text.encode()
    if part is not None:
        passes |= np.char.find(frames.texts, part.encode()) >= 0
    for low, high in ranges:
        if not of_confidence and (low, high) == (-math.inf, math.inf):
            passes[:] = True
        elif (numbers := frames.confidences if of_confidence else frames.values) is not None:
            passes |= (low <= numbers) & (numbers <= high)
    return passes


@lru_cache(maxsize=64)
def _loaded(test: str) -> CurveTest:
    ranges, texts, *rest = json.loads(test)
    return CurveTest(tuple(map(tuple, ranges)), tuple(texts), *rest)


def curves_of(piece: str, label: Label, fields: list[Field]) -> Iterator[Curve]:
    """Each packed curve, and one for each annotator's other timed numbers."""
    loose: dict[str, list[Field]] = {}
    for own in fields:
        if isinstance(own, PackedCurve):
            yield _curve(piece, own, own.frames)
        elif own.span and amount(label, own.value):
            loose.setdefault(rater(own), []).append(own)
    for track in loose.values():
        yield _curve(piece, track[0], _frames(label, sorted(track, key=lambda f: f.span or ())))


def _frames(label: Label, track: list[Field]) -> Frames:
    import numpy as np

    from musicdb.labels.frames import Frames

    frames = Frames.of_fields(track)
    are_points = np.array([*map(is_point, track[:-1]), False])
    frames.ends[are_points] = frames.starts[1:][are_points[:-1]]
    amounts = (amount(label, own.value) for own in track)
    return frames.with_numbers(np.array([found and found.number for found in amounts], float))


def _curve(piece: str, like: Field, frames: Frames) -> Curve:
    who = like.opinion or like.annotator
    return Curve(piece, like.label, who, like.origin, *frames.arrays(), float(frames.ends[-1]))
