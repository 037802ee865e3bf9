"""Labels and values are stored once each, with the folded terms by which queries find them."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import lru_cache
from math import nan

from musicdb.annotations.field import ANNOTATED, Field, Parts
from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import Meaning, meaning, parts_of, type_of
from musicdb.annotations.taxonomy import Node
from musicdb.annotations.vocabulary import describe
from musicdb.labels.curves import PackedCurve, size_of
from musicdb.store.definitions import Definitions
from musicdb.store.sqlite.connection import Connection

_INDEX_RULES = 4
"""Raised whenever ``Values.terms`` would give other rows for the same value."""

WRITTEN, IMPLIED, MEANT, DATE, UNIT = range(5)
"""``terms.implied``. A row holds a term as it is written, and its number if that is bare; or a
taxonomy node or an aspect that it implies; the one name of a key or chord; a date's last day, with
the first as the number; or a unit, with the number of that unit."""

_REMEMBERED = 100_000
_folded = lru_cache(maxsize=4096)(fold)
_ADD_TERM = "INSERT OR IGNORE INTO terms"

TermRow = tuple[int, str, int, int, int, int, float]
"""A row of ``terms``. Its number is NaN if it has none, which SQLite stores as NULL."""


def encode_parts(parts: Parts | None) -> str | None:
    return json.dumps(parts) if parts else None


def decode_parts(stored: str | None) -> Parts | None:
    return tuple(map(tuple, json.loads(stored))) if stored else None


def aspect_term(aspect: str, name: str) -> str:
    return f"{aspect}: {name}"


def day_term(day: int) -> str:
    return f"{day:08}"


def _meant(found: Meaning) -> Iterator[tuple[str, int, float]]:
    if found.measure and found.measure.unit:
        yield found.measure.unit, UNIT, found.measure.number
    if found.days:
        yield day_term(found.days.last), DATE, found.days.first
    if found.harmony:
        yield found.harmony.name, MEANT, nan
        yield from ((aspect_term(*pair), IMPLIED, nan) for pair in found.aspects.items())


class Values:
    """Gives each distinct label and value its id. Use it inside a transaction."""

    def __init__(self, store: Connection, definitions: Definitions) -> None:
        self._store, self._definitions = store, definitions
        self._labels: dict[str, int] = {}
        self._ids: dict[tuple[str, str, Parts | None], int] = {}
        self._implied: dict[tuple[str, str], set[str]] = {}

    def label_id(self, name: str) -> int:
        if name not in self._labels:
            label = describe(name)
            found = self._store.one("SELECT id FROM labels WHERE key = ?", [label.key])
            self._labels[name] = found or self._store.insert(
                "labels", key=label.key, name=label.name
            )
        return self._labels[name]

    def value_id(self, field: Field) -> int:
        key = (field.label, field.value, field.quoted_parts)
        value_id = self._ids.get(key)
        if value_id is None:
            if len(self._ids) >= _REMEMBERED:
                self._ids.clear()
            value_id = self._ids[key] = self._find_or_add(*key)
        if type(field) is PackedCurve:
            self.keep_curve(value_id, field)
        return value_id

    def keep_curve(self, value_id: int, curve: PackedCurve) -> None:
        """Store the data that a value names. Like values, they are shared and never changed."""
        if not self._store.one("SELECT 1 FROM curves WHERE value_id = ?", [value_id]):
            place = {"value_id": value_id, "label_id": self.label_id(curve.label)}
            self._store.insert("curves", **place, **curve.summary._asdict(), data=curve.data)

    def with_curve(self, value_id: int, field: Field) -> Field:
        """A stored field, with its data if it names a curve."""
        sql = "SELECT data FROM curves WHERE value_id = ?"
        data = self._store.one(sql, [value_id]) if size_of(field.value) else None
        return PackedCurve.named(field, data) if data else field

    def ensure_indexed(self) -> None:
        """Rebuild ``terms`` if it was made under other taxonomies or rules."""
        store = self._store
        if self.is_indexed():
            return
        store.execute("DELETE FROM terms")
        for value_id, label_id, label, value, parts in store.rows(
            """SELECT v.id, l.id, l.name, v.value, v.parts
            FROM label_values v JOIN labels l ON l.id = v.label_id"""
        ):
            store.insert_rows(
                _ADD_TERM, self.terms(label_id, value_id, label, value, decode_parts(parts))
            )
        store.execute("REPLACE INTO settings VALUES ('terms', ?)", [self._signature()])

    def is_indexed(self) -> bool:
        stored = self._store.one("SELECT value FROM settings WHERE key = 'terms'")
        return bool(stored == self._signature())

    def _signature(self) -> str:
        return f"{_INDEX_RULES}:{self._definitions.signature()}"

    def find(self, label_id: int, value: str, parts: Parts | None) -> int | None:
        sql = "SELECT id FROM label_values WHERE label_id = ? AND value = ? AND parts IS ?"
        value_id: int | None = self._store.one(sql, (label_id, value, encode_parts(parts)))
        return value_id

    def terms(
        self, label_id: int, value_id: int, name: str, value: str, quoted: Parts | None
    ) -> list[TermRow]:
        """The whole value (part 0), each term, what it means, and each node that it implies."""
        if value == ANNOTATED or size_of(value):
            return []
        label = self._definitions.label(name)
        if label.kind == "text" and not label.taxonomy and type_of(label) == "text":
            return [(label_id, fold(value), WRITTEN, value_id, 1, 1, nan)]
        parts = parts_of(label, value, quoted)
        rows: list[TermRow] = []
        if parts != ((value,),):
            rows.append((label_id, fold(value), WRITTEN, value_id, 0, 0, nan))
        for part, terms in enumerate(parts, 1):
            for rank, term in enumerate(terms, 1):
                number = nan
                if found := meaning(label, term):
                    rows += [
                        (label_id, *row[:2], value_id, part, rank, row[2]) for row in _meant(found)
                    ]
                    if found.measure and not found.measure.unit:
                        number = found.measure.number
                rows.append((label_id, _folded(term), WRITTEN, value_id, part, rank, number))
                if label.taxonomy and label.kind != "path":
                    for path in self._implied_by(term, label.taxonomy):
                        rows.append((label_id, path, IMPLIED, value_id, part, rank, nan))
        if label.taxonomy and label.kind == "path":
            taxonomy = self._definitions.taxonomy(label.taxonomy)
            for part, rank, nodes in taxonomy.resolve(parts, as_path=True):
                rows += [
                    (label_id, path, IMPLIED, value_id, part, rank, nan) for path in _paths(nodes)
                ]
        return rows

    def _implied_by(self, term: str, taxonomy: str) -> set[str]:
        """A term of a list means the same wherever it stands."""
        if (paths := self._implied.get((term, taxonomy))) is None:
            nodes = self._definitions.taxonomy(taxonomy).named(term)
            paths = self._implied[term, taxonomy] = _paths(nodes)
        return paths

    def _find_or_add(self, label: str, value: str, parts: Parts | None) -> int:
        label_id = self.label_id(label)
        value_id = self.find(label_id, value, parts)
        if value_id is None:
            columns = {"label_id": label_id, "value": value, "parts": encode_parts(parts)}
            value_id = self._store.insert("label_values", **columns)
            self._store.insert_rows(_ADD_TERM, self.terms(label_id, value_id, label, value, parts))
        return value_id


def _paths(nodes: list[Node]) -> set[str]:
    return {above.path for node in nodes for above in node.lineage}
