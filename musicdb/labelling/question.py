"""What is asked of every piece: a label, the values to choose from, and one or several of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Literal

from musicdb.annotations.field import Field, split_value
from musicdb.annotations.fold import fold
from musicdb.annotations.meaning import identity, natural_order, terms
from musicdb.editing.operations import checked
from musicdb.errors import UsageError
from musicdb.query.subjects import Subjects
from musicdb.query.syntax.nodes import Name
from musicdb.store.database import Store
from musicdb.store.label_usage import commonest_values

Source = Literal["vocabulary", "collection"]
_MOST_OFFERED, _MOST_READ = 36, 5000


class Question:
    """Turns an answer's values into fields, and fields into values as ``values`` spells them.

    A list label always takes ``several``.
    """

    def __init__(
        self, store: Store, label: str, values: Sequence[str] = (), *, several: bool = False
    ) -> None:
        if not label.strip() or set(label) & set("=#[") or not label.isprintable():
            raise UsageError(f"{label!r} cannot be a label")
        subject = Subjects(store).resolve(Name(label, None, 0), label)
        if subject.kind != "fields" or subject.author or subject.confidence or not subject.is_whole:
            raise UsageError(f"give a plain label, such as Genre or Mood, not {label!r}")
        self._store, self.label = store, subject.label
        is_list = self.label.kind == "list"
        if self.label.kind == "timed" or (is_list and self.label.parts):
            raise UsageError(f"{self.label.name} needs times or parts: annotate it piece by piece")
        self.several = several or is_list
        self._is_one_field = is_list or (
            several and self.label.kind in ("terms", "class") and not self.label.parts
        )
        self._spellings: dict[Hashable, str] = {}
        self.values = self._spelled(" ".join(value.split()) for value in values)

    def asks(self, field: Field) -> bool:
        """Whether a field answers it. One with an interval does not."""
        return field.key == self.label.key and field.span is None

    def values_of(self, fields: Iterable[Field]) -> list[str]:
        return self._spelled(
            value
            for field in fields
            for value in (terms(self.label, field) if self._is_one_field else [field.value])
        )

    def fields_of(self, values: Sequence[str]) -> list[Field]:
        """No values, where there may be several, are an empty field: none of them applies."""
        name, values = self.label.name, self._spelled(" ".join(v.split()) for v in values)
        if not self.several and len(values) != 1:
            raise UsageError(f"{name} takes one value here, not {len(values)}")
        if values and not self._is_one_field:
            return [checked(Field(name, value)) for value in values]
        text, parts = ", ".join(values), (tuple(values),)
        quoted = None if split_value(name, text) == parts else parts
        return [checked(Field(name, text, quoted_parts=quoted))]

    def offer(self, source: Source | None) -> list[str]:
        """Values to choose from: by default those declared, else in use, else of a taxonomy."""
        declared = list(self.label.values[0]) if self.label.values else []
        if source == "collection":
            return self._in_use()
        if source == "vocabulary":
            return declared or self._of_taxonomy()
        return declared or self._in_use() or self._of_taxonomy()

    def _in_use(self) -> list[str]:
        """The commonest, in an order that further labelling does not change."""
        counts: dict[str, int] = {}
        for text, parts, number in commonest_values(self._store, self.label.key, _MOST_READ):
            field = Field(self.label.name, text, quoted_parts=parts)
            for value in self.values_of([field]):
                counts[value] = counts.get(value, 0) + number
        commonest = sorted(counts, key=lambda value: -counts[value])[:_MOST_OFFERED]
        return sorted(commonest, key=lambda value: natural_order(value, self.label))

    def _of_taxonomy(self) -> list[str]:
        if not self.label.taxonomy:
            return []
        nodes = self._store.definitions.taxonomy(self.label.taxonomy).nodes()
        return [node.name for node in nodes if node.parent is None]

    def _spelled(self, values: Iterable[str]) -> list[str]:
        spell = self._spellings.setdefault
        return list(dict.fromkeys(spell(self._gist(value), value) for value in values if value))

    def _gist(self, value: str) -> Hashable:
        """Equal for ``bebop`` and ``jazz; bebop``, and for ``cello`` and ``violoncello``."""
        label, definitions = self.label, self._store.definitions
        if label.kind == "path" and "," not in value:
            return tuple(map(fold, definitions.levels(Field(label.name, value))))
        nodes = definitions.taxonomy(label.taxonomy).named(value) if label.taxonomy else []
        return nodes[0] if nodes else identity(label, value)
