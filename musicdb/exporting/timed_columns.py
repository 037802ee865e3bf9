"""The times of an excerpt's timed fields, as cells of its manifest."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from musicdb.annotations.annotators import rater
from musicdb.annotations.field import MARK, Field
from musicdb.annotations.spans import Span
from musicdb.annotations.syntax import render_interval
from musicdb.labels.curves import PackedCurve
from musicdb.query.outputs.columns import BETWEEN_FIELDS
from musicdb.store.database import Store
from musicdb.store.pieces import Piece


def shifted(field: Field, within: Span) -> Field:
    """The field, cut to these seconds and timed from their start."""
    if field.span is None:
        return field
    first, last = within
    start, end = (round(min(max(time, first), last) - first, 9) for time in field.span)
    return replace(field, start=start, end=end)


class TimedColumns:
    """A label that only marks time has the times in its own column.

    A timed label with values keeps these in its column, and has a further one of ``names`` with
    each value and its times. A curve has none. ``with_times`` names the columns of both sorts.
    """

    def __init__(self, store: Store, pieces: Iterable[Piece]) -> None:
        self._label_of = store.definitions.label
        marks, valued, curves = set[str](), dict[str, None](), set[str]()
        for field in (field for piece in pieces for field in piece.annotations):
            if isinstance(field, PackedCurve):
                curves.add(field.label)
            elif self._is_mark(field):
                marks.add(field.label)
            elif field.span:
                valued[field.label] = None
        self._valued = [label for label in valued if label not in curves]
        self.names = [f"{label} (times)" for label in self._valued]
        self.with_times = {*marks, *self.names}

    def with_marks_timed(self, fields: Sequence[Field], within: Span) -> list[Field]:
        """The fields, with one that lists the times in place of each label's marks."""
        marks, others = defaultdict(list), []
        for field in fields:
            if self._is_mark(field):
                marks[field.label].append(field)
            else:
                others.append(field)
        return others + [Field(label, self._cell(own, within)) for label, own in marks.items()]

    def cells(self, fields: Sequence[Field], within: Span) -> list[str]:
        """Those of the further columns, from the fields that hold ``within`` these seconds."""
        found = defaultdict(list)
        for field in fields:
            found[field.label].append(field)
        return [self._cell(found[label], within) for label in self._valued]

    def _is_mark(self, field: Field) -> bool:
        if field.span:
            return field.value in (MARK, "")
        return field.value == MARK and self._label_of(field.label).kind == "timed"

    def _cell(self, fields: Sequence[Field], within: Span) -> str:
        """Each annotator's fields in order of time, with the name if there are several."""
        is_signed, texts = len({*map(rater, fields)}) > 1, []
        for field in sorted(fields, key=lambda field: (rater(field), field.span or within)):
            timed = field if field.span else replace(field, start=within[0], end=within[1])
            times = render_interval(shifted(timed, within))
            text = times.removeprefix("@ ") if self._is_mark(field) else f"{field.value} {times}"
            name = field.opinion or field.annotator
            texts.append(f"{text} ({name})" if is_signed and name else text)
        return BETWEEN_FIELDS.join(texts)
