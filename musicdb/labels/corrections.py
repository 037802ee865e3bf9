"""A few signed fields that mend a track belong to that track, and are no opinion of their own."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.annotations.annotators import rater
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.spans import intersect, total, unite
from musicdb.labels.times import SLIVER, is_point, lies_in


def is_correction(fields: Sequence[Field], track: Sequence[Field]) -> bool:
    """Whether they are at most half as many as the track's, and lie mostly where it has nothing.

    A second annotator would mark many of the same events, or much of the same time.
    """
    if not 0 < 2 * len(fields) <= len(track) or not all(f.span for f in (*fields, *track)):
        return False
    if all(map(is_point, fields)):
        times = [field.start or 0.0 for field in track if is_point(field)]
        near = unite((time - SLIVER, time + SLIVER) for time in times)
        again = sum(lies_in(field.start or 0.0, near) for field in fields)
        return 2 * len(times) > len(track) and 2 * again < len(fields)
    ours, theirs = (unite(f.span for f in side if f.span) for side in (fields, track))
    return 2 * total(intersect(ours, theirs)) < total(ours) and total(theirs) > 0


def corrected_labels(fields: Sequence[Field], signer: str | None) -> list[str]:
    """The labels of a piece in which the signer's fields correct the unsigned track."""
    name = fold(signer or "")
    own = {f.key: f.label for f in fields if name and f.span and rater(f) == name}

    def given(key: str, by: str) -> list[Field]:
        return [field for field in fields if field.key == key and rater(field) == by]

    return [label for key, label in own.items() if is_correction(given(key, name), given(key, ""))]
