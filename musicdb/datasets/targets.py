"""The targets of pieces and of their windows, by the rules of an evaluation's reference."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from musicdb.annotations.meaning import natural_order
from musicdb.annotations.spans import Span, complement, intersect, unite
from musicdb.annotations.vocabulary import describe
from musicdb.context import Context, some
from musicdb.datasets.marks import NO, YES, Marks
from musicdb.labels.reference import Opinion, leading, presence
from musicdb.labels.times import ALWAYS
from musicdb.query.groups import Grouping
from musicdb.store.pieces import Piece
from musicdb.tasks.detection.condition import Condition
from musicdb.tasks.detection.condition_times import by_annotators
from musicdb.tasks.detection.intervals import tested_times
from musicdb.tasks.regression.ratings import Ratings
from musicdb.tasks.targets import task_for


class Targets:
    """One target, which ``read`` finds in some pieces.

    ``several`` if a window has any number of the ``classes``, as tags. ``labels`` are those that
    the pieces must come with. A number has ``ratings`` in place of marks and classes.
    """

    def __init__(
        self, context: Context, target: str, level: int | None, kind: str | None = None
    ) -> None:
        self._context, self._target = context, target
        self._task = task_for(context, target, level, kind)
        self._grouping = Grouping(context.store, target, level)
        self._reference = self._task.reference
        self.labels = self._task.labels
        self.several = False
        self.classes = [NO, YES]
        self.marks: dict[str, list[Marks]] = {}
        self.ratings: Ratings | None = None

    @property
    def lack(self) -> str:
        """What a stretch of time lacks if it has no target."""
        return "number" if self.ratings else "class for half the time"

    def read(self, pieces: Sequence[Piece]) -> None:
        """Find each annotator's ``marks`` in all the pieces, and from them the ``classes``."""
        if (kind := self._task.kind) is None:
            self.marks = self._where_it_holds(pieces)
            return
        if self._task.name == "regression" and self._grouping.label:
            self.ratings, self.classes = Ratings(self._grouping.label, self._reference, pieces), []
            return
        are_events = kind.time == "points"
        read = self._events if are_events else self._presence if kind.is_mark else self._values
        self.marks = {p.id: [*filter(None, map(read, self._reference.opinions(p)))] for p in pieces}
        if are_events or kind.is_mark:
            return
        every, label = [m for own in self.marks.values() for m in own], self._grouping.label
        self.several = kind.name == "tags"
        names = {n for m in every for n in (*m.whole[: None if self.several else 1], *m.timed)}
        self.classes = sorted(names, key=lambda name: natural_order(name, label))

    def usable(self, pieces: Sequence[Piece], tested: Mapping[str, bool]) -> list[Piece]:
        """Those that have the target, and not only by a model if they are ``tested``."""
        context, name = self._context, self._grouping.name
        context.leave_out([p.id for p in pieces if not self._has(p)], f"with no {name}")
        pieces = [piece for piece in pieces if self._has(piece)]
        predicted = [piece.id for piece in pieces if self._reference.is_accepted_prediction(piece)]
        barred = dict.fromkeys(piece for piece in predicted if tested.get(piece))
        context.leave_out([*barred], f"outside the train part whose {name} is a model's prediction")
        if kept := [piece for piece in predicted if piece not in barred]:
            context.warn(
                f"{name} is a model's accepted prediction in {len(kept)} piece(s), which are not "
                f"fit for testing: {some(kept)}"
            )
        pieces = [piece for piece in pieces if piece.id not in barred]
        multiple = [p.id for p in pieces if any(m.whole[1:] for m in self.marks.get(p.id, ()))]
        if multiple and not self.several:
            context.warn(
                f"{len(multiple)} piece(s) have several values of {name}, of which the first "
                f"counts: {some(multiple)}"
            )
        return pieces

    def _names_in(self, piece: Piece, spans: list[Span]) -> list[str] | None:
        """The tags of some time, or its one class; None if no class has a majority."""
        if not (opinions := [marks for marks in self.marks[piece.id] if marks.covers(spans)]):
            return None
        if self.several:
            return self._reference.majority_tags(
                piece, [marks.tags_in(spans) for marks in opinions]
            )
        votes = [name for marks in opinions if (name := marks.class_in(spans)) is not None]
        found = self._reference.majority(piece, votes)
        return None if found is None else [found]

    def target_in(self, piece: Piece, spans: list[Span]) -> list[str] | float | None:
        """The mean number of some time if the target is a number, and else its names."""
        if self.ratings is None:
            return self._names_in(piece, spans)
        return None if math.isnan(mean := self.ratings.mean(piece, spans)) else mean

    def warn(self, left_out: str) -> None:
        """Warn of disagreements. ``left_out`` says what a tie costs, with ``{}`` for the pieces."""
        rule = "a tag counts if half of them give it" if self.several else "the majority counts"
        self._reference.warn(rule, left_out)

    def _has(self, piece: Piece) -> bool:
        return self.ratings.has(piece) if self.ratings else bool(self.marks.get(piece.id))

    def _values(self, opinion: Opinion) -> Marks | None:
        """Where it is a class, the value for the whole piece is the one that evaluations use."""
        values, timed = self._grouping.values_in(opinion.fields), defaultdict(list)
        for name, field in values:
            if field.span:
                timed[name].append(field.span)
        whole = [name for name, field in values if not field.span]
        if whole and self._task.name == "classes":
            first = leading(values, [ALWAYS])
            whole = [] if first[1:] else first + whole
        spans = {name: unite(own) for name, own in timed.items()}
        is_empty = not (whole or timed) and (opinion.fields or self._task.name == "classes")
        return None if is_empty else Marks([*dict.fromkeys(whole)], spans, covered=opinion.own_time)

    def _events(self, opinion: Opinion) -> Marks:
        points = sorted(field.start for field in opinion.track if field.start is not None)
        return Marks([NO], points=points, covered=opinion.covered)

    def _presence(self, opinion: Opinion) -> Marks | None:
        """Where the label has a twin, such as ``DrumsOff``, time with neither is unknown."""
        name, twin = self._task.predicted
        on, off = presence(opinion, describe(name), describe(twin) if twin in self.labels else None)
        return Marks([], {YES: _without(on, off), NO: _without(off, on)}) if on or off else None

    def _where_it_holds(self, pieces: Sequence[Piece]) -> dict[str, list[Marks]]:
        """A condition is true or false only in the time that the fields of its label cover."""
        store = self._context.store
        condition = Condition(store, self._target)
        condition.require()
        label = condition.timed_label()
        by_annotator: dict[str | None, dict[str, tuple[Piece, list[Span]]]] = defaultdict(dict)
        for piece in pieces:
            if not label:
                by_annotator[None][piece.id] = piece, [ALWAYS]
            for own in self._reference.opinions(piece):
                by_annotator[own.name][piece.id] = (
                    piece,
                    unite(t or ALWAYS for t in tested_times(own)),
                )
        found = defaultdict(list)
        for name, annotated in by_annotator.items():
            asked = {name: [piece for piece, _ in annotated.values()]}
            holds = by_annotators(store, self._target, label or "", asked)
            for piece, times in annotated.values():
                known = intersect(times, [(0.0, piece.length or 1.0)])
                true = intersect(holds[piece.id][0], known)
                found[piece.id].append(Marks([], {YES: true, NO: _without(known, true)}))
        return dict(found)


def multi_hot(rows: Sequence[Sequence[str]], classes: Sequence[str]) -> np.ndarray:
    codes = {name: code for code, name in enumerate(classes)}
    table = np.zeros((len(rows), len(classes)), np.float32)
    for row, names in zip(table, rows, strict=True):
        row[[codes[name] for name in names if name in codes]] = 1
    return table


def _without(spans: list[Span], others: list[Span]) -> list[Span]:
    return intersect(spans, complement(others, math.inf))
