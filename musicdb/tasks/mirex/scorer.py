"""Score saved predictions by one of mir_eval's measures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from musicdb.annotations.field import Field
from musicdb.annotations.meaning import identity
from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span
from musicdb.context import Context, some
from musicdb.labels.kinds import amount
from musicdb.labels.reference import main_field, mean_rating
from musicdb.labels.times import ALWAYS, is_point
from musicdb.query.subjects import Subject
from musicdb.store.pieces import Piece
from musicdb.tasks.mirex.figures import TEMPO_TOLERANCE, Figures
from musicdb.tasks.mirex.inputs import Unscorable
from musicdb.tasks.mirex.measures import Measure
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import FigureRecord
from musicdb.tasks.scores.mirex import by_key, pooled
from musicdb.tasks.task import SavedPredictions, Scorer

_MOST_CAUSES = 5


class MirexScorer(Scorer[FigureRecord]):
    name = "mirex"

    def __init__(self, context: Context, target: str, subject: Subject, measure: Measure) -> None:
        super().__init__(context, target, None)
        self._label, self._measure, self.headline = subject.label, measure, measure.keys[0]
        self.packs_curves = self.headline == "overall_accuracy"
        self.labels = self.predicted = [subject.label.name, *measure.other_labels]
        self.reference = ReferenceAnnotations(context, self.labels, subject.author)

    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[FigureRecord]:
        """A value is held against the majority of annotators, and times against each one."""
        context, measure, name = self.context, self._measure, self._label.name
        records, cut_short, several = [], [], dict[str, None]()
        unscorable, unreadable, remarks = (defaultdict[str, list[str]](list) for _ in range(3))
        for done, (piece, predicted, _) in enumerate(pieces, 1):
            if context.progress:
                context.progress("Scoring", done, len(pieces))
            if measure.is_of_piece:
                references = self._one_value(piece)
            elif (references := self.reference.tracks(piece))[1:]:
                several |= {own.name: None for own in self.reference.opinions(piece) if own.name}
            estimate = [field for field in predicted.annotations if field.value]
            try:
                each = self._against_each(references, estimate, piece.length)
            except Unscorable as error:
                unscorable[str(error)].append(piece.id)
                continue
            if not each:
                continue
            records.append(record_of(piece.id, each))
            if self._label.key == "chord" and any(
                is_point(f) for own, _ in references for f in own
            ):
                cut_short.append(piece.id)
            for text in dict.fromkeys(text for own in each for text in own.warnings):
                remarks[text].append(piece.id)
            try:
                read = measure.read(estimate, piece.length) if estimate else None
            except Unscorable as error:
                unreadable[str(error)].append(piece.id)
                continue
            if read is not None and self._label.key == "tempo":
                truth = fmean(measure.read(fields, None)[0] for fields, _ in references)
                records[-1]["tempi"] = [truth, read[0]]
        if several:
            context.warn(
                f"where {name} has several annotators, the score is the mean of those against "
                f"each; to take one of them, write {name}@NAME: {some([*several])}"
            )
        if wrong := [piece for ids in unreadable.values() for piece in ids]:
            context.warn(
                f"in {len(wrong)} piece(s), {model} gives what is no {name}, which counts as "
                f"wrong ({next(iter(unreadable))}): {some(wrong)}"
            )
        for text, ids in remarks.items():
            context.warn(f"mir_eval on {model}, in {len(ids)} piece(s): {text} {some(ids)}")
        causes = [*unscorable.items()]
        for cause, ids in causes[:_MOST_CAUSES]:
            context.leave_out(ids, f"whose annotation cannot be scored ({cause})")
        context.leave_out([i for _, ids in causes[_MOST_CAUSES:] for i in ids], "for like causes")
        if self._label.key == "tempo":
            lacking = [record["id"] for record in records if "tempi" not in record]
            context.leave_out(lacking, f"from R² and the errors, as {model} gives them no tempo")
        if cut_short:
            context.warn(
                f"in {len(cut_short)} piece(s), the last {name} has no end and is not scored; give "
                f"them audio or a Length: {some(cut_short)}"
            )
        self._choose_headline(records)
        self.reference.warn()
        return records

    def _against_each(
        self,
        references: list[tuple[list[Field], list[Span]]],
        estimate: list[Field],
        length: float | None,
    ) -> list[Figures]:
        """An annotator whose fields cannot be read is passed over, unless all are."""
        if references and not any(fields for fields, _ in references):
            raise Unscorable(f"it has no {self._label.name}")
        each, faults = [], []
        for fields, covered in references:
            try:
                each.append(self._measure.compare(fields, estimate, length, covered))
            except Unscorable as error:
                faults.append(error)
        if faults and not each:
            raise faults[0]
        if faults:
            self.context.warn(f"left out an annotator of some pieces: {faults[0]}")
        return each

    def _choose_headline(self, records: Sequence[FigureRecord]) -> None:
        keys = self._measure.keys
        lacking = {key: [r["id"] for r in records if key not in r["figures"]] for key in keys}
        given = [key for key in keys if len(lacking[key]) < len(records)]
        self.headline = next(iter(given), self.headline)
        for key in given:
            self.context.leave_out(lacking[key], f"from {key}, as they have nothing to compare")

    def _one_value(self, piece: Piece) -> list[tuple[list[Field], list[Span]]]:
        """The mean of tempi that all lie near it; else what the majority of annotators says."""
        label = self._label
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


def record_of(piece: str, each: Sequence[Figures]) -> FigureRecord:
    """From the figures against each annotator: their means, and their pooled counts."""
    columns = by_key(own.values for own in each)
    record = FigureRecord(id=piece, figures={key: fmean(own) for key, own in columns.items()})
    if sums := pooled(own.pooled for own in each):
        record["pooled"] = sums
    return record
