"""Curves in queries: the time for which they pass a test."""

from __future__ import annotations

import json
import math
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from musicdb.annotations.spans import Span
from musicdb.labels.curves import frames_in

if TYPE_CHECKING:
    import numpy as np

    from musicdb.labels.frames import Frames

Range = tuple[float, float]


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
