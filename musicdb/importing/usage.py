"""How people have used the labels, which tells what a model's columns are."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cache

from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import describe
from musicdb.formats.fields import MARK
from musicdb.importing.lookup import Lookup
from musicdb.store.database import Store
from musicdb.store.models import label_with
from musicdb.store.values import WRITTEN

_OF_LABEL = "label_id = (SELECT id FROM labels WHERE key = ?)"


class Usage:
    """See ``formats.predictions.output.Known``."""

    def __init__(self, store: Store, lookup: Lookup) -> None:
        self._store, self._lookup = store, lookup
        self._terms, self._several = cache(self._read_terms), cache(self._read_several)
        self._marks = cache(self._read_marks)

    def count(self, names: Iterable[str]) -> int:
        return self._lookup.count(names)

    def label_with(self, terms: Collection[str]) -> str | None:
        return label_with(self._store, terms) if terms else None

    def has_term(self, label: str, term: str) -> bool:
        return fold(term) in self._terms(describe(label).key)

    def has_several(self, label: str) -> bool:
        known = describe(label)
        return known.kind == "list" or (known.kind == "terms" and self._several(known.key))

    def is_mark(self, label: str) -> bool:
        known = describe(label)
        return known.kind == "timed" or (known.kind == "terms" and self._marks(known.key))

    def _read_terms(self, key: str) -> set[str]:
        """`electronic` stands for `electronic/dance` too."""
        sql = f"""SELECT DISTINCT term FROM terms t WHERE {_OF_LABEL}
            AND EXISTS (SELECT 1 FROM fields f WHERE f.value_id = t.value_id)"""
        terms = self._store.column(sql, [key])
        return {*terms, *(part for term in terms for part in term.split("/"))}

    def _read_several(self, key: str) -> bool:
        """A label that nobody has given yet may have several."""
        sql = f"""SELECT avg(n > 1) FROM (SELECT count(DISTINCT t.term) AS n
            FROM terms t JOIN fields f ON f.value_id = t.value_id
            WHERE t.{_OF_LABEL} AND t.implied = {WRITTEN} AND t.part > 0
            GROUP BY f.piece_id, f.annotator, f.start)"""
        share = self._store.one(sql, [key])
        return share is None or bool(share > 0.1)

    def _read_marks(self, key: str) -> bool:
        sql = f"""SELECT min(v.value = ? AND f.start NOT NULL)
            FROM label_values v JOIN fields f ON f.value_id = v.id WHERE v.{_OF_LABEL}"""
        return bool(self._store.one(sql, [MARK, key]))
