"""Numbers that a model's output lacks. While a file is read they are NaN, and none is stored."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.formats.document import Document, Record
from musicdb.formats.fields import as_label
from musicdb.formats.predictions.names import number_in
from musicdb.formats.spreadsheets.rows import SPREADSHEET_ERRORS
from musicdb.formats.tables.sheets import read_sheet
from musicdb.formats.tables.values import MISSING, MISSING_NUMBER
from musicdb.formats.timed import Roles, renamed
from musicdb.messages import abridged

GAP = "nan"

_OTHERS = "#NA missing undefined nan(ind) 1.#IND 1.#QNAN 1.#INF inf .inf infinity ∞ masked --- NaN%"
_SPELLINGS = frozenset(
    text.lower() for text in ("", *MISSING, *MISSING_NUMBER, *SPREADSHEET_ERRORS, *_OTHERS.split())
)
_WORDS = ("none", "nil", "unknown", "missing", "undefined")
"""These may be classes, so they are missing only among numbers."""

_NAMED = 4


def is_missing(cell: str) -> bool:
    """Where a number should be."""
    text = cell.lower()
    return text in _SPELLINGS or (text[0] in "+-" and text[1:] in _SPELLINGS)


def is_nan(number: float | None) -> bool:
    return number is not None and math.isnan(number)


def gaps_among(cells: Iterable[str]) -> set[str]:
    """The texts that stand for a missing number, if all the others are numbers."""
    texts = set(cells)
    gaps = set(filter(is_missing, texts))
    if gaps == texts:
        return gaps if {text.lower() for text in gaps}.isdisjoint(_WORDS) else set()
    return gaps if gaps and all(number_in(text) is not None for text in texts - gaps) else set()


class MissingNumbers:
    """Those of one file, by the names of their pieces. A file of one piece has the name None.

    ``labels`` has the labels of timed rows that lack a number, and ``undecided`` those of which
    nothing can be said as a result.
    """

    def __init__(self) -> None:
        self.labels = defaultdict[str | None, set[str]](set)
        self.undecided = defaultdict[str | None, set[str]](set)
        self._told: dict[str | None, None] = {}
        self._columns_by_file = defaultdict[str, set[str]](set)
        self._unsure_lines: set[int] = set()

    def note(self, name: str | None, undecided: str | None = None) -> None:
        self._told[name] = None
        if undecided:
            self.undecided[name].add(undecided)

    def mark_cells(self, document: Document) -> None:
        """Before timed rows are read, give their missing numbers the spelling of a curve's gaps."""
        sheet = read_sheet(document)
        layout = Roles.named(renamed(document, sheet.header))
        rows = [row for row in sheet.rows if layout.cell(row, layout.start or "start")]
        value_at, sure_at = layout.roles.get("label"), layout.roles.get("confidence")
        self._unsure_lines = {r.number for r in rows if sure_at and is_missing(r.cell(sure_at))}
        for at in (*layout.others, *filter(None, [value_at])):
            gaps = gaps_among(row.cell(at) for row in rows) - ({""} if at == value_at else set())
            for row in rows if gaps else ():
                if row.cell(at) in gaps:
                    row.cells.extend([""] * (at + 1 - len(row.cells)))
                    row.cells[at] = GAP
                    label = layout.others.get(at) or document.options.get("label", "Event")
                    self._columns_by_file[layout.cell(row, "file")].add(as_label(label))
                    document.memo["has gaps"] = True

    def mark_fields(self, document: Document, records: Sequence[Record]) -> None:
        """The same for the fields of any format. A missing confidence becomes NaN."""
        values = defaultdict[str, set[str]](set)
        for record in records:
            for field in record.fields:
                values[field.label].add(field.value)
        gaps = {label: gaps_among(own) - {""} for label, own in values.items()}
        for file, labels in self._columns_by_file.items():
            self.labels[document.name_of_audio(file) if file else None] |= labels
        for record in records:
            for at, field in enumerate(record.fields):
                if field.value in gaps[field.label]:
                    record.fields[at] = field = replace(field, value=GAP)
                    self.labels[record.name].add(field.label)
                if field.line in self._unsure_lines:
                    record.fields[at] = replace(field, confidence=math.nan)
                    self.note(record.name)

    def tell(self, document: Document) -> None:
        def some(names: Iterable[str | None]) -> str:
            listed = [name for name in names if name]
            return (
                f"{len(listed):,} piece(s): {abridged(listed, _NAMED)}" if listed else "its piece"
            )

        cause = "numbers are missing (empty, NaN or the like)"
        if self.undecided:
            labels = ", ".join(sorted(set().union(*self.undecided.values()))[:_NAMED])
            document.notes.append(f"{cause}, so {labels} is left out for {some(self.undecided)}")
        if others := [name for name in self._told if name not in self.undecided]:
            document.notes.append(f"{cause}; kept what the rest says of {some(others)}")


def without_nan(fields: Iterable[Field]) -> list[Field]:
    return [replace(f, confidence=None) if is_nan(f.confidence) else f for f in fields]
