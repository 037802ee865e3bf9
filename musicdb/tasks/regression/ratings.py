"""The reference numbers of some pieces: each rater's, and their mean."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from musicdb.annotations.annotators import is_nameless
from musicdb.annotations.field import Field
from musicdb.annotations.spans import Span
from musicdb.annotations.vocabulary import Label
from musicdb.labels.curves import PackedCurve
from musicdb.labels.kinds import amount
from musicdb.labels.reference import mean_rating
from musicdb.labels.series import Series, common_steps, in_unit, mean_at, series_of
from musicdb.store.pieces import Piece
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import NumberRecord

_MOST_STEPS = 1000
"""A denser curve is compared at so many evenly spaced times."""


class Ratings:
    """All numbers are in one ``unit``: the one that they are written in, or else its base unit.

    They are ``over_time`` if most raters have given a piece a curve, or several timed numbers.
    """

    def __init__(
        self, label: Label, reference: ReferenceAnnotations, pieces: Sequence[Piece]
    ) -> None:
        self._label = label
        self._fields = {
            piece.id: {
                own.name or "": own.fields
                for own in reference.opinions(piece)
                if mean_rating(label, own.fields)
            }
            for piece in pieces
        }
        opinions = [fields for raters in self._fields.values() for fields in raters.values()]
        values = {f.value for fields in opinions for f in fields if not isinstance(f, PackedCurve)}
        measures = [found for value in values if (found := amount(label, value)) and found.unit]
        units = {measure.unit for measure in measures}
        if len(units) > 1:
            units = {measure.in_base_unit.unit for measure in measures}
        self.unit = min(units, default="")
        self.over_time = 2 * sum(map(_changes, opinions)) > len(opinions)
        self._offsets = {} if self.over_time else self._rater_offsets()

    def has(self, piece: Piece) -> bool:
        return bool(self._fields.get(piece.id))

    def series(self, piece: Piece) -> list[Series]:
        return [series_of(self._label, own, self.unit) for own in self._fields[piece.id].values()]

    def number(self, fields: Sequence[Field], spans: Sequence[Span] = ()) -> float:
        """One rater's or model's mean in these seconds, or in all. It is NaN if they give none."""
        if spans and all(field.span for field in fields):
            return mean_during([series_of(self._label, fields, self.unit)], spans)
        return in_unit(mean_rating(self._label, fields), self.unit)

    def mean(self, piece: Piece, spans: Sequence[Span] = ()) -> float:
        """The mean over the raters."""
        numbers = self._numbers(piece.id, spans)
        return math.fsum(numbers.values()) / len(numbers) if numbers else math.nan

    def record(self, piece: Piece, predicted: float, spans: Sequence[Span] = ()) -> NumberRecord:
        record = NumberRecord(id=piece.id, truth=self.mean(piece, spans), predicted=predicted)
        numbers = [
            n - self._offsets.get(who, 0) for who, n in self._numbers(piece.id, spans).items()
        ]
        if numbers[1:]:
            record["raters"], record["spread"] = len(numbers), float(np.std(numbers, ddof=1))
        return record

    def record_over_time(
        self, piece: Piece, predicted: Series
    ) -> tuple[NumberRecord | None, float]:
        """For the time in which both have a value; and the annotated seconds that this lacks."""
        raters = self.series(piece)
        times, seconds = common_steps([*raters, predicted])
        is_annotated = np.isfinite(mean_at(raters, times))
        is_shared = is_annotated & np.isfinite(predicted.at(times))
        lacking = float(seconds[is_annotated & ~is_shared].sum())
        times, seconds = times[is_shared], seconds[is_shared]
        if not len(times):
            return None, lacking
        if len(times) > _MOST_STEPS:
            step = seconds.sum() / _MOST_STEPS
            times = times[np.searchsorted(seconds.cumsum(), step * (np.arange(_MOST_STEPS) + 0.5))]
            seconds = np.full(_MOST_STEPS, step)
        truth, estimates = mean_at(raters, times), predicted.at(times)
        record = NumberRecord(
            id=piece.id,
            truth=float(np.average(truth, weights=seconds)),
            predicted=float(np.average(estimates, weights=seconds)),
            curve={
                "seconds": seconds.round(9).tolist(),
                "truth": truth.tolist(),
                "predicted": estimates.tolist(),
            },
        )
        each = np.array([own.at(times) for own in raters])
        counts = np.isfinite(each).sum(axis=0)
        if (several := counts > 1).any():
            variances = np.nanvar(each[:, several], axis=0, ddof=1)
            record["raters"] = float(np.average(counts, weights=seconds))
            record["spread"] = math.sqrt(np.average(variances, weights=seconds[several]))
        return record, lacking

    def _numbers(self, piece: str, spans: Sequence[Span] = ()) -> dict[str, float]:
        numbers = {who: self.number(own, spans) for who, own in self._fields[piece].items()}
        return {who: number for who, number in numbers.items() if math.isfinite(number)}

    def _rater_offsets(self) -> dict[str, float]:
        """Where the same people rate every piece, one's habit of rating high adds no noise."""
        panels = {frozenset(raters) for raters in self._fields.values() if raters}
        if len(panels) != 1 or len(panel := panels.pop()) < 2 or any(map(is_nameless, panel)):
            return {}
        rows = [self._numbers(piece) for piece, raters in self._fields.items() if raters]
        return {who: float(np.mean([row.get(who, 0.0) for row in rows])) for who in panel}


def mean_during(series: Sequence[Series], spans: Sequence[Span]) -> float:
    """The mean of the raters' means at each time. It is NaN if none has a value in that time."""
    edges = np.array(spans, float).T
    during = Series(edges[0], edges[1], np.ones(len(spans)))
    times, seconds = common_steps([*series, during])
    values = mean_at(series, times) * during.at(times)
    known = np.isfinite(values)
    return float(np.average(values[known], weights=seconds[known])) if known.any() else math.nan


def _changes(fields: Sequence[Field]) -> bool:
    return all(f.span for f in fields) and (len(fields) > 1 or isinstance(fields[0], PackedCurve))
