"""Pieces as rows of a table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span
from musicdb.annotations.syntax import render_interval
from musicdb.annotations.vocabulary import describe
from musicdb.query.groups import Grouping, fields_of, terms_of
from musicdb.query.stand_ins import COLUMN, predicted_cell
from musicdb.query.subjects import Subject
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

BETWEEN_FIELDS = " | "
_LENGTH = Subject("fields", describe("Length"))


class Columns:
    """The cells of named columns: ``id``, ``audio``, labels, ``Split.NAME``, or conditions.

    With ``or_predicted``, a last column names the labels whose cells hold predictions.
    """

    def __init__(self, store: Store, names: Sequence[str], *, or_predicted: bool = False) -> None:
        self._or_predicted = or_predicted
        self._columns = [
            None if label_key(name) == "audio" else Grouping(store, name, or_predicted=or_predicted)
            for name in names
        ]
        self.names = [column.name if column else "audio" for column in self._columns]
        self.names += [COLUMN] * or_predicted
        self.labels = [label for column in self._columns if column for label in column.labels]
        self.hints = [column.absence for column in self._columns if column and column.absence]

    def cells(self, piece: Piece) -> list[str]:
        """A repeated label's values share a cell, each with its interval."""
        cells = [self._cell(column, piece) for column in self._columns]
        if self._or_predicted:
            cells.append(predicted_cell(f for c in self._columns if c for f in c.fields(piece)))
        return cells

    def _cell(self, column: Grouping | None, piece: Piece) -> str:
        if column is None:
            return str(piece.audio or "")
        subject = column.subject
        if subject is None or subject.kind in ("id", "split"):
            return BETWEEN_FIELDS.join(column.of(piece))
        fields = fields_of(piece, subject)
        if subject.confidence:
            return _join(f"{f.confidence:.4g}" for f in fields if f.confidence is not None)
        if not fields and subject == _LENGTH and piece.audio and piece.length:
            return format_number(round(piece.length, 3))
        if not subject.is_whole:
            return _join(", ".join(terms_of(field, subject)) for field in fields)
        return _join(f"{field.value} {render_interval(field)}".strip() for field in fields)


def label_cells(piece: Piece, labels: Sequence[str], within: Span) -> list[str]:
    """For each label, the values that hold at some time ``within``."""
    values: dict[str, list[str]] = {}
    for field in piece.annotations:
        if _overlaps(field, within):
            values.setdefault(field.label, []).append(field.value)
    return [_join(values.get(label, ())) for label in labels]


def predicted_within(piece: Piece, within: Span) -> str:
    """The labels whose ``label_cells`` hold predictions."""
    return predicted_cell(field for field in piece.annotations if _overlaps(field, within))


def _join(texts: Iterable[str]) -> str:
    return BETWEEN_FIELDS.join(dict.fromkeys(filter(None, texts)))


def _overlaps(field: Field, within: Span) -> bool:
    start, end = field.span or within
    return within[0] <= start < within[1] if start == end else start < within[1] and within[0] < end
