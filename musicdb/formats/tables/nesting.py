"""A nested record as a row: a label for each value, and timed fields for its lists of events."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.numbers import parse_number, parse_time
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.fields import column_key, make_field, one_line, usual_label
from musicdb.formats.numeric import MOST_MEASURES, is_majority, rise
from musicdb.formats.spreadsheets.columns import ID_NAMES, LABELS, PATH_NAMES, WRAPPERS, under
from musicdb.formats.spreadsheets.rows import GLANCE, Row
from musicdb.formats.tables.paths import read_track
from musicdb.formats.tables.trees import json_text, without
from musicdb.formats.tables.values import Terms
from musicdb.formats.timed import Roles, hold_until_next, label_of_values, seconds_per_time

_DEEPEST = 10
"""Records are followed no deeper."""
_MOST_SUBKEYS = 100
"""An inner object with more keys over all records has values for keys, such as tags."""
_EARLIEST_DATE = 1e9
"""Larger times are dates, in seconds since 1970."""
_NUMBERED = re.compile(r"(?!mp[34])[A-Za-z_ -]{0,10}[0-9]+")
_WORD = re.compile(r"[A-Z]?[a-z0-9]+|[A-Z]+")
_POINTS = ("Beat", "Downbeat", "Onset")
_OF_TIMES = ("time", "times", "position", "positions", "s", "sec", "seconds")


class Flat:
    """One record. ``arrays`` has the size of each array of numbers that was left out.

    ``subkeys`` is shared by the records of a file: an inner object gives labels, until it has had
    so many keys that they must be values.
    """

    def __init__(
        self, document: Document, record: dict[str, Any], subkeys: dict[str, set[str]] | None = None
    ) -> None:
        self.timed: list[Field] = []
        self.arrays: dict[str, int] = {}
        self.faults: list[str] = []
        for track in document.options.get("tracks", ()):
            self.timed += read_track(document, record, track, self.faults)
        for track in document.options.get("tracks", ()):
            record = without(record, track["path"])
        self._document, self._subkeys = document, {} if subkeys is None else subkeys
        self._taken = set(map(column_key, record))
        self._in_lists = Counter(
            key
            for items in record.values()
            if isinstance(items, list) and items and isinstance(items[0], dict)
            for key in items[0]
        )
        self._values: dict[str, list[str]] = {}
        self._lists: set[str] = set()
        self._gathered: set[str] = set()
        for key, value in record.items():
            self._add(one_line(key), value, 0, False)
        self.cells = {name: self._cell(name) for name in self._values}

    def _cell(self, name: str) -> str:
        values = self._values[name]
        if name in self._gathered:
            return Terms(dict.fromkeys(values))
        return Terms(values) if name in self._lists or len(values) > 1 else values[0]

    def _add(self, name: str, value: Any, depth: int, is_member: bool) -> None:
        if depth > _DEEPEST:
            self.faults.append(f"{name[:60]} is nested too deeply")
        elif isinstance(value, dict) and is_numbered(value):
            self._add_list(name, list(value.values()), depth, is_member)
        elif isinstance(value, dict) and self._has_few_keys(name, value):
            self._add_object(name, value, depth, is_member)
        elif isinstance(value, list):
            self._add_list(name, value, depth, is_member)
        else:
            self._values.setdefault(name, []).append(json_text(value))
            if is_member:
                self._gathered.add(name)

    def _has_few_keys(self, name: str, value: dict[str, Any]) -> bool:
        seen = self._subkeys.setdefault(name, set())
        if is_few := len(seen | value.keys()) <= _MOST_SUBKEYS:
            seen.update(value)
        return is_few

    def _add_object(
        self, name: str, value: dict[str, Any], depth: int, is_member: bool, is_item: bool = False
    ) -> None:
        """What has a name or a title stands for it. The keys of other items need no prefix."""
        naming = next((key for key in ("name", "title", "Name", "Title") if key in value), None)
        for key, item in value.items():
            label = under(name or "-", one_line(key), self._taken)
            is_outer = column_key(name) in WRAPPERS
            if key == naming and not (is_outer or usual_label(label)):
                label = name
            elif is_item:
                is_free = naming is None and self._stands_alone(name, key)
                label = one_line(key if is_free else f"{name} {key}")
            self._add(label, item, depth + 1, is_member)

    def _stands_alone(self, name: str, key: str) -> bool:
        """A stem's `instrument` is one of the piece's; its `duration` or `id` is not.

        Nor is a key that the items of another list have too.
        """
        if self._in_lists[key] > 1 and not usual_label(key):
            return False
        if column_key(key) in (*self._taken, *ID_NAMES, *PATH_NAMES, "type", "value"):
            return False
        own, outer = usual_label(key), usual_label(name)
        return not own or own[0] == "Instruments" or own[0] == (outer and outer[0])

    def _add_list(self, name: str, items: list[Any], depth: int, is_member: bool) -> None:
        if not items or self._add_events(name, items):
            return
        if (count := _count_numbers(items)) > (0 if isinstance(items[0], list) else MOST_MEASURES):
            self.arrays[name] = self.arrays.get(name, 0) + count
            return
        for item in items:
            if isinstance(item, dict) and self._has_few_keys(name, item):
                self._add_object(name, item, depth, True, is_item=True)
            else:
                is_weighted = isinstance(item, list) and len(item) == 2 and _is_number(item[1])
                self._add(name, item[0] if is_weighted else item, depth + 1, is_member)
        self._lists.add(name)

    def _add_events(self, name: str, items: list[Any]) -> bool:
        """Objects with a start; or times, and lists of start, end and text, if the key says so."""
        label = _timed_label(name)
        if are_events(items):
            keys = list(dict.fromkeys(key for item in items for key in item))[:_MOST_SUBKEYS]
            cells = [[json_text(item.get(key)) for key in keys] for item in items]
        elif label in _POINTS and all(map(_is_number, items)):
            if not rise([parse_time(item) for item in items]) or all(map(str.isdigit, items)):
                return False
            keys, cells = ["time"], [[item] for item in items]
        elif label and all(map(_is_interval, items)):
            keys, cells = ["start", "end", "label"], [list(map(json_text, i)) for i in items]
        else:
            return False
        layout, rows = Roles.named(keys), [Row(at, row) for at, row in enumerate(cells, 1)]
        if unit := seconds_per_time(self._document.options):
            layout.units = dict.fromkeys(layout.roles, unit)
        if label is None:
            is_generic = column_key(name) in ("annotations", "labels", "data", "regions", "items")
            values = (layout.cell(row, "label") for row in rows)
            label = label_of_values(values, "Event") if is_generic else name
        fields = []
        for row in rows:
            try:
                fields += _timed_fields(layout, row, label)
            except FormatError as error:
                self.faults.append(f"item {row.number} of {name[:60]}: {error}")
        has_no_end = not layout.roles.keys() & {"end", "duration"}
        holds_on = has_no_end and label in ("Segment", "Chord", "Key")
        self.timed += hold_until_next(fields) if holds_on else fields
        return True


def is_numbered(value: dict[str, Any]) -> bool:
    """Whether the keys only count the objects under them, as `S01` and `S02` do."""
    return bool(value) and all(
        isinstance(item, dict) and _NUMBERED.fullmatch(key) for key, item in value.items()
    )


def are_events(items: Sequence[Any]) -> bool:
    if not items or not all(isinstance(item, dict) for item in items):
        return False
    keys = list(items[0])
    layout = Roles.named(keys)
    if layout.start is None:
        return False
    starts = [json_text(item.get(keys[layout.roles[layout.start]])) for item in items[:GLANCE]]
    times = [time for start in starts if (time := parse_number(start, measure=True)) is not None]
    return is_majority(len(times), len(starts)) and min(times) < _EARLIEST_DATE


def warn_of_arrays(document: Document, names: Collection[str]) -> None:
    if names:
        document.notes.append(f"left out arrays of numbers: {', '.join(names)[:100]}")


def _timed_fields(layout: Roles, row: Row, label: str) -> list[Field]:
    """The event's own field, and one for each further key. A lone key holds its value."""
    others = {name: row.cell(at) for at, name in layout.others.items() if row.cell(at)}
    value = layout.cell(row, "label")
    if "label" not in layout.roles:
        own = [name for name in others if len(layout.others) == 1 or _timed_label(name) == label]
        value = others.pop(own[0]) if own else MARK
    return [
        make_field(
            name,
            text,
            layout.span(row),
            comment=layout.cell(row, "comment"),
            annotator=layout.cell(row, "annotator"),
            confidence=parse_number(layout.cell(row, "confidence")),
        )
        for name, text in [(label, value), *others.items()]
    ]


def _timed_label(name: str) -> str | None:
    words = [word for word in map(str.lower, _WORD.findall(name)) if word not in _OF_TIMES]
    return LABELS.get(words[-1]) if words else None


def _is_number(value: Any) -> bool:
    return isinstance(value, str) and parse_number(value) is not None


def _is_interval(item: Any) -> bool:
    is_triple = isinstance(item, list) and len(item) == 3
    return is_triple and list(map(_is_number, item)) == [True, True, False]


def _count_numbers(items: list[Any]) -> int:
    """The size of an array of numbers, of any rank, judged by its first row. Else 0."""
    count = 1
    while items and isinstance(items[0], list):
        count, items = count * len(items), items[0]
    sample = [item for item in items[:GLANCE] if item is not None]
    return count * len(items) if sample and all(map(_is_number, sample)) else 0
