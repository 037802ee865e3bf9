"""Labels and values are stored once each, with the folded terms by which queries find them."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from operator import itemgetter
from typing import TYPE_CHECKING

from musicdb.annotations.field import Field, Parts
from musicdb.annotations.fold import fold
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.vocabulary import describe

if TYPE_CHECKING:
    from musicdb.store.database import Store

_INDEX_RULES = 1
"""Raised whenever ``Values._terms`` would give other rows for the same value."""

_REMEMBERED = 100_000
_ADD_TERM = "INSERT OR IGNORE INTO terms"

TermRow = tuple[int, str, int, int, int, int, float | None]


def decode_parts(stored: str | None) -> Parts | None:
    return tuple(map(tuple, json.loads(stored))) if stored else None


@lru_cache(maxsize=4096)
def _indexed(term: str, kind: str) -> tuple[str, float | None]:
    return fold(term), None if kind == "text" else parse_number(term, measure=kind == "number")


class Values:
    """Gives each distinct label and value its id. Use it inside a transaction."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._labels: dict[str, int] = {}
        self._ids: dict[tuple[str, str, Parts | None], int] = {}
        self._held: list[TermRow] | None = None

    def label_id(self, name: str) -> int:
        if name not in self._labels:
            label = describe(name)
            found = self._store.one("SELECT id FROM labels WHERE key = ?", [label.key])
            self._labels[name] = found or self._store.insert(
                "labels", key=label.key, name=label.name
            )
        return self._labels[name]

    def value_id(self, field: Field) -> int:
        return self._id_of(field.label, field.value, field.quoted_parts)

    @contextmanager
    def in_bulk(self) -> Iterator[Callable[[str, str, Parts | None], int]]:
        """Gives ids by label, value and quoted parts. New terms are stored many at a time."""
        self._held = []
        try:
            yield self._id_of
            self._store_terms(self._held)
        finally:
            self._held = None

    def _id_of(self, label: str, value: str, parts: Parts | None) -> int:
        value_id = self._ids.get(key := (label, value, parts))
        if value_id is None:
            if len(self._ids) >= _REMEMBERED:
                self._ids.clear()
            value_id = self._ids[key] = self._find_or_add(Field(label, value, quoted_parts=parts))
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
            field = Field(label, value, quoted_parts=decode_parts(parts))
            store.insert_rows(_ADD_TERM, [*self._terms(label_id, value_id, field)])
        store.execute("REPLACE INTO settings VALUES ('terms', ?)", [self._signature()])

    def is_indexed(self) -> bool:
        stored = self._store.one("SELECT value FROM settings WHERE key = 'terms'")
        return bool(stored == self._signature())

    def _signature(self) -> str:
        return f"{_INDEX_RULES}:{self._store.definitions.signature()}"

    def _find_or_add(self, field: Field) -> int:
        store, label_id = self._store, self.label_id(field.label)
        parts = json.dumps(field.quoted_parts) if field.quoted_parts else None
        value_id: int | None = store.one(
            "SELECT id FROM label_values WHERE label_id = ? AND value = ? AND parts IS ?",
            (label_id, field.value, parts),
        )
        if value_id is None:
            value_id = store.insert(
                "label_values", label_id=label_id, value=field.value, parts=parts
            )
            terms = [] if self._held is None else self._held
            terms += self._terms(label_id, value_id, field)
            if self._held is None or len(terms) > _REMEMBERED:
                self._store_terms(terms)
        return value_id

    def _store_terms(self, terms: list[TermRow]) -> None:
        """In the order of the table's key, which touches the fewest pages."""
        terms.sort(key=itemgetter(0, 1))
        self._store.insert_rows(_ADD_TERM, terms)
        terms.clear()

    def _terms(self, label_id: int, value_id: int, field: Field) -> Iterator[TermRow]:
        """The whole value (part 0), each term, and each taxonomy node that a term implies."""
        definitions = self._store.definitions
        label = definitions.label(field.label)
        parts = ((field.value,),) if label.kind == "text" else field.parts
        if parts != ((field.value,),):
            yield label_id, fold(field.value), 0, value_id, 0, 0, None
        for part, terms in enumerate(parts, 1):
            for rank, term in enumerate(terms, 1):
                key, number = _indexed(term, label.kind)
                yield label_id, key, 0, value_id, part, rank, number
        if label.taxonomy:
            taxonomy = definitions.taxonomy(label.taxonomy)
            for part, rank, nodes in taxonomy.resolve(parts, as_path=label.kind == "path"):
                for above in {above for node in nodes for above in node.lineage}:
                    yield label_id, above.path, 1, value_id, part, rank, None
