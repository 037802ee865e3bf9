"""A person's value takes the place of a model's accepted prediction."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from musicdb.annotations.annotators import is_model
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.spans import Span, complement, unite
from musicdb.annotations.vocabulary import twins
from musicdb.labels.times import ALWAYS, LabelOf, cut_to, held, is_point

SAME_EVENT = 0.07
"""Seconds within which two points are one event, as in the usual F-measure for beats."""

_TAPS, _LONGEST_PAUSE = 3, 2.5
"""So many points in a row, each within so many of the model's steps, redo their passage."""


def remains(
    label_of: LabelOf, fields: Sequence[Field], length: float | None, *, passages: bool = True
) -> list[list[Field]]:
    """What is left of each of a piece's fields. A person's own are always left whole.

    Without ``passages``, a person's point replaces only the model's point of the same event.
    """
    left = [[field] for field in fields]
    places = defaultdict(list)
    for at, field in enumerate(fields):
        if is_model(field.annotator):
            places[twins(field.key)].append(at)
    for keys, own in places.items():
        if manual := [f for f in fields if f.key in keys and _is_by_person(f)]:
            accepted = [fields[at] for at in own]
            # A change of key among the model's lasts until the next, whoever has marked that.
            both = [
                replace(f, annotator=None, opinion=None, origin=None) for f in (*manual, *accepted)
            ]
            lasting = held(label_of, both, length)[: len(manual)]
            free = complement(_touched(lasting, accepted, passages), math.inf)
            for at in own:
                left[at] = _outside(fields[at], free, length)
    return left


def _is_by_person(field: Field) -> bool:
    """A blank that nobody has signed is a form that was never filled in."""
    return not is_model(field.annotator) and bool(field.value or field.span or field.annotator)


def _touched(manual: list[Field], accepted: list[Field], passages: bool) -> list[Span]:
    spans = [field.span or ALWAYS for field in manual]
    points = sorted({f.start or 0.0 for f in manual if is_point(f) and f.value != ANNOTATED})
    theirs = sorted({field.start or 0.0 for field in accepted if is_point(field)})
    steps = [b - a for a, b in pairwise(theirs)]
    reach = min(SAME_EVENT, min(steps, default=1.0) / 2)  # never as far as a neighbour
    spans += [(time - reach, time + reach) for time in points]
    step = median(steps) if steps and passages else 0.0
    for run in zip(*(points[skip:] for skip in range(_TAPS)), strict=False):
        if all(b - a <= _LONGEST_PAUSE * step for a, b in pairwise(run)):
            spans.append((run[0] - step / 2, run[-1] + step / 2))
    return unite(spans)


def _outside(accepted: Field, free: list[Span], length: float | None) -> list[Field]:
    if accepted.span is not None:
        return cut_to([accepted], free) if free else []
    return cut_to([replace(accepted, start=0.0, end=length)], free) if length and free else []
