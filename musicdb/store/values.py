"""Labels and values are stored once each, with the folded terms by which queries find them."""

from __future__ import annotations

import json
from functools import lru_cache
from math import nan
from typing import TYPE_CHECKING

from musicdb.annotations.field import Field, Parts, split_value
from musicdb.annotations.fold import fold
from musicdb.annotations.keys import mode_of
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.taxonomy import Node
from musicdb.annotations.vocabulary import describe

if TYPE_CHECKING:
    from musicdb.store.database import Store

_INDEX_RULES = 2
"""Raised whenever ``Values.terms`` would give other rows for the same value."""

_REMEMBERED = 100_000
_ADD_TERM = "INSERT OR IGNORE INTO terms"

TermRow = tuple[int, str, int, int, int, int, float]
"""A row of ``terms``. Its number is NaN if it has none, which SQLite stores as NULL."""


def encode_parts(parts: Parts | None) -> str | None:
    return json.dumps(parts) if parts else None


def decode_parts(stored: str | None) -> Parts | None:
    return tuple(map(tuple, json.loads(stored))) if stored else None


@lru_cache(maxsize=4096)
def _indexed(term: str, kind: str) -> tuple[str, float]:
    number = None if kind == "text" else parse_number(term, measure=kind == "number")
    return fold(term), nan if number is None else number


class Values:
    """Gives each distinct label and value its id. Use it inside a transaction."""

    def __init__(self, store: Store) -> None:
        self._store = store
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
        return value_id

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
        return f"{_INDEX_RULES}:{self._store.definitions.signature()}"

    def find(self, label_id: int, value: str, parts: Parts | None) -> int | None:
        sql = "SELECT id FROM label_values WHERE label_id = ? AND value = ? AND parts IS ?"
        value_id: int | None = self._store.one(sql, (label_id, value, encode_parts(parts)))
        return value_id

    def terms(
        self, label_id: int, value_id: int, name: str, value: str, quoted: Parts | None
    ) -> list[TermRow]:
        """The whole value (part 0), each term, and each taxonomy node that a term implies."""
        label = self._store.definitions.label(name)
        if label.kind == "text" and not label.taxonomy:
            return [(label_id, fold(value), 0, value_id, 1, 1, nan)]
        parts = ((value,),) if label.kind == "text" else quoted or split_value(name, value)
        rows = [] if parts == ((value,),) else [(label_id, fold(value), 0, value_id, 0, 0, nan)]
        for part, terms in enumerate(parts, 1):
            for rank, term in enumerate(terms, 1):
                key, number = _indexed(term, label.kind)
                rows.append((label_id, key, 0, value_id, part, rank, number))
                if label.name == "Key" and (mode := mode_of(term)):
                    rows.append((label_id, mode, 1, value_id, part, rank, nan))
                if label.taxonomy and label.kind != "path":
                    for path in self._implied_by(term, label.taxonomy):
                        rows.append((label_id, path, 1, value_id, part, rank, nan))
        if label.taxonomy and label.kind == "path":
            taxonomy = self._store.definitions.taxonomy(label.taxonomy)
            for part, rank, nodes in taxonomy.resolve(parts, as_path=True):
                rows += [(label_id, path, 1, value_id, part, rank, nan) for path in _paths(nodes)]
        return rows

    def _implied_by(self, term: str, taxonomy: str) -> set[str]:
        """A term of a list means the same wherever it stands."""
        if (paths := self._implied.get((term, taxonomy))) is None:
            nodes = self._store.definitions.taxonomy(taxonomy).named(term)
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
