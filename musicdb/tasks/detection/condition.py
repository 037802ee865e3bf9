"""A detector's target: the labels that it names, and the field that states it.

Whether it holds is for the query engine to say.
"""

from __future__ import annotations

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.numbers import format_number
from musicdb.annotations.syntax import parse_field, quote
from musicdb.errors import UsageError
from musicdb.query.compile import Compiler
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import (
    OF_MATCHES,
    All,
    Amount,
    AmountComparison,
    Any,
    Comparison,
    Has,
    Name,
    Node,
    Not,
    Progression,
    Search,
    Selector,
    Value,
    leaves,
)
from musicdb.store.database import Store
from musicdb.store.experiments.task_queries import has_timed_fields

DETECTED = Field("Detected", "yes")
"""What is predicted for a condition that no single field can state."""


class Condition:
    """``labels`` are those named outside amounts, in the order of the text."""

    def __init__(self, store: Store, text: str) -> None:
        compiler = Compiler(store)
        self._store = store
        self.text, self._subjects = text, compiler.conditions.subjects
        self._root = compiler.parse(text, timed=True)
        subjects = [self._subject(leaf) for leaf, _ in leaves(self._root)]
        self._named = [subject for subject in subjects if subject.kind == "fields"]
        self.labels = list(dict.fromkeys(subject.label.name for subject in self._named))

    def timed_label(self) -> str | None:
        """The label whose intervals are tested: the first that has any, else the first of all."""
        timed = (
            subject.label.name
            for subject in self._named
            if any(has_timed_fields(self._store, row) for row in self._subjects.label_ids(subject))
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
        that accompany.
        """
        if not any(self._is_open(leaf) for leaf, _ in leaves(self._root)):
            raise UsageError(
                "prominent=on needs a label with a melody and an accompaniment, and no part or "
                "rank, as in InstrumentRep=piano"
            )
        return self._narrowed(self._root)

    def _subject(self, leaf: Has | Comparison | Progression) -> Subject:
        return self._subjects.resolve(leaf.name, self.text)

    def _is_open(self, leaf: Has | Comparison | Progression) -> bool:
        """Whether it asks for an instrument in any role."""
        subject = self._subject(leaf)
        narrow = (
            subject.part or subject.ranks or subject.confidence or not isinstance(leaf, Comparison)
        )
        return subject.label.parts == ("melody", "accompaniment") and not narrow

    def _narrowed(self, node: Node) -> str:
        if isinstance(node, Not):
            return f"not ({self._narrowed(node.operand)})"
        if isinstance(node, All | Any):
            join = " and " if isinstance(node, All) else " or "
            return join.join(f"({self._narrowed(operand)})" for operand in node.operands)
        if isinstance(node, Selector):
            numbers = "".join(f", {format_number(number)}" for number in node.numbers)
            return f"{node.function}({self._narrowed(node.operand)}{numbers})"
        if isinstance(node, Amount):
            is_narrowed = node.function in OF_MATCHES and node.operand
            return f"{node.function}({self._narrowed(is_narrowed)})" if is_narrowed else node.text
        if isinstance(node, AmountComparison):
            if isinstance(node.other, Amount):
                return self._narrowed(node.amount) + node.operator + self._narrowed(node.other)
            return self._narrowed(node.amount) + _test(node.operator, node.other)
        assert not isinstance(node, Search)  # bare words are labels here
        name = _typed(node.name) + ("[{}..{}]".format(*node.name.ranks) if node.name.ranks else "")
        if isinstance(node, Has):
            return f"has {name}"
        if isinstance(node, Progression):
            return name + node.operator + " -> ".join(_typed(s) if s else "*" for s in node.steps)
        test = _test(node.operator, node.values)
        if not self._is_open(node):
            return name + test
        label, at, author = node.name.text.partition("@")
        melody, others = (quote(f"{label.strip()}.{part}{at}{author}") for part in (1, 2))
        return f"{melody}{test} or {others}[1..2]{test}"


def _test(operator: str, values: tuple[Value, ...]) -> str:
    listed = ", ".join(map(_typed, values))
    return f" in ({listed})" if values[1:] else operator + listed


def _typed(word: Name | Value) -> str:
    return quote(word.text) if word.quoted else word.text
