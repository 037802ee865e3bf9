"""The targets of pieces and of their windows, by the rules of an evaluation's truth."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from musicdb.annotations.field import Field
from musicdb.annotations.spans import Span, complement, intersect, total, unite
from musicdb.annotations.vocabulary import describe
from musicdb.datasets.marks import NO, YES, Marks
from musicdb.query.groups import Grouping, fields_of
from musicdb.query.stats import natural_order
from musicdb.store.pieces import Piece
from musicdb.tasks.detection.condition import Condition
from musicdb.tasks.detection.holding import by_annotators
from musicdb.tasks.targets import task_for
from musicdb.work import Work, some

_ALWAYS = (0.0, math.inf)
_SLACK = 0.1
"""Seconds by which neighbouring intervals may overlap, and still follow one another."""


class Targets:
    """One target, which ``read`` finds in some pieces.

    ``several`` if a window has any number of the ``classes``, as tags. ``labels`` are those that
    the pieces must come with.
    """

    def __init__(self, work: Work, target: str, level: int | None) -> None:
        self._work, self._target = work, target
        self._task = task_for(work, target, level)
        self._grouping = Grouping(work.store, target, level)
        self._truth = self._task.truth
        self.labels = self._task.labels
        self.several = False
        self.classes = [NO, YES]
        self.marks: dict[str, list[Marks]] = {}

    def read(self, pieces: Sequence[Piece]) -> None:
        """Find each annotator's ``marks`` in all the pieces, and from them the ``classes``."""
        if self._task.name == "detection":
            self.marks = self._where_it_holds(pieces)
            return
        opinions = {piece.id: [*self._truth.opinions(piece).values()] for piece in pieces}
        fields = [f for own in opinions.values() for piece in own for f in self._fields(piece)]
        are_events = bool(fields) and all(f.span and f.span[0] == f.span[1] for f in fields)
        is_presence = self._task.name == "presence"
        read = self._events if are_events else self._presence if is_presence else self._values
        self.marks = {name: [*filter(None, map(read, own))] for name, own in opinions.items()}
        if are_events or is_presence:
            return
        every, label = [m for own in self.marks.values() for m in own], self._grouping.label
        self.several = self._task.name == "lists" and (
            (label is not None and label.kind == "list")
            or 10 * sum(map(_has_several_at_once, every)) > len(every)
        )
        names = {n for m in every for n in (*m.whole[: None if self.several else 1], *m.timed)}
        self.classes = sorted(names, key=lambda name: natural_order(name, label))

    def usable(self, pieces: Sequence[Piece], tested: Mapping[str, bool]) -> list[Piece]:
        """Those that have the target, and not only by a model if they are ``tested``."""
        work, name = self._work, self._grouping.name
        work.leave_out([p.id for p in pieces if not self.marks.get(p.id)], f"with no {name}")
        pieces = [piece for piece in pieces if self.marks.get(piece.id)]
        guessed = [piece.id for piece in pieces if self._truth.is_guessed(piece)]
        barred = dict.fromkeys(piece for piece in guessed if tested.get(piece))
        work.leave_out([*barred], f"outside the train part whose {name} is a model's prediction")
        if kept := [piece for piece in guessed if piece not in barred]:
            work.warn(
                f"{name} is a model's accepted prediction in {len(kept)} piece(s), which are not "
                f"fit for testing: {some(kept)}"
            )
        pieces = [piece for piece in pieces if piece.id not in barred]
        manifold = [p.id for p in pieces if any(m.whole[1:] for m in self.marks[p.id])]
        if manifold and not self.several:
            work.warn(
                f"{len(manifold)} piece(s) have several values of {name}, of which the first "
                f"counts: {some(manifold)}"
            )
        return pieces

    def names_in(self, piece: Piece, spans: list[Span]) -> list[str] | None:
        """The tags of some time, or its one class; None if no class has a majority."""
        opinions = self.marks[piece.id]
        if self.several:
            return self._truth.shared(piece, [marks.tags_in(spans) for marks in opinions])
        votes = [name for marks in opinions if (name := marks.class_in(spans)) is not None]
        found = self._truth.majority(piece, votes)
        return None if found is None else [found]

    def tell(self, left_out: str) -> None:
        """Warn of disagreements. ``left_out`` says what a tie costs, with ``{}`` for the pieces."""
        rule = "a tag counts if half of them give it" if self.several else "the majority counts"
        self._truth.tell(rule, left_out)

    def _fields(self, piece: Piece) -> list[Field]:
        return fields_of(piece, self._grouping.subject) if self._grouping.subject else []

    def _values(self, piece: Piece) -> Marks | None:
        whole, timed = [], defaultdict(list)
        for name, field in self._grouping.memberships(piece):
            if field and field.span:
                timed[name].append(field.span)
            else:
                whole.append(name)
        marks = Marks([*dict.fromkeys(whole)], {name: unite(own) for name, own in timed.items()})
        return marks if whole or timed else None

    def _events(self, piece: Piece) -> Marks | None:
        points = sorted(field.start or 0.0 for field in self._fields(piece))
        return Marks([NO], points=points) if points else None

    def _presence(self, piece: Piece) -> Marks | None:
        """Where the label has a twin, such as ``DrumsOff``, time with neither is unknown."""
        on, subject = _time_of(self._fields(piece)), self._grouping.subject
        twin = self._task.predicted[-1]
        if subject is None or twin not in self.labels:
            return Marks([NO], {YES: on}) if on else None
        off = _time_of(fields_of(piece, replace(subject, label=describe(twin))))
        sides = {YES: _without(on, off), NO: _without(off, on)}
        return Marks([], sides) if on or off else None

    def _where_it_holds(self, pieces: Sequence[Piece]) -> dict[str, list[Marks]]:
        """A condition is true or false only in the time that the fields of its label cover."""
        store = self._work.store
        condition = Condition(store, self._target)
        condition.require()
        label = condition.timed_label()
        voices: dict[str | None, list[Piece]] = defaultdict(list)
        for piece in pieces:
            for name, own in (self._truth.opinions(piece) if label else {None: piece}).items():
                voices[name].append(own)
        found = defaultdict(list)
        for name, heard in voices.items():
            holds = by_annotators(store, self._target, label or "", {name: heard})
            for own in heard:
                known = _time_of(own.fields(label)) if label else [_ALWAYS]
                known = intersect(known, [(0.0, own.length or 1.0)])
                true = intersect(holds[own.id][0], known)
                found[own.id].append(Marks([], {YES: true, NO: _without(known, true)}))
        return dict(found)


def multi_hot(rows: Sequence[Sequence[str]], classes: Sequence[str]) -> np.ndarray:
    codes = {name: code for code, name in enumerate(classes)}
    table = np.zeros((len(rows), len(classes)), np.float32)
    for row, names in zip(table, rows, strict=True):
        row[[codes[name] for name in names if name in codes]] = 1
    return table


def _time_of(fields: Sequence[Field]) -> list[Span]:
    return unite(field.span or _ALWAYS for field in fields)


def _without(spans: list[Span], others: list[Span]) -> list[Span]:
    return intersect(spans, complement(others, math.inf))


def _has_several_at_once(marks: Marks) -> bool:
    spans = [span for own in marks.timed.values() for span in own]
    return bool(marks.whole[1:]) or total(spans) - total(unite(spans)) > _SLACK * len(spans)
