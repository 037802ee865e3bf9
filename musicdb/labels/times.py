"""The time for which a field holds."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from musicdb.annotations.annotators import is_predicted, rater
from musicdb.annotations.field import Field
from musicdb.annotations.meaning import type_of
from musicdb.annotations.spans import Span, intersect, total
from musicdb.annotations.vocabulary import Label

ALWAYS = (0.0, math.inf)

SLIVER = 0.05
"""Seconds by which a field may reach into its neighbour without being about that time."""

LabelOf = Callable[[str], Label]
"""Gives what a database's vocabulary says of a label."""


def holds_until_next(label: Label) -> bool:
    """Whether a point of this label is a change of its value, as a key's is, and no event."""
    if label.time:
        return label.time in ("intervals", "curve")
    return type_of(label) in ("key", "chord")


def held(label_of: LabelOf, fields: Sequence[Field], length: float | None) -> list[Field]:
    """The fields, with each change lasting until its annotator's next field or the piece's end.

    Where nothing says how long the piece is, its last change stays a point.
    """
    pointed = {field.label for field in fields if is_point(field)}
    if not (changing := {name for name in pointed if holds_until_next(label_of(name))}):
        return list(fields)
    starts = defaultdict(list)
    for field in sorted((f for f in fields if f.span), key=lambda f: f.start or 0.0):
        starts[_track(field)].append(field.start or 0.0)

    def until_next(field: Field) -> Field:
        own, start = starts[_track(field)], field.start or 0.0
        later = bisect_right(own, start)
        return replace(field, end=own[later] if later < len(own) else max(start, length or 0.0))

    return [until_next(f) if f.label in changing and is_point(f) else f for f in fields]


def _track(field: Field) -> tuple[str, str]:
    return field.label, rater(field) or (field.origin if is_predicted(field) else "") or ""


def is_point(field: Field) -> bool:
    return field.start is not None and field.end in (None, field.start)


def holds_during(field: Field, within: Span) -> bool:
    return overlaps(field.span or within, within)


def overlaps(span: Span, within: Span) -> bool:
    """A sliver counts only if it is most of the span, or most of the time asked about."""
    start, end = span
    if start == end:
        return within[0] <= start < within[1]
    shared = min(end, within[1]) - max(start, within[0])
    return shared > min(SLIVER, (end - start) / 2, (within[1] - within[0]) / 2)


def seconds_during(field: Field, spans: list[Span]) -> float:
    return total(intersect([field.span or ALWAYS], spans))


def cut_to(fields: Iterable[Field], spans: list[Span]) -> list[Field]:
    """What the fields say of that time. Those of the whole piece stay as they are."""
    if spans == [ALWAYS]:
        return list(fields)
    kept = []
    for field in fields:
        start, end = field.span or (0.0, 0.0)
        if start < end:
            kept += [replace(field, start=a, end=b) for a, b in intersect([(start, end)], spans)]
        elif field.span is None or lies_in(start, spans):
            kept.append(field)
    return kept


def lies_in(time: float, spans: list[Span]) -> bool:
    at = bisect_right(spans, (time, math.inf))
    return at > 0 and time <= spans[at - 1][1]
