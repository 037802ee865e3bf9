"""What the name before an operator refers to in a database."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from musicdb.annotations.fold import fold, label_key
from musicdb.annotations.meaning import ASPECTS, type_of
from musicdb.annotations.near import nearest
from musicdb.annotations.vocabulary import Label, describe, family, known_labels, topic
from musicdb.errors import QueryError
from musicdb.labels.numerals import KEY
from musicdb.messages import hinted, option
from musicdb.query.syntax.nodes import Name
from musicdb.store.database import Store
from musicdb.store.pieces import PREDICTED


@dataclass(frozen=True, slots=True)
class Subject:
    """A label's fields or predictions, a piece's id, or its part in the split named ``label``.

    ``part`` and ``ranks`` count from 1. ``author`` is an annotator, or a prediction's model. An
    ``aspect`` is a key's tonic or mode, or a chord's root, quality or numeral.
    With ``is_fallback``, only those predictions count that stand in for annotations.
    """

    kind: Literal["fields", "predictions", "id", "split"]
    label: Label
    part: int | None = None
    ranks: tuple[int, int] | None = None
    author: str | None = None
    confidence: bool = False
    aspect: str | None = None
    is_fallback: bool = False

    def sources(self, or_predicted: bool) -> list[Subject]:
        """Itself, and any predictions that stand in for it. None do for a named annotator."""
        if or_predicted and self.kind == "fields" and self.author is None:
            return [self, replace(self, kind="predictions", is_fallback=True)]
        return [self]

    @property
    def is_numeral(self) -> bool:
        """A numeral is the one aspect that no value has by itself, as it depends on the key."""
        return self.aspect == "numeral"

    @property
    def is_whole(self) -> bool:
        return not (self.part or self.ranks or self.aspect)


class Subjects:
    """Resolves names against the labels that a database has."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._labels = {key: (row, name) for row, key, name in store.rows(_LABELS)}

    def is_label(self, text: str) -> bool:
        """Whether ``text`` names something that is known or occurs."""
        try:
            subject = self.resolve(Name(text, None, 0), text)
        except QueryError:
            return False
        return subject.kind in ("split", "predictions") or self._exists(subject.label.name)

    def is_one_value(self, label: str, value: str) -> bool:
        """Whether the arrows in a value are text: under a text label, or if a field has just it."""
        try:
            subject = self.resolve(Name(label, None, 0), label)
        except QueryError:
            return True
        is_text = "text" in (subject.label.kind, type_of(subject.label))
        if subject.kind in ("id", "split") or subject.confidence or is_text:
            return True
        sql = "SELECT 1 FROM terms WHERE label_id = ? AND term = ?"
        return any(self._store.one(sql, [row, fold(value)]) for row in self.label_ids(subject))

    def is_used(self, label: str) -> bool:
        return describe(label).key in self._labels

    def resolve(self, name: Name, query: str) -> Subject:
        text = name.text.strip()
        prefix, _, rest = text.partition(".")
        if label_key(text) == "id" and not (name.quoted and self._exists(text)):
            return Subject("id", Label("id"))
        if rest and not self._exists(text):
            if label_key(prefix) == "split":
                return Subject("split", Label(rest.strip()), ranks=name.ranks)
            if label_key(prefix) + "." == PREDICTED.lower():
                return replace(self._label(rest, name, query), kind="predictions")
        return self._label(text, name, query)

    def label_ids(self, subject: Subject) -> list[int]:
        return [self._labels[key][0] for key in family(subject.label.name) if key in self._labels]

    def topic_ids(self, subject: Subject) -> list[int]:
        return [self._labels[key][0] for key in topic(subject.label.name) if key in self._labels]

    def absence(self, subject: Subject, or_predicted: bool = False) -> str | None:
        """A hint if nothing in the database answers to ``subject``."""
        name = subject.label.name
        if subject.kind == "id":
            return None
        if subject.kind == "split":
            splits = self._store.column("SELECT name FROM splits")
            if fold(name) in map(fold, splits):
                return None
            return f"there is no split {name!r}" + suggestion(name, splits)
        if any(self._occurs(subject.kind, label_id) for label_id in self.label_ids(subject)):
            return None
        if subject.kind == "predictions":
            return f"no predictions of {name!r} are saved; see `musicdb predict --save`"
        if subject.author is None and any(
            self._occurs("predictions", label_id) for label_id in self.label_ids(subject)
        ):
            cause = f"no piece has the label {name!r}, except as `{PREDICTED}{name}`"
            hint = "give " + option("or_predicted", True) + " to use those"
            return None if or_predicted else hinted(cause, hint)
        others = [other for row, other in self._labels.values() if self._occurs("fields", row)]
        sql = """SELECT name FROM labels l
            WHERE EXISTS (SELECT 1 FROM terms WHERE label_id = l.id AND term = ?)"""
        holders = [own for own in self._store.column(sql, [fold(name)]) if own in others]
        advice = f"; it is a value, as in `{holders[0]}={name}`" if holders else ""
        return f"no piece has the label {name!r}" + (suggestion(name, others) or advice)

    def absence_of_keys(self, or_predicted: bool) -> str | None:
        """A hint if no chord can have a numeral."""
        absence = self.absence(Subject("fields", self._describe(KEY)), or_predicted)
        return absence and "a numeral needs the key, and " + absence

    def _occurs(self, table: str, label_id: int) -> bool:
        shown = "AND f.hidden = 0" if table == "fields" else ""
        return bool(
            self._store.one(
                f"""SELECT 1 FROM label_values v CROSS JOIN {table} f ON f.value_id = v.id {shown}
                WHERE v.label_id = ? LIMIT 1""",
                [label_id],
            )
        )

    def _exists(self, label: str) -> bool:
        return describe(label).key in self._labels or label_key(label) in known_labels()

    def _describe(self, text: str) -> Label:
        stored = self._labels.get(describe(text).key)
        return self._store.definitions.label(stored[1] if stored else text)

    def _label(self, text: str, name: Name, query: str) -> Subject:
        author = None
        if "@" in text and not self._exists(text):
            text, _, author = (piece.strip() for piece in text.partition("@"))
        base, _, part = text.rpartition(".")
        if self._exists(text) or not base or not self._exists(base):
            return Subject("fields", self._describe(text), None, name.ranks, author)
        label = self._describe(base)
        if label_key(part) == "confidence":
            return Subject("fields", label, None, None, author, confidence=True)
        parts = [label_key(known) for known in label.parts]
        aspects = ASPECTS.get(type_of(label) or "", ())
        if label_key(part) in parts:
            number = parts.index(label_key(part)) + 1
        elif label_key(part) in aspects:
            return Subject("fields", label, None, name.ranks, author, aspect=label_key(part))
        elif part.isascii() and part.isdigit() and len(part) < 6 and int(part):
            number = int(part)
        else:
            cause = f"{label.name} has no part {part!r}; its parts are "
            *first, last = label.parts + aspects or ("numbered from 1",)
            cause += " and ".join(filter(None, [", ".join(first), last]))
            raise QueryError(cause, query, name.position + max(0, name.text.rfind(part)))
        return Subject("fields", label, number, name.ranks, author)


_LABELS = "SELECT id, key, name FROM labels"


def suggestion(text: str, choices: list[str]) -> str:
    """``; did you mean X?`` if one of the choices is near ``text``, else nothing."""
    near = nearest(text, choices)
    return f"; did you mean {near!r}?" if near else ""
