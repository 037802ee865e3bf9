"""Tables of frames that are not plain: a column for each frame, or a row of features."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from musicdb import limits
from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number
from musicdb.formats.fields import make_field
from musicdb.formats.numeric import hop_of
from musicdb.formats.rows import Row
from musicdb.formats.tables.values import MISSING

Spans = dict[int, tuple[float, float]]

_MOST_MEASURES = 30
_TIMED = re.compile(r"(?:(?:sample|frame|time|t)[ _]?)?([0-9]{1,9}(?:\.[0-9]+)?) ?(ms|s|sec)")


def frame_columns(header: Sequence[str]) -> Spans:
    """A column named by a time, such as `sample_15000ms`, holds until the next."""
    starts = {
        at: float(match[1]) / (1000 if match[2] == "ms" else 1)
        for at, name in enumerate(header)
        if (match := _TIMED.fullmatch(name.lower()))
    }
    times = list(starts.values())
    hop = hop_of(times)
    if hop is None or times != sorted(times) or times[-1] + hop > limits.SECONDS:
        return {}
    ends = [*times[1:], round(times[-1] + hop, 9)]
    return dict(zip(starts, zip(times, ends, strict=True), strict=True))


def frame_fields(label: str, spans: Spans, row: Row, annotator_at: int | None) -> list[Field]:
    annotator = row.cell(annotator_at)
    return [
        make_field(label, cell, span, annotator=annotator, line=row.number)
        for at, span in spans.items()
        if (cell := row.cell(at)) and cell not in MISSING
    ]


def are_features(columns: Collection[int], rows: Sequence[Row]) -> bool:
    """Whether a frame has many measures. As many activations would lie between 0 and 1."""
    if len(columns) <= _MOST_MEASURES:
        return False
    numbers = (parse_number(row.cell(at)) for row in rows[:20] for at in columns)
    return any(number is not None and not 0 <= number <= 1 for number in numbers)
