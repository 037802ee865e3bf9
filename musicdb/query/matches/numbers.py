"""A piece's number under a label: the one that tables show, or the mean, the least or the most."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

from musicdb.annotations.annotators import rater
from musicdb.annotations.field import Field
from musicdb.annotations.meaning import meaning, type_of
from musicdb.annotations.measures import UNITS, Measure, read_duration
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import Label
from musicdb.labels.curves import PackedCurve, unpacked
from musicdb.labels.kinds import amount
from musicdb.labels.reference import mean_rating
from musicdb.labels.times import cut_to
from musicdb.query.subjects import Subject
from musicdb.query.value_names import fields_of, terms_of
from musicdb.store.pieces import Piece

_NUMBER = Label("", type="number")


class Numbers:
    """Those of a subject whose values have these ``units``. Several are turned into base units.

    ``passed_over`` gathers the values that were no numbers.
    """

    def __init__(self, subject: Subject, units: list[str]) -> None:
        self._subject, self._converts = subject, len(units) > 1
        self._unit = "" if not units else UNITS[units[0]][0] if self._converts else units[0]
        self.passed_over: set[str] = set()

    def of(self, piece: Piece, function: str | None, within: list[Span] | None) -> float | None:
        """``function`` is ``mean``, ``min`` or ``max``; or None for the number that tables show."""
        fields = fields_of(piece, self._subject)
        if not fields and self._subject.label.key == "length" and piece.audio:
            return piece.length
        if within is not None or self._subject.confidence:
            fields = unpacked(fields) if within is None else cut_to(unpacked(fields), within)
        fields = [number for field in fields for number in self._numbers(field, function)]
        if function in ("min", "max"):
            return _extreme(fields, is_least=function == "min")
        mean = mean_rating(_NUMBER, fields, every=function == "mean")
        return mean.number if mean else None

    def bound(self, text: str) -> float | None:
        """A number to compare them with, in their unit."""
        label = self._subject.label
        found = meaning(label if type_of(label) == "duration" else _NUMBER, text, is_asked=True)
        if not (found and found.measure):
            return read_duration(text)
        has_units = found.measure.unit and self._unit
        return found.measure.in_units().get(self._unit) if has_units else found.measure.number

    def _numbers(self, field: Field, function: str | None) -> Iterator[Field]:
        """A field for each number of this one."""
        if isinstance(field, PackedCurve):
            yield field
        elif self._subject.confidence:
            if field.confidence is not None:
                yield replace(field, value=repr(field.confidence))
        else:
            for term in terms_of(field, self._subject)[: None if function else 1]:
                if (measure := self._measure(term)) is None:
                    self.passed_over.add(term)
                else:
                    number = (measure.in_base_unit if self._converts else measure).number
                    yield replace(field, value=repr(number))

    def _measure(self, term: str) -> Measure | None:
        """A date is its year."""
        label = self._subject.label
        found = meaning(label, term)
        if found and found.days and not found.measure:
            return Measure(found.days.first // 10_000)
        return amount(label, term)


def _extreme(fields: list[Field], *, is_least: bool) -> float | None:
    """Of ratings of the whole piece; or over time, the mean of each annotator's."""
    pick, each = min if is_least else max, dict[str, list[float]]()
    whole = [field for field in fields if field.span is None]
    for field in whole or fields:
        numbers = field.summary[:2] if isinstance(field, PackedCurve) else [float(field.value)]
        each.setdefault("" if whole else rater(field), []).extend(numbers)
    return fmean(map(pick, each.values())) if each else None
