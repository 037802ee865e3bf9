"""Scores that mir_eval gives each piece, averaged over the pieces."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import mean
from typing import cast

import numpy as np

from musicdb.annotations.field import Field
from musicdb.annotations.meaning import identity
from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span
from musicdb.context import Context, some
from musicdb.labels.kinds import amount
from musicdb.labels.reference import mean_rating
from musicdb.labels.times import ALWAYS
from musicdb.query.subjects import Subject
from musicdb.store.pieces import Piece
from musicdb.tasks.mirex import TEMPO_TOLERANCE, Measure, Unscorable, main_field
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import FigureRecord, Scores
from musicdb.tasks.task import SavedPredictions, Scorer


class MirexScorer(Scorer[FigureRecord]):
    name = "mirex"

    def __init__(self, context: Context, target: str, subject: Subject, measure: Measure) -> None:
        super().__init__(context, target, None)
        self._subject, self._measure, self.headline = subject, measure, measure.keys[0]
        self.labels = self.predicted = [subject.label.name]
        self.reference = ReferenceAnnotations(context, self.labels, subject.author)

    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[FigureRecord]:
        """A value is held against the majority of annotators, and times against each one."""
        records, unscorable = [], dict[str, list[str]]()
        label, unreadable, several = self._subject.label, [], dict[str, None]()
        for piece, predicted, _ in pieces:
            if label.name in ("Tempo", "Key"):
                references = self._one_value(piece)
            elif (references := self.reference.tracks(piece))[1:]:
                several |= {own.name: None for own in self.reference.opinions(piece) if own.name}
            estimate = [field for field in predicted.annotations if field.value]
            try:
                if references and not any(fields for fields, _ in references):
                    raise Unscorable(f"it has no {label.name}")
                figures = [
                    self._measure.compare(fields, estimate, piece.length, covered)
                    for fields, covered in references
                ]
            except Unscorable as error:
                unscorable.setdefault(str(error), []).append(piece.id)
                continue
            if figures:
                averaged = {key: mean(own[key] for own in figures) for key in figures[0]}
                records.append(FigureRecord(id=piece.id, figures=averaged))
                is_doubtful = estimate and (label.name == "Chord" or not averaged[self.headline])
                if is_doubtful and not self._measure.can_read(estimate, piece.length):
                    unreadable.append(piece.id)
        if several:
            self.context.warn(
                f"where {label.name} has several annotators, the score is the mean of those "
                f"against each; for one annotator's word, write {label.name}@NAME: "
                + some([*several])
            )
        if unreadable:
            self.context.warn(
                f"in {len(unreadable)} piece(s), {model} gives what is no {label.name}, which "
                f"counts as wrong: {some(unreadable)}"
            )
        for cause, ids in [*unscorable.items()][:5]:
            self.context.leave_out(ids, f"whose annotation cannot be scored ({cause})")
        self.context.leave_out(
            [i for ids in [*unscorable.values()][5:] for i in ids], "for like causes"
        )
        self.reference.warn()
        return records

    def _one_value(self, piece: Piece) -> list[tuple[list[Field], list[Span]]]:
        """The mean of tempi that all lie near it; else what the majority of annotators says."""
        label = self._subject.label
        opinions = [own for own in self.reference.opinions(piece) if own.fields]
        mains = [main_field(own.fields) for own in opinions]
        votes = [identity(label, field.value) for field in mains]
        if label.name == "Tempo" and len({*votes}) > 1 and (middle := mean_rating(label, mains)):
            tempi = [found.number for field in mains if (found := amount(label, field.value))]
            if all(
                abs(tempo - middle.number) <= TEMPO_TOLERANCE * middle.number for tempo in tempi
            ):
                return [([Field(label.name, format_number(middle.number))], [ALWAYS])]
        winner = self.reference.majority(piece, votes)
        return [
            (own.fields, own.covered) for own, v in zip(opinions, votes, strict=True) if v == winner
        ]

    def scores(self, records: Sequence[FigureRecord]) -> Scores:
        return cast(Scores, {k: mean(r["figures"][k] for r in records) for k in self._measure.keys})

    def counts(self, records: Sequence[FigureRecord]) -> np.ndarray:
        return np.array([[record["figures"][self.headline], 1.0] for record in records])
