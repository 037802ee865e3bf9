"""Rows of timed labels to fields, once it is known what each column holds."""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from musicdb.annotations.chords import read_chord
from musicdb.annotations.field import ANNOTATED, MARK, Field
from musicdb.annotations.fold import label_key
from musicdb.annotations.keys import are_keys, is_marked_as_keys, unmarked
from musicdb.annotations.numbers import format_number, parse_number, parse_time
from musicdb.annotations.syntax import parse_field
from musicdb.errors import FormatError
from musicdb.formats.curves import as_frames
from musicdb.formats.document import Document, Record
from musicdb.formats.fields import (
    column_key,
    column_map,
    make_field,
    one_line,
    read_confidence,
    seconds_per_unit,
)
from musicdb.formats.numeric import MOST
from musicdb.formats.spreadsheets.columns import ROLES
from musicdb.formats.spreadsheets.rows import Row, without_total
from musicdb.messages import hinted, option

_NAMED = re.compile(r"[^\W\d][^=#]{0,200}=( |$)")
_OF_EVENT = ("start", "time", "boundary", "end", "duration", "label")
_COUNTED = re.compile(r"(sample|frame|tick|bar|measure|beat|quarter|tatum)s?[)\]]$", re.IGNORECASE)
_NOTE = re.compile(r"[A-G][#b♯♭]?[0-8]")

_SECTION = re.compile(r"[A-G][0-4]?")
"""Sections are lettered from A on, too, and may be numbered: A, B1, C."""
_MOST_KEYS = 4
"""More different values than a piece has keys are chords, whatever the file is called."""

OPTIONS = ("encoding", "label", "columns", "sheet", "delimiter", "header", "time_unit", "rate")
COUNTED_UNITS = ("bars", "beats")
TIME_UNITS = ("s", "cs", "ms", "samples")
SECONDS_PER = {"s": 1.0, "cs": 0.01, "ms": 0.001}
"""For ``time_unit``. With ``samples``, times stay as they are until the ``rate`` is known."""


@dataclass(slots=True)
class Roles:
    """The column of each role in ``ROLES``, and ``others`` that are labels of their own.

    ``units`` gives seconds per unit where a time column is not in seconds. If ``rest`` is set,
    further cells belong to the label, and it is what stood between them. Times that are counted
    may be fractions, as in ``21/2``.
    """

    roles: dict[str, int]
    others: dict[int, str] = field(default_factory=dict)
    units: dict[str, float] = field(default_factory=dict)
    rest: str | None = None
    has_fractions: bool = False

    @classmethod
    def named(cls, names: Sequence[str]) -> Roles:
        """From a header, or from ``--columns``."""
        layout, order = cls({}), list(ROLES)
        keys = [column_key(name) for name in names]
        for key in sorted(set(keys) & ROLES.keys(), key=order.index):
            role, at = ROLES[key], keys.index(key)
            if layout.roles.setdefault(role, at) == at:
                layout.units[role] = seconds_per_unit(names[at])
        if "time" in layout.roles and layout.roles.keys() & {"end", "duration"}:
            layout.roles.setdefault("start", layout.roles["time"])
            layout.units.setdefault("start", layout.units["time"])
        taken = set(layout.roles.values())
        layout.others = {at: n for at, n in enumerate(names) if at not in taken and n.strip("-")}
        return layout

    @property
    def start(self) -> str | None:
        """The role of the column in which each row's time begins."""
        return next((role for role in ("start", "boundary", "time") if role in self.roles), None)

    def check_units(self, names: Sequence[str], options: Mapping[str, Any]) -> None:
        """Refuse a column of times whose name gives a unit that the options do not settle."""
        for role in ("start", "time", "boundary", "end", "duration"):
            name = names[self.roles[role]] if role in self.roles else ""
            if unit_named(name) and not options.keys() & {"time_unit", "rate"}:
                cause = f"the column {name!r} is not in seconds"
                raise FormatError(f"{cause}; give its `unit` or its `rate` in a layout")

    def cell(self, row: Row, role: str) -> str:
        at = self.roles.get(role)
        if role == "label" and at is not None and self.rest is not None:
            return self.rest.join(filter(None, row.cells[at:]))
        return row.cell(at)

    def span(self, row: Row) -> tuple[float, float]:
        start = self._seconds(row, self.start or "start")
        if "end" in self.roles:
            return start, self._seconds(row, "end")
        if "duration" in self.roles:
            return start, round(start + self._seconds(row, "duration"), 9)
        return start, start

    def _seconds(self, row: Row, role: str) -> float:
        if not (cell := self.cell(row, role)):
            raise FormatError(
                f"the row has no {role} time" if role != "time" else "the row has no time"
            )
        unit = self.units.get(role, 1.0)
        above, slash, below = cell.partition("/")
        if slash and self.has_fractions and parse_number(below):
            return round(parse_time(above) / parse_time(below) * unit, 9)
        return parse_time(cell) if unit == 1 else round(parse_time(cell) * unit, 9)


def unit_named(column: str) -> str | None:
    """What the end of a column's name says that it counts, if not seconds: ``time (bars)``."""
    found = _COUNTED.search(column)
    return f"{found[1].lower()}s" if found else None


def label_of_values(values: Iterable[str], default: str, said: str | None = None) -> str:
    """Key, Note or Chord if the values are such, else ``default``.

    What is ``said`` of the file decides where they could be either.
    """
    distinct = set(values) - {"", "end", "End"}
    chords = {value for value in distinct if _is_chord(value)}
    if is_marked_as_keys(distinct) or (are_keys(distinct) and _is_of_keys(distinct, said)):
        return "Key"
    if not chords or len(chords) < MOST * len(distinct):
        return default
    letters = sorted({chord[0] for chord in chords})
    lettered = "ABCDEFG".startswith("".join(letters)) and all(map(_SECTION.fullmatch, chords))
    if may_be_notes(chords) and said != "Chord":
        is_no_chord = any(chord[-1] in "012348" for chord in chords)
        if said == "Note" or (is_no_chord and not lettered):
            return "Note"
    return default if lettered and said != "Chord" else "Chord"


def _is_chord(value: str) -> bool:
    """Sections are lettered in lower case too."""
    return value == "X" or (value[0].isupper() and read_chord(value) is not None)


def may_be_notes(values: Iterable[str]) -> bool:
    """``C5``, ``E6`` and ``G7`` are chords and notes alike."""
    return all(map(_NOTE.fullmatch, values))


def _is_of_keys(values: set[str], said: str | None) -> bool:
    """Chords are often spelled as keys are, but never with `major` or `minor` in full."""
    in_full = any(value.lower().endswith(("major", "minor")) for value in values)
    return (in_full and said != "Chord") or (len(values) <= _MOST_KEYS and said == "Key")


def seconds_per_time(options: Mapping[str, Any]) -> float | None:
    """What the options make of the file's times, if they say. Bars and beats stay as they are."""
    unit, rate = options.get("time_unit"), options.get("rate")
    if unit in COUNTED_UNITS:
        return 1.0
    return 1 / rate if rate and unit in ("samples", None) else SECONDS_PER.get(unit or "")


def renamed(document: Document, header: Sequence[str]) -> list[str]:
    """The names of the columns: those that the options give, else the header's under ``map``."""
    mapping = column_map(document.options)
    names = document.options.get("columns") or header
    if mapping.keys().isdisjoint(map(label_key, names)):
        document.unused.add("map")
    return [mapping.get(label_key(name), name) for name in names]


def values_in(rows: Sequence[Row], layout: Roles) -> list[str]:
    kept = (row for row in rows if not (row.is_comment or row.fault or row.cell(0) == "\\"))
    return [layout.cell(row, "label") for row in kept]


def needs_label(layout: Roles, values: Sequence[str]) -> bool:
    """Whether its values lack a label: none is given by a column's name, a cell or the text."""
    has_values = "label" in layout.roles or not layout.others
    return has_values and "field" not in layout.roles and not are_named(values)


def are_named(values: Sequence[str]) -> bool:
    """Where one track must hold several labels, each of its texts is `Label= value`."""
    return bool(values) and all(map(_NAMED.match, values))


def read_rows(document: Document, rows: Sequence[Row], layout: Roles) -> list[Record]:
    """One record, or one for each piece if a column names files."""
    rows = without_total([row for row in rows if not row.is_comment], document.notes)
    values = values_in(rows, layout)
    named, label = are_named(values), document.options.get("label", "Event")
    if needs_label(layout, values):
        document.read_as = document.needed("label")
    else:
        document.unused.add("label")
    if unit := seconds_per_time(document.options):
        layout.units, layout.has_fractions = dict.fromkeys(layout.roles, unit), True
    last = math.inf
    if layout.start is None:
        rows = _with_frame_times(document, rows, layout)
        last = round(len(rows) * layout.units["boundary"], 9)
    records: dict[str, Record] = {} if "file" in layout.roles else {"": Record()}
    for row in rows:
        try:
            if row.fault:
                raise FormatError(row.fault)
            record = _record(document, records, layout.cell(row, "file"))
            if row.cell(0) == "\\":
                _add_frequencies(record, row)
                continue
            scene = layout.cell(row, "scene")
            if scene and not record.fields:
                record.fields.append(make_field("Scene", scene, line=row.number))
            if "file" not in layout.roles or any(layout.cell(row, role) for role in _OF_EVENT):
                record.fields += _fields(row, layout, label, named)
            elif "field" not in layout.roles:  # DCASE lists a file with no event so
                who = layout.cell(row, "annotator")
                record.fields.append(make_field(label, ANNOTATED, annotator=who, line=row.number))
        except FormatError as error:
            document.fault_at(row.number, error)
    for record in records.values():
        if layout.start == "boundary":
            frames = as_frames(record.fields, packed=document.keeps_curves)
            if frames is None:
                record.fields = hold_until_next(record.fields, last)
            else:
                document.memo["frames"] = layout, label
                record.fields = frames
        if label == "Key" and is_marked_as_keys(set(values)):
            keys = ((f, unmarked(f.value) if f.label == label else f.value) for f in record.fields)
            record.fields = [replace(f, value=value) for f, value in keys if value is not None]
    return list(records.values())


def _with_frame_times(document: Document, rows: Sequence[Row], layout: Roles) -> list[Row]:
    """Rows with no time are frames, so many a second. Each gets its number as a last cell."""
    if not (rate := document.options.get("rate")):
        advice = "name one with " + option("columns") + ", or give a layout's `rate` of rows"
        raise FormatError(hinted("no column holds times", advice))
    width = max((len(row.cells) for row in rows), default=0)
    layout.roles["boundary"], layout.units["boundary"], layout.rest = width, 1 / rate, None
    return [
        row._replace(cells=[*map(row.cell, range(width)), str(n)]) for n, row in enumerate(rows)
    ]


def hold_until_next(points: list[Field], last: float = math.inf) -> list[Field]:
    """Boundaries as intervals. The last is dropped if it says "end", else it ends at ``last``."""
    times = sorted({point.start for point in points if point.start is not None})
    fields = []
    for point in points:
        later = bisect_right(times, point.start or 0.0)
        if point.start is None:
            fields.append(point)
        elif later < len(times):
            fields.append(replace(point, end=times[later]))
        elif point.value.lower() != "end":
            fields.append(replace(point, end=last))
    return fields


def _record(document: Document, records: dict[str, Record], file: str) -> Record:
    name = file and document.name_of_audio(one_line(file))
    if name not in records:
        if not name:
            raise FormatError("the row names no file")
        records[name] = Record([], name, file)
    return records[name]


def _fields(row: Row, layout: Roles, label: str, named: bool) -> list[Field]:
    span, value = layout.span(row), layout.cell(row, "label") if "label" in layout.roles else MARK

    confidence, remark = read_confidence(layout.cell(row, "confidence"))
    comment = f"{layout.cell(row, 'comment')} {remark}"

    def timed(name: str, text: str) -> Field:
        return make_field(
            name,
            text,
            span,
            comment=comment,
            annotator=layout.cell(row, "annotator"),
            confidence=confidence,
            line=row.number,
        )

    main = timed(layout.cell(row, "field") or label, value)
    if named:
        main = replace(parse_field(one_line(value)), start=span[0], end=span[1], line=row.number)
    others = [timed(name, row.cell(at)) for at, name in layout.others.items() if row.cell(at)]
    return others if others and not layout.cell(row, "label") else [main, *others]


def _add_frequencies(record: Record, row: Row) -> None:
    """Audacity's frequency range of the label above becomes that field's comment."""
    low, high = (parse_number(row.cell(at), measure=True) for at in (1, 2))
    if low is None or high is None:
        raise FormatError("expected two frequencies after `\\`")
    if (
        record.fields
        and (record.fields[-1].line or 0) < row.number
        and not record.fields[-1].comment
    ):
        comment = f"{format_number(low)} to {format_number(high)} Hz"
        record.fields[-1] = replace(record.fields[-1], comment=comment)
