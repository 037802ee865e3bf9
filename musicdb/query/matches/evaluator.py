"""Turn an expression into a function that finds its matches in a batch of pieces."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

from musicdb.annotations.vocabulary import family
from musicdb.labels.numerals import KEY, read_numeral
from musicdb.labels.times import holds_until_next
from musicdb.query.comparisons import order_advice
from musicdb.query.conditions import Conditions
from musicdb.query.matches import algebra, steps
from musicdb.query.matches.reader import Batch, Found, Key, Leaf
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import (
    All,
    Amount,
    AmountComparison,
    Any,
    Comparison,
    Condition,
    Has,
    Name,
    Node,
    Not,
    Progression,
    Search,
    Selector,
    Value,
)
from musicdb.store.database import Store

T = TypeVar("T")
Expression = Callable[[Batch], Found]
_StepTest = Callable[[Key, steps.Step], bool]


class Evaluator:
    """Errors and hints come while a function is made. ``holds`` makes that of a compared amount.

    Order is each annotator's own, so a sequence or a selector is evaluated for each of them.
    """

    def __init__(
        self,
        store: Store,
        conditions: Conditions,
        holds: Callable[[AmountComparison], Callable[[Batch], list[Key]]],
    ) -> None:
        self._store, self._conditions, self._holds = store, conditions, holds
        self._subjects: list[Subject] = []

    @contextmanager
    def noting(self) -> Iterator[list[Subject]]:
        """Afterwards, the list has the subjects of the functions that were made meanwhile."""
        noted, first = list[Subject](), len(self._subjects)
        yield noted
        noted += self._subjects[first:]

    def time(self, node: Node, *, as_time: bool = True) -> Expression:
        """The same as ``matches``, for a caller to whom points are of no use."""
        expression = self.matches(node, as_time=as_time)
        self._hint_at_points(node)
        return expression

    def matches(self, node: Node, *, as_time: bool = False) -> Expression:
        """With ``as_time``, only the time that they cover has to be right."""
        match node:
            case Not(operand):
                inner = self.matches(operand, as_time=True)
                return lambda batch: _gaps(batch, inner(batch))
            case All(()):
                return lambda batch: {key: [algebra.WHOLE] for key in batch.lengths}
            case All((first, *others)):
                return self._cut(first, others, as_time)
            case Any(operands):
                each = [self.matches(operand, as_time=as_time) for operand in operands]
                return lambda batch: _either([inner(batch) for inner in each])
            case Selector() | Progression():
                with self.noting() as subjects:
                    own = self._selected(node) if isinstance(node, Selector) else self._runs(node)
                return lambda batch: _by_annotator(batch, subjects, own)
            case AmountComparison():
                holds = self._holds(node)
                return lambda batch: {key: [algebra.WHOLE] for key in holds(batch)}
            case Amount(_, _, text, position):
                cause = f"an amount needs a comparison, as in `{text[:100]} > 2`"
                raise self._conditions.error(cause, position + len(text))
        assert not isinstance(node, Search | All)  # bare words are labels where time is selected
        return self._condition(node, as_time)

    def track(self, subject: Subject, level: int | None = steps.FULL_DEPTH) -> steps.Track:
        """All the fields of a subject's label, named by its part or aspect."""
        self._subjects.append(subject)
        every = self._leaf(_whole(subject), Has(Name(subject.label.name, None, 0)), False)
        if not subject.is_numeral:
            return steps.values(subject, every, level)
        conditions, name = self._conditions, Name(KEY, None, 0)
        if absence := conditions.subjects.absence_of_keys(conditions.or_predicted):
            conditions.hints.add(absence)
        keys = self._leaf(conditions.subjects.resolve(name, KEY), Has(name), False)
        return steps.numerals(every, keys)

    def _condition(self, node: Condition, as_time: bool) -> Expression:
        subject = self._conditions.subject(node.name)
        if subject.kind in ("id", "split"):
            test = self._conditions.of_piece(subject, node)
            return lambda batch: _whole_pieces(batch, f"SELECT p.id FROM pieces p WHERE {test}")
        if subject.is_numeral:
            track = self.track(subject)
            asked = None if isinstance(node, Has) else self._numerals(node.operator, node.values)
            return lambda batch: {
                key: [match for name, match in own if name and (asked is None or name in asked)]
                for key, own in track(batch).items()
            }
        self._subjects.append(subject)
        return self._leaf(subject, node, as_time)

    def _leaf(self, subject: Subject, node: Condition, as_time: bool) -> Leaf:
        conditions = self._conditions
        sources = subject.sources(conditions.or_predicted)
        tests = ((own, conditions.field_test(own, node, in_batch=True)) for own in sources)
        return Leaf(tuple(tests), as_time)

    def _numerals(self, operator: str, values: tuple[Value, ...]) -> set[str | None]:
        if operator not in ("=", "=="):
            cause = "a numeral compares with = or `in (...)`"
            raise self._conditions.error(cause, values[0].position)
        for value in (value for value in values if not read_numeral(value.text)):
            advice = order_advice(value.text) or "; `*` is any chord, and .quality has sevenths"
            cause = f"expected a numeral, such as V, ii or bVII{advice}"
            raise self._conditions.error(cause, value.position)
        return {read_numeral(value.text) for value in values}

    def _cut(self, first: Node, others: list[Node], as_time: bool) -> Expression:
        inner = self.matches(first, as_time=as_time)
        cutters = [self.matches(other, as_time=True) for other in others]
        for other in others:
            if self._points(other) and not self._points(first):
                self._hint_at_points(other)

        def cut(batch: Batch) -> Found:
            found = inner(batch)
            for cutter in cutters:
                time = cutter(batch) if found else {}
                found = {
                    key: algebra.cut(own, time[key]) for key, own in found.items() if key in time
                }
            return found

        return cut

    def _selected(self, node: Selector) -> Expression:
        inner = self.matches(node.operand)

        def select(batch: Batch) -> Found:
            found = {}
            for key, own in inner(batch).items():
                length = batch.lengths[key]
                own = algebra.ended(own, length)
                found[key] = algebra.selected(node.function, node.numbers, own, length)
            return found

        return select

    def _runs(self, node: Progression) -> Expression:
        subject = self._conditions.subject(node.name)
        self._conditions.hints.on_steps(subject, node.steps)
        tests = [self._step(subject, node, value) for value in node.steps]
        labels = [subject.label.name] if subject.is_numeral else family(subject.label.name)
        own = [self._store.definitions.label(name) for name in labels]
        tracks = [self.track(replace(subject, label=label)) for label in own]

        def find(batch: Batch) -> Found:
            passes = [(at, test(batch)) for at, test in enumerate(tests) if test]
            return _either(
                [
                    {
                        key: [
                            steps.as_match(run, batch.reader)
                            for run in steps.runs(steps.steps_of(fields), len(tests))
                            if all(test(key, run[at]) for at, test in passes)
                        ]
                        for key, fields in track(batch).items()
                    }
                    for track in tracks
                ]
            )

        return find

    def _step(
        self, subject: Subject, node: Progression, value: Value | None
    ) -> Callable[[Batch], _StepTest] | None:
        if value is None:
            return None
        if subject.is_numeral:
            asked = self._numerals(node.operator, (value,))
            return lambda _: lambda _, step: step.name in asked
        leaf = self._leaf(subject, Comparison(node.name, node.operator, (value,)), False)

        def test(batch: Batch) -> _StepTest:
            found = {key: {match[2] for match in own} for key, own in batch.read(leaf).items()}
            return lambda key, step: any(match[2] in found.get(key, ()) for match in step.fields)

        return test

    def _points(self, node: Node) -> str | None:
        """A condition of a node that can match nothing but points, in short."""
        match node:
            case Has(name) | Comparison(name):
                subject = self._conditions.subjects.resolve(name, self._conditions.query)
                if subject.kind in ("fields", "predictions") and self._has_only_points(subject):
                    if isinstance(node, Comparison) and len(node.values) == 1:
                        return name.text + node.operator + node.values[0].text[:50]
                    return name.text
            case Selector("first" | "last" | "nth", operand) | All((operand, *_)):
                return self._points(operand)
            case Any(operands) if all(map(self._points, operands)):
                return self._points(operands[0])
        return None

    def _has_only_points(self, subject: Subject) -> bool:
        rows = f"""SELECT 1 FROM label_values v CROSS JOIN {subject.kind} f
            WHERE v.{self._conditions.of_label(subject)} AND f.value_id = v.id
            AND {self._conditions.shown(replace(subject, author=None))}"""
        if holds_until_next(subject.label) or not self._store.one(rows):
            return False
        return not self._store.one(f'{rows} AND coalesce(f.start < f."end", 1)')

    def _hint_at_points(self, node: Node) -> None:
        if text := self._points(node):
            self._conditions.hints.add(
                f"{text} matches points, which cover no time; `between({text})` is the time from "
                f"each to the next, and `around({text}, 0.5, 2)` some seconds on either side"
            )


def _whole(subject: Subject) -> Subject:
    return replace(subject, part=None, ranks=None, aspect=None)


def _whole_pieces(batch: Batch, sql: str) -> Found:
    rows = batch.reader.members(sql)
    keys = (key for key in batch.lengths if (key[0] if isinstance(key, tuple) else key) in rows)
    return {key: [algebra.WHOLE] for key in keys}


def _gaps(batch: Batch, found: Found) -> Found:
    return {key: algebra.gaps(found.get(key, []), n) for key, n in batch.lengths.items()}


def _either(each: list[Found]) -> Found:
    keys = {key: None for found in each for key in found}
    return {key: algebra.either(found.get(key, []) for found in each) for key in keys}


def _by_annotator(batch: Batch, subjects: list[Subject], expression: Expression) -> Found:
    apart, keys = batch.by_annotator(subjects)
    found = expression(apart)
    for key, own in keys.items():
        found[key] = algebra.either([found.pop(each, []) for each in own])
    return found
