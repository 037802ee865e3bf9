"""Scores that mir_eval gives each piece, averaged over the pieces."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import mean
from typing import cast

import numpy as np

from musicdb.annotations.meaning import identity
from musicdb.query.groups import fields_of
from musicdb.query.subjects import Subject
from musicdb.tasks.figures import FigureRecord, Scores
from musicdb.tasks.mirex import Measure, Unscorable, main_field
from musicdb.tasks.task import Saved, Scorer
from musicdb.tasks.truth import Truth
from musicdb.work import Work, some


class Averaged(Scorer[FigureRecord]):
    name = "mirex"

    def __init__(self, work: Work, target: str, subject: Subject, measure: Measure) -> None:
        super().__init__(work, target, None)
        self._subject, self._measure, self.headline = subject, measure, measure.keys[0]
        self.labels = self.predicted = [subject.label.name]
        self.truth = Truth(work, self.labels, subject.author)

    def judge(self, pieces: Sequence[Saved], model: str) -> list[FigureRecord]:
        """A value is held against the majority of annotators, and times against each one."""
        records, unread = [], dict[str, list[str]]()
        label, garbled = self._subject.label, []
        for piece, said, _ in pieces:
            opinions = self.truth.opinions(piece).values()
            references = [fields for own in opinions if (fields := fields_of(own, self._subject))]
            if label.name in ("Tempo", "Key"):
                votes = [identity(label, main_field(fields).value) for fields in references]
                winner = self.truth.majority(piece, votes)
                references = [r for r, v in zip(references, votes, strict=True) if v == winner]
            elif references[1:]:
                self.work.warn(
                    f"where {label.name} has several annotators, the score is the mean of those "
                    f"against each; for one annotator's word, write {label.name}@NAME"
                )
            estimate = [field for field in said.annotations if field.value]
            try:
                figures = [self._measure.compare(r, estimate, piece.length) for r in references]
            except Unscorable as error:
                unread.setdefault(str(error), []).append(piece.id)
                continue
            if figures:
                averaged = {key: mean(own[key] for own in figures) for key in figures[0]}
                records.append(FigureRecord(id=piece.id, figures=averaged))
                is_doubtful = estimate and (label.name == "Chord" or not averaged[self.headline])
                if is_doubtful and not self._measure.can_read(estimate, piece.length):
                    garbled.append(piece.id)
        if garbled:
            self.work.warn(
                f"in {len(garbled)} piece(s), {model} gives what is no {label.name}, which counts "
                f"as wrong: {some(garbled)}"
            )
        for cause, ids in [*unread.items()][:5]:
            self.work.leave_out(ids, f"whose annotation cannot be scored ({cause})")
        self.work.leave_out([i for ids in [*unread.values()][5:] for i in ids], "for like causes")
        self.truth.tell()
        return records

    def scores(self, records: Sequence[FigureRecord]) -> Scores:
        return cast(Scores, {k: mean(r["figures"][k] for r in records) for k in self._measure.keys})

    def counts(self, records: Sequence[FigureRecord]) -> np.ndarray:
        return np.array([[record["figures"][self.headline], 1.0] for record in records])
