"""Turn an amount into a function that gives a number for each piece of a batch that has one."""

from __future__ import annotations

import operator
from collections.abc import Callable
from math import floor, inf
from statistics import fmean
from typing import NamedTuple

from musicdb.annotations.measures import read_duration
from musicdb.annotations.spans import Span, unite
from musicdb.query.conditions import Conditions
from musicdb.query.fallback import load_with_fallback
from musicdb.query.matches import algebra, steps
from musicdb.query.matches.algebra import Match
from musicdb.query.matches.evaluator import Evaluator, Expression
from musicdb.query.matches.numbers import Numbers
from musicdb.query.matches.reader import Batch, Key, Leaf
from musicdb.query.subjects import Subject
from musicdb.query.syntax.nodes import ARROW, OF_MATCHES, All, Amount, AmountComparison, Has, Node
from musicdb.store.database import Store
from musicdb.store.pieces import load_pieces

_COMPARE = {
    "=": operator.eq, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


class Measurer(NamedTuple):
    """``measure`` gives the numbers, and ``read`` one that is typed to be compared with them."""

    measure: Callable[[Batch], dict[Key, float]]
    read: Callable[[str], float | None] = read_duration


class Ngram(NamedTuple):
    """How often one run of steps occurs in a piece, and where."""

    occurrences: float
    time: list[Span]


class Amounts:
    """Where a piece has several annotators, its amount is the mean of theirs."""

    def __init__(self, store: Store, conditions: Conditions) -> None:
        self._store, self._conditions = store, conditions
        self.evaluator = Evaluator(store, conditions, self.holds)

    def of(self, node: Node | None, within: Expression | None = None) -> Measurer:
        """Of an amount, or of a lone label. Only the time ``within`` counts."""
        if not isinstance(node, Amount):
            return self._of_numbers(node, None, within)
        if node.function == "bin":
            inner, width = self.of(node.operand, within), node.width
            return inner._replace(
                measure=lambda batch: {
                    key: round(floor(round(number / width, 9)) * width, 9)
                    for key, number in inner.measure(batch).items()
                }
            )
        if node.function not in OF_MATCHES:
            return self._of_numbers(node.operand, node.function, within)
        if node.operand is None and within is None:
            return Measurer(lambda batch: {key: n for key, n in batch.lengths.items() if n < inf})
        return Measurer(self._of_matches(node, within))

    def holds(self, node: Node) -> Callable[[Batch], list[Key]]:
        """The pieces whose amount compares so; or, for any other node, those that have a match."""
        if not isinstance(node, AmountComparison):
            find = self.evaluator.matches(node, as_time=True)
            return lambda batch: [
                key for key, own in find(batch).items() if algebra.ended(own, batch.lengths[key])
            ]
        with self.evaluator.noting() as subjects:
            left = self.of(node.amount)
        if isinstance(node.other, Amount):
            if node.operator not in _COMPARE:
                cause = "numbers compare with = != < <= > or >="
                raise self._conditions.error(cause, node.other.position)
            right, compare = self.of(node.other), _COMPARE[node.operator]

            def compared(batch: Batch) -> list[Key]:
                own, other = left.measure(batch), right.measure(batch)
                return [key for key, n in own.items() if key in other and compare(n, other[key])]

            return compared
        ranges = self._conditions.ranges(node.operator, node.other, left.read)
        exact, is_negated = {a for a, b in ranges if a == b}, node.operator == "!="
        wide = [(low, high) for low, high in ranges if low < high]

        def passing(numbers: dict[Key, float]) -> list[Key]:
            found = {key for key, n in numbers.items() if n in exact} if exact else set()
            for low, high in wide:
                found.update([key for key, n in numbers.items() if low <= n <= high])
            return [*(numbers.keys() - found if is_negated else found)]

        counts_none = node.amount.function in ("count", "duration") and passing({0: 0})

        def holds(batch: Batch) -> list[Key]:
            found = passing(left.measure(batch))
            for subject in subjects[:1] if counts_none else ():
                rows = batch.unannotated(subject, [key for key in found if isinstance(key, int)])
                note = f"{subject.label.name} is not annotated in {{}} piece(s), whose"
                batch.note(f"{note} {node.amount.function}() is 0", len(rows))
            return found

        return holds

    def ngrams(
        self, subject: Subject, size: int, level: int | None, within: Expression | None
    ) -> Callable[[Batch], dict[Key, dict[str, Ngram]]]:
        """The runs of steps that all have a name. None leaves a stretch of the time ``within``."""
        track = self.evaluator.track(subject, level)

        def find(batch: Batch) -> dict[Key, dict[str, Ngram]]:
            time = within(batch) if within else {key: [algebra.WHOLE] for key in batch.lengths}
            apart, keys = batch.by_annotator([subject])
            batch.note("occurrences are the mean of several annotators' in {} piece(s)", len(keys))
            named = track(apart)
            return {
                key: _ngrams([named.get(own, []) for own in keys.get(key, [key])], size, stretches)
                for key, stretches in time.items()
            }

        return find

    def _of_matches(
        self, node: Amount, within: Expression | None
    ) -> Callable[[Batch], dict[Key, float]]:
        evaluator, function, operand = self.evaluator, node.function, node.operand or All(())
        with evaluator.noting() as subjects:
            if function == "duration":
                inner = evaluator.time(operand)
            else:
                inner = evaluator.matches(operand, as_time=function != "count")
        counted = inner if function == "count" and isinstance(inner, Leaf) and not within else None

        def measure(batch: Batch) -> dict[Key, float]:
            apart, keys = batch.by_annotator(subjects)
            if counted and (counts := apart.count(counted)) is not None:
                return {key: counts.get(key, 0) for key in batch.lengths}
            found, lengths = inner(apart), apart.lengths
            if within:
                time = within(apart)
                found = {key: algebra.cut(own, time.get(key, [])) for key, own in found.items()}
            numbers = _measured(function, found, lengths)
            for key, each in keys.items():
                if own := [numbers.pop(one) for one in each if one in numbers]:
                    numbers[key] = round(fmean(own), 9)
            batch.note(
                f"{node.text[:100]} is the mean of several annotators' in {{}} piece(s)", len(keys)
            )
            return numbers

        return measure

    def _of_numbers(
        self, node: Node | None, function: str | None, within: Expression | None
    ) -> Measurer:
        conditions = self._conditions
        subject = conditions.subject(node.name) if isinstance(node, Has) and node.lone else None
        if subject is None or subject.kind in ("id", "split") or subject.aspect:
            cause = "expected a label that has numbers, or an amount such as count(Segment=chorus)"
            raise conditions.error(cause, node.name.position if isinstance(node, Has) else 0)
        numbers = Numbers(subject, conditions.hints.units(subject))
        load = load_with_fallback if conditions.or_predicted else load_pieces

        def measure(batch: Batch) -> dict[Key, float]:
            time = within(batch.pooled) if within else None
            labels, own, unread = [subject.label.name], {}, 0
            for piece in load(self._store, batch.rows, labels, all_predictions=False, packed=True):
                spans = None if time is None else algebra.time_of(time.get(piece.row, []))
                if (number := numbers.of(piece, function, spans)) is not None:
                    own[piece.row] = number
                unread += bool(numbers.passed_over)
                numbers.passed_over.clear()
            note = f"{subject.label.name} has values that are no numbers in {{}} piece(s)"
            batch.note(f"{note}, and they were left out", unread)
            rows = ((key, key[0] if isinstance(key, tuple) else key) for key in batch.lengths)
            return {key: own[row] for key, row in rows if row in own}

        return Measurer(measure, numbers.bound)


def _measured(
    function: str, found: dict[Key, list[Match]], lengths: dict[Key, float]
) -> dict[Key, float]:
    nothing = dict.fromkeys(lengths, 0.0)
    if function == "duration":
        return nothing | {key: algebra.seconds(own, lengths[key]) for key, own in found.items()}
    ended = {key: algebra.ended(own, lengths[key]) for key, own in found.items()}
    if function == "count":
        return nothing | {key: len(own) for key, own in ended.items()}
    times = {
        key: own[0][0] if function == "start" else own[-1][1] for key, own in ended.items() if own
    }
    return {key: time for key, time in times.items() if time < inf}


def _ngrams(
    tracks: list[list[tuple[str | None, Match]]], size: int, within: list[Match]
) -> dict[str, Ngram]:
    found: dict[str, list[Span]] = {}
    for fields in tracks:
        for stretch in algebra.time_of(within):
            for run in steps.runs(steps.steps_of(steps.during(fields, stretch)), size):
                if all(step.name for step in run):
                    name = ARROW.join(str(step.name) for step in run)
                    found.setdefault(name, []).append(steps.span_of_run(run))
    return {
        name: Ngram(len(own) / len(tracks) if tracks[1:] else len(own), unite(own))
        for name, own in found.items()
    }
