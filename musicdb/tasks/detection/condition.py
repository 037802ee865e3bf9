"""A detector's target: the labels that it names, the field that states it, and the thesis's rule.

Whether it holds is for the query engine to say.
"""

from __future__ import annotations

from collections.abc import Iterator

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.syntax import parse_field, quote
from musicdb.errors import UsageError
from musicdb.query.compile import Compiler
from musicdb.query.nodes import All, Any, Comparison, Duration, Has, Name, Node, Not, Search, Value
from musicdb.query.subjects import Subject
from musicdb.store.database import Store

DETECTED = Field("Detected", "yes")
"""What is predicted for a condition that no single field can state."""


class Condition:
    """``labels`` are those named outside ``duration()``, in the order of the text."""

    def __init__(self, store: Store, text: str) -> None:
        compiler = Compiler(store)
        self._store = store
        self.text, self._subjects = text, compiler.conditions.subjects
        self._root = compiler.parse(text, timed=True)
        subjects = [self._subject(leaf) for leaf in _leaves(self._root)]
        self._named = [subject for subject in subjects if subject.kind == "fields"]
        self.labels = list(dict.fromkeys(subject.label.name for subject in self._named))

    def timed_label(self) -> str | None:
        """The label whose intervals are tested: the first that has any, else the first of all."""
        sql = """SELECT 1 FROM label_values v CROSS JOIN fields f ON f.value_id = v.id
            WHERE v.label_id = ? AND f.hidden = 0 AND f.start NOT NULL"""
        timed = (
            subject.label.name
            for subject in self._named
            if any(self._store.one(sql, [row]) for row in self._subjects.label_ids(subject))
        )
        return next(timed, next(iter(self.labels), None))

    def author_of(self, label: str | None) -> str | None:
        return next((s.author for s in self._named if s.label.name == label and s.author), None)

    def require(self) -> None:
        """Refuse a condition none of whose labels occurs."""
        absences = [self._subjects.absence(subject) for subject in self._named]
        if absences and all(absences):
            raise UsageError(str(absences[0]))

    @property
    def field(self) -> Field:
        """An untimed field of which the condition is true, or else ``DETECTED``."""
        node = self._root
        if not (isinstance(node, Has | Comparison) and self._named):
            return DETECTED
        [subject] = self._named
        if subject.confidence or subject.aspect or (subject.ranks and subject.ranks[0] > 1):
            return DETECTED
        if isinstance(node, Has):
            return DETECTED if subject.part else Field(subject.label.name, MARK)
        value = node.values[0]
        if node.operator not in ("=", "==") or node.values[1:] or ".." in value.text:
            return DETECTED
        before = "; " * ((subject.part or 1) - 1)
        return parse_field(f"{subject.label.name}= {before}{quote(' '.join(value.text.split()))}")

    def prominent(self) -> str:
        """The condition, with an instrument counting only in the melody or as one of the first two
        that accompany (Heittola 2003, section 6.2.2).
        """
        if not any(map(self._is_open, _leaves(self._root))):
            raise UsageError(
                "prominent=on needs a label with a melody and an accompaniment, and no part or "
                "rank, as in InstrumentRep=piano"
            )
        return self._narrowed(self._root)

    def _subject(self, leaf: Has | Comparison) -> Subject:
        return self._subjects.resolve(leaf.name, self.text)

    def _is_open(self, leaf: Has | Comparison) -> bool:
        """Whether it asks for an instrument in any role."""
        subject = self._subject(leaf)
        narrow = subject.part or subject.ranks or subject.confidence or isinstance(leaf, Has)
        return subject.label.parts == ("melody", "accompaniment") and not narrow

    def _narrowed(self, node: Node) -> str:
        if isinstance(node, Not):
            return f"not ({self._narrowed(node.operand)})"
        if isinstance(node, All | Any):
            join = " and " if isinstance(node, All) else " or "
            return join.join(f"({self._narrowed(operand)})" for operand in node.operands)
        if isinstance(node, Duration):
            return f"duration({self._narrowed(node.time)}) {node.operator} {_typed(node.value)}"
        assert not isinstance(node, Search)  # bare words are labels here
        name = _typed(node.name) + ("[{}..{}]".format(*node.name.ranks) if node.name.ranks else "")
        if isinstance(node, Has):
            return f"has {name}"
        values = ", ".join(map(_typed, node.values))
        test = f" in ({values})" if node.values[1:] else node.operator + values
        if not self._is_open(node):
            return name + test
        label, at, author = node.name.text.partition("@")
        melody, others = (quote(f"{label.strip()}.{part}{at}{author}") for part in (1, 2))
        return f"{melody}{test} or {others}[1..2]{test}"


def _leaves(node: Node) -> Iterator[Has | Comparison]:
    if isinstance(node, Not):
        yield from _leaves(node.operand)
    elif isinstance(node, All | Any):
        for operand in node.operands:
            yield from _leaves(operand)
    elif isinstance(node, Has | Comparison):
        yield node


def _typed(word: Name | Value) -> str:
    return quote(word.text) if word.quoted else word.text
