"""A table's columns as labels, and their cells as fields."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from musicdb.annotations.annotators import MODEL, NO_PREDICTION, PREDICTED_COLUMN
from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.vocabulary import describe
from musicdb.formats.document import Document
from musicdb.formats.fields import annotator_name, as_label, column_map, usual_label
from musicdb.formats.spreadsheets.decimals import normalise_numbers
from musicdb.formats.spreadsheets.rows import SAMPLE
from musicdb.formats.tables.annotators import AnnotatorColumns, is_judgement
from musicdb.formats.tables.lengths import settle_lengths
from musicdb.formats.tables.values import fields_of, missing_marks, with_lists, with_words
from musicdb.messages import option

UNNAMED = ("", "Unnamed: 0")
"""What pandas calls its column of row numbers."""

_SOME_MODEL = f"{MODEL}unknown"
_CODED = 100
"""Added to the rank of a column that has numbers for names, such as FMA's genre ids."""


class Columns:
    """``cells`` are by column, and cleaned. ``labels`` omits the columns that give no field."""

    def __init__(
        self,
        document: Document,
        header: list[str],
        cells: Sequence[list[str]],
        delimiter: str | None = None,
        naming: Iterable[int] = (),
        *,
        is_long: bool = False,
        has_times: bool = False,
    ) -> None:
        """The ``naming`` columns give ids or audio, and no field unless they are titles or such."""
        self.header, self.cells = header, list(cells)
        self.labels = _labels(document, header, cells)
        for at in naming:
            if describe(self.labels.get(at, "")).kind != "text":
                self.labels.pop(at, None)
        self._predicted = self._take_predicted()
        self._signed = _signed(self.labels.values())
        self._drop_missing(document)
        normalise_numbers(document, delimiter, header, self.labels, self.cells)
        settle_lengths(document, header, self.labels, self.cells)
        for at, label in self.labels.items():
            self.cells[at] = with_lists(label, self.cells[at])
            if words := document.options.get("values"):
                self.cells[at] = with_words(label, self.cells[at], words)
        self.annotators = AnnotatorColumns(
            document, self.labels, list(cells), self.cells, is_long=is_long, has_times=has_times
        )

    def fields(self, index: int, line: int | None) -> list[Field]:
        """Those of one row."""
        fields = [
            field
            for at, label in self.labels.items()
            if (cell := self.cells[at][index])
            for field in fields_of(label, cell, line)
        ]
        if self._signed:
            fields = [replace(f, **self._signed.get(f.label, {})) for f in fields]
        if self._predicted:
            named = _keys_in(self._predicted[index])
            fields = [replace(f, annotator=_SOME_MODEL) if f.key in named else f for f in fields]
        if not self.annotators:
            return fields
        pairs = zip(fields, self.annotators.stamped(fields, index), strict=True)
        return [stamped if is_judgement(plain.label) else plain for plain, stamped in pairs]

    def _take_predicted(self) -> list[str]:
        """The column in which our own tables name the labels whose values are a model's."""
        keys = {describe(label).key for label in self.labels.values()}
        for at, label in self.labels.items():
            if label == PREDICTED_COLUMN:
                named = set().union(*map(_keys_in, set(self.cells[at]))) - {NO_PREDICTION}
                if named <= keys:
                    del self.labels[at]
                    return self.cells[at]
        return []

    def _drop_missing(self, document: Document) -> None:
        in_texts: set[str] = set()
        for at, label in self.labels.items():
            if marks := missing_marks(label, self.cells[at]):
                self.cells[at] = ["" if cell in marks else cell for cell in self.cells[at]]
                in_texts |= marks if describe(label).kind == "text" else set()
        if in_texts:
            marks_shown = ", ".join(sorted(in_texts))
            document.notes.append(f"took {marks_shown} for a missing value, not for a name")


def _signed(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A column headed `Mood@Kim` holds Kim's Mood."""
    parts = {label: [part.strip() for part in label.split("@")] for label in labels if "@" in label}
    return {
        label: {"label": as_label(own[0]), "annotator": annotator_name(own[1])}
        for label, own in parts.items()
        if len(own) == 2 and all(own) and " @ " not in label
    }


def _keys_in(cell: str) -> set[str]:
    return {describe(name).key for name in cell.split(",") if name.strip()}


def _labels(document: Document, header: list[str], cells: Sequence[list[str]]) -> dict[int, str]:
    """Each column's label. Of several names for one label, the best takes it."""
    mapping = column_map(document.options)
    if unused := mapping.keys() - set(map(label_key, header)):
        if unused == mapping.keys():
            document.unused.add("map")
        document.notes.append(
            option("column_map") + f" names no column here: {', '.join(sorted(unused))}"
        )
    usual = [
        (as_label(mapping[key]), -1)
        if (key := label_key(name)) in mapping
        else _usual(name, column)
        for name, column in zip(header, cells, strict=True)
    ]
    best: dict[str, int] = {}
    for label, rank in filter(None, usual):
        best[label] = min(rank, best.get(label, rank))
    labels = {}
    for at, (name, match) in enumerate(zip(header, usual, strict=True)):
        if name == "-" or mapping.get(label_key(name)) == "-":
            continue
        if name in UNNAMED and not at and cells[0] == list(map(str, range(len(cells[0])))):
            continue
        if match and match[1] == best[match[0]]:
            labels[at] = match[0]
        elif match and match[1] == 0:
            labels[at] = f"Original {match[0]}"
        else:
            labels[at] = as_label(name if label_key(name) else f"Column {at + 1}")
    return labels


def _usual(name: str, cells: list[str]) -> tuple[str, int] | None:
    match = usual_label(name)
    if match and match[1] and match[0] == "Genre":
        text = "".join(cells[:SAMPLE])
        return match[0], match[1] + _CODED * (bool(text) and not any(map(str.isalpha, text)))
    return match
