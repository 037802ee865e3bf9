"""Pieces as rows of a table."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice

from musicdb.annotations.annotators import PREDICTED_COLUMN, predicted_cell
from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span
from musicdb.annotations.syntax import render_interval
from musicdb.annotations.vocabulary import describe
from musicdb.labels.curves import unpacked
from musicdb.labels.times import ALWAYS, holds_during
from musicdb.query.groups import Grouping
from musicdb.query.hints import logger, warn
from musicdb.query.outputs.averages import Averages
from musicdb.query.rows import SelectedRows
from musicdb.query.subjects import Subject
from musicdb.query.value_names import fields_of, terms_of
from musicdb.store.database import Store
from musicdb.store.fields import has_accepted
from musicdb.store.pieces import PREDICTED, Piece, with_changes_held

BETWEEN_FIELDS = " | "
_LENGTH = Subject("fields", describe("Length"))


class Columns:
    """The cells of named columns: ``id``, ``audio``, labels, ``Split.NAME``, amounts or conditions.

    Where any may hold predictions, a last column names the labels of the cells that do.
    ``amounts`` is that of the selection whose pieces are shown.
    """

    def __init__(
        self,
        store: Store,
        names: Sequence[str],
        amounts: Callable[[str], Mapping[str, float | None]],
        *,
        or_predicted: bool = False,
    ) -> None:
        self._store, self._averages = store, Averages(store)
        self._columns = [
            None
            if label_key(name) == "audio"
            else Grouping(store, name, or_predicted=or_predicted, amounts=amounts)
            for name in names
        ]
        self.names = [column.name if column else "audio" for column in self._columns]
        self.labels = [label for column in self._columns if column for label in column.labels]
        annotated = (name for c in self._columns if c and c.goes_by_fields for name in c.labels)
        self._may_be_predicted = or_predicted or has_accepted(store, annotated)
        if self._may_be_predicted:
            self.names.append(PREDICTED_COLUMN)
        for column in self._columns:
            if column and column.absence:
                logger.warning(column.absence)

    def cells(self, piece: Piece, within: Span | None = None) -> list[str]:
        """A repeated label's values share a cell: all with their intervals, or those ``within``."""
        cells = [self._cell(column, piece, within) for column in self._columns]
        if self._may_be_predicted:
            fields = (field for own in self._columns if own for field in own.fields(piece))
            cells.append(predicted_cell(_during(fields, within)))
        return cells

    def over_time(self, piece: Piece) -> Callable[[Span], dict[str, str]]:
        """A function that gives the cells for some of a piece's time, by their columns' names."""
        lasting = with_changes_held(self._store, piece)
        return lambda within: dict(zip(self.names, self.cells(lasting, within), strict=True))

    def tell(self) -> None:
        """Warn of the means that the cells have held."""
        for note in self._averages.notes:
            warn(note)

    def _cell(self, column: Grouping | None, piece: Piece, within: Span | None) -> str:
        if column is None:
            return str(piece.audio or "")
        subject = column.subject
        if subject is None or subject.kind in ("id", "split") or subject.is_numeral:
            found = column.memberships(piece)
            return _join(name for name, own in found if own is None or _during([own], within))
        fields = fields_of(piece, subject)
        is_plain = subject.kind == "fields" and subject.is_whole and not subject.confidence
        fields = self._averages.shown(fields, within or ALWAYS) if is_plain else unpacked(fields)
        fields = _during(fields, within)
        if subject.confidence:
            return _join(f"{f.confidence:.4g}" for f in fields if f.confidence is not None)
        if not fields and subject == _LENGTH and piece.audio and piece.length:
            return format_number(round(piece.length, 3))
        if not subject.is_whole:
            return _join(", ".join(terms_of(field, subject)) for field in fields)
        if within:
            return _join(field.value for field in fields)
        return _join(f"{field.value} {render_interval(field)}".strip() for field in fields)


def label_cells(
    fields: Iterable[Field], labels: Sequence[str], within: Span, averages: Averages
) -> list[str]:
    """For each label, the values that hold ``within`` these seconds."""
    found = defaultdict(list)
    for field in fields:
        found[field.label].append(field)
    shown = (averages.shown(found[label], within) for label in labels)
    return [_join(field.value for field in own if holds_during(field, within)) for own in shown]


def _during(fields: Iterable[Field], within: Span | None) -> list[Field]:
    """For a point, they are those that hold from it on."""
    if within and within[0] == within[1]:
        within = within[0], math.nextafter(within[0], math.inf)
    return [field for field in fields if within is None or holds_during(field, within)]


def _join(texts: Iterable[str]) -> str:
    return BETWEEN_FIELDS.join(dict.fromkeys(filter(None, texts)))


def telling_labels(selected: SelectedRows, usual: Sequence[str], most: int) -> list[str]:
    """See ``Selection.telling_labels``."""
    first = islice(selected.packed_pieces(), 200)
    sample = [f for piece in first for f in piece.annotations if f.start is None]
    present = list(dict.fromkeys(field.label for field in sample))
    asked = selected.compiler.conditions.asked
    wanted = [label for label in usual if label in present]
    wanted += [label for label in asked if label in present or label.startswith(PREDICTED)]
    return list(dict.fromkeys(wanted + (present[:3] if len(wanted) < 2 else [])))[:most]
