"""The vocabulary and the taxonomies in force in a database: the built-in ones, and the user's."""

from __future__ import annotations

import zlib
from functools import lru_cache

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.taxonomy import Taxonomy, builtin_text
from musicdb.annotations.vocabulary import TAXONOMIES, Label, describe, known_labels, read_labels
from musicdb.errors import UsageError
from musicdb.store.sqlite.connection import Connection

VOCABULARY = "vocabulary"
_taxonomy = lru_cache(maxsize=8)(Taxonomy)


class Definitions:
    """What labels and terms mean in one database."""

    def __init__(self, store: Connection) -> None:
        rows = store.rows("SELECT name, text, replaces FROM definitions ORDER BY id")
        self.stored = [(name, text, bool(replaces)) for name, text, replaces in rows]
        self._vocabulary = [text for name, text, _ in self.stored if name == VOCABULARY]
        self.declared = {
            label.key: label for text in self._vocabulary for label in read_labels(text)
        }
        self._taxonomies: dict[str, Taxonomy] = {}
        self._levels: dict[tuple[object, ...], list[str]] = {}

    def label(self, name: str) -> Label:
        known = describe(name)
        return self.declared.get(known.key, known)

    def labels(self) -> list[Label]:
        return list(
            ({label.key: label for label in known_labels().values()} | self.declared).values()
        )

    def taxonomy(self, name: str) -> Taxonomy:
        if name not in TAXONOMIES:
            raise UsageError(f"there is no taxonomy {name!r}; choose {' or '.join(TAXONOMIES)}")
        if name not in self._taxonomies:
            self._taxonomies[name] = _taxonomy(*self._texts(name))
        return self._taxonomies[name]

    def levels(self, field: Field) -> list[str]:
        """The field's value from the top level down. Without a hierarchy there is one level."""
        label = self.label(field.label)
        if label.kind != "path" or not label.taxonomy:
            return [field.value] if fold(field.value) else []
        key = (label.taxonomy, field.value, field.quoted_parts)
        if key not in self._levels:
            self._levels[key] = self.taxonomy(label.taxonomy).levels(field.parts)
        return self._levels[key]

    def signature(self) -> int:
        """A number that changes whenever the definitions do."""
        return zlib.crc32(repr([*map(self._texts, TAXONOMIES), self._vocabulary]).encode())

    def _texts(self, name: str) -> list[str]:
        texts = [builtin_text(name)]
        for stored_name, text, replaces in self.stored:
            if stored_name == name:
                texts = [text] if replaces else [*texts, text]
        return texts


def save_definitions(store: Connection, name: str, text: str | None, *, replace: bool) -> None:
    table = store.table("definitions")
    if replace or text is None:
        table.delete_where("name = ?", [name])
    if text is not None:
        table.delete_where("name = ? AND text = ? AND NOT replaces", [name, text])
        table.insert({"name": name, "text": text, "replaces": replace})
