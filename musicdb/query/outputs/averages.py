"""One number for a piece or an excerpt, where a label has a curve or several raters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cache, partial

from musicdb.annotations.annotators import rater
from musicdb.annotations.field import Field
from musicdb.annotations.measures import Measure
from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span
from musicdb.labels.curves import PackedCurve, unpacked
from musicdb.labels.kinds import amount
from musicdb.labels.reference import mean_rating
from musicdb.labels.times import ALWAYS
from musicdb.query.kinds import averaged_over
from musicdb.query.subjects import Subject
from musicdb.store.database import Store


class Averages:
    """Takes the means for one table, and counts them, so that its reader can be told."""

    def __init__(self, store: Store) -> None:
        self._label_of = store.definitions.label
        self._averaged_over = cache(partial(averaged_over, store))
        self._counts = Counter[tuple[str, str]]()

    def apply_to(self, fields: Sequence[Field]) -> bool:
        """Whether these fields of one label and piece are shown as their mean."""
        if not (fields[1:] or (fields and isinstance(fields[0], PackedCurve))):
            return False
        time = self._averaged_over(Subject("fields", self._label_of(fields[0].label)))
        return time == "curve" or (time == "whole" and len({*map(rater, fields)}) > 1)

    def mean(self, fields: Sequence[Field], within: Span = ALWAYS) -> Measure | None:
        label = self._label_of(fields[0].label)
        if len({*map(rater, fields)}) > 1:
            self._counts[label.name, "is the mean of several raters"] += 1
        elif any(field.span for field in fields):
            self._counts[label.name, "is the mean of a curve"] += 1
        words = (f for f in fields if f.value and not isinstance(f, PackedCurve))
        if not all(amount(label, field.value) for field in words):
            self._counts[label.name, "has values that are no numbers, and were left out,"] += 1
        return mean_rating(label, fields, within)

    def shown(self, fields: Sequence[Field], within: Span = ALWAYS) -> list[Field]:
        """The fields to show in a cell: their mean as one, or else all of them."""
        if not self.apply_to(fields):
            return unpacked(fields)
        mean = self.mean(fields, within)
        text = mean and f"{format_number(float(f'{mean.number:.6g}'))} {mean.unit}".strip()
        return [Field(fields[0].label, text)] if text else []

    @property
    def notes(self) -> list[str]:
        return [f"{label} {how} in {n:,} row(s)" for (label, how), n in self._counts.items()]
