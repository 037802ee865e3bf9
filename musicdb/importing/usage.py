"""How people have used the labels, which tells what a model's columns are."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cache, partial

from musicdb.annotations.fold import fold
from musicdb.annotations.vocabulary import Label, describe
from musicdb.importing.lookup import Lookup
from musicdb.query.kinds import kind_of_label
from musicdb.store.database import Store
from musicdb.store.experiments.models import annotated_keys, label_with
from musicdb.store.imports.queries import ImportQueries


class Usage:
    """See ``formats.predictions.output.CollectionLookup``."""

    def __init__(self, store: Store, lookup: Lookup) -> None:
        self._store, self._lookup = store, lookup
        self._terms, self._kind = cache(self._read_terms), cache(partial(kind_of_label, store))
        self._annotated = cache(partial(annotated_keys, store))

    def count(self, names: Iterable[str]) -> int:
        """`N/A` is no path to the piece `a`."""
        return self._lookup.count(name for name in names if name.lstrip("#").upper() != "N/A")

    def label_with(self, terms: Collection[str]) -> str | None:
        return label_with(self._store, terms) if terms else None

    def has_term(self, label: str, term: str) -> bool:
        return fold(term) in self._terms(describe(label).key)

    def has_several(self, label: str) -> bool:
        """A label that nobody has given yet may have several."""
        is_new = self._store.definitions.label(label).kind == "terms"
        is_new = is_new and not self._terms(describe(label).key)
        return is_new or self._kind(label).name == "tags"

    def is_number(self, label: str) -> bool:
        return describe(label).key in self._annotated() and self._kind(label).are_ratings

    def definition(self, label: str) -> Label:
        return self._store.definitions.label(label)

    def is_mark(self, label: str) -> bool:
        return self._kind(label).is_mark

    def _read_terms(self, key: str) -> set[str]:
        """`electronic` stands for `electronic/dance` too."""
        terms = ImportQueries(self._store).terms(key)
        return {*terms, *(part for term in terms for part in term.split("/"))}
