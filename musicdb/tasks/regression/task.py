"""Regression: a number for each piece, such as a rating; or for each window, if it is a curve."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span
from musicdb.audio.decode import probe
from musicdb.catalogue.features import embedding_option
from musicdb.catalogue.methods import choose_recipe, resolve
from musicdb.catalogue.models import fit_model, make_model, model_input
from musicdb.catalogue.own import REGRESSION
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.context import Context
from musicdb.errors import AudioError, Problem, UsageError
from musicdb.features.clip_features import Features
from musicdb.labels.series import Series, series_of
from musicdb.messages import option
from musicdb.query.groups import Grouping
from musicdb.store.pieces import Piece
from musicdb.tasks.confounds import common_bandwidth
from musicdb.tasks.examples import Example, with_features
from musicdb.tasks.method import Method
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.regression.ratings import Ratings, mean_during
from musicdb.tasks.results import NumberRecord
from musicdb.tasks.task import Output, SavedPredictions, Task

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

_STRATA, _PIECES_A_STRATUM = 5, 20
_TOLERATED_GAPS = 0.05
"""The share of annotated time that predictions may lack unremarked, as at a curve's ends."""

_Windows = list[tuple[Span, Features]]
"""What an example keeps as its ``extra``, if the target is a curve."""


class Regression(Task["Pipeline", NumberRecord]):
    """A model keeps the ``unit`` of its target, and whether that was ``over_time``."""

    name = "regression"
    headline = "r2"
    packs_curves = True

    def __init__(self, context: Context, target: str, level: int | None) -> None:
        super().__init__(context, target, level)
        grouping = Grouping(context.store, target, level)
        if not (grouping.subject and grouping.subject.is_whole):
            raise UsageError(f"a number is predicted for a whole label, and not for {target!r}")
        self._label = grouping.subject.label
        self.labels = self.predicted = grouping.labels
        self.reference = ReferenceAnnotations(context, self.labels, grouping.author)
        self._ratings = Ratings(self._label, self.reference, ())
        self._over_time = False

    def resolve_method(self, method: Method, examples: Sequence[Example]) -> Method:
        features, model = resolve(method.recipe, method.features, method.model, REGRESSION)
        if not 0.25 <= _window(method) < math.inf:
            raise UsageError("a window lasts 0.25 seconds or more")
        if method.model is None and method.embedding and not method.vectors:
            model += embedding_option(method.spec)
        if method.vectors and self._over_time:
            raise UsageError(
                f"{self.target} changes over time, and "
                + option("vectors")
                + " has one row a piece"
            )
        if method.vectors and not (method.recipe or method.features):
            features = ""
        bandwidth = method.bandwidth or common_bandwidth(self.context, examples, method)
        return replace(method, features=features, model=model, bandwidth=bandwidth)

    def label(self, examples: Sequence[Example]) -> list[Example]:
        """Each example's ``truth`` names a range of values, so that all folds have each range."""
        ratings = self._read([example.piece for example in examples])
        means = {e.piece.id: ratings.mean(e.piece, e.clip.spans) for e in examples}
        self.context.leave_out(
            [name for name, mean in means.items() if math.isnan(mean)], f"with no {self.target}"
        )
        labelled = self.usable([e for e in examples if not math.isnan(means[e.piece.id])])
        ranges = _ranges(np.array([means[example.piece.id] for example in labelled]))
        return [replace(e, truth=name) for e, name in zip(labelled, ranges, strict=True)]

    def usable(self, examples: list[Example]) -> list[Example]:
        means = {self._ratings.mean(e.piece, e.clip.spans) for e in super().usable(examples)}
        if len(means) < 2 and not self._over_time:
            raise self.context.stop(f"every usable piece has the same {self.target}")
        return examples

    def describe(self, examples: Sequence[Example], method: Method) -> list[Example]:
        if not self._over_time:
            return with_features(self.context, examples, method)
        cuts = [
            replace(example, clip=replace(example.clip, spans=(span,)))
            for example in examples
            for span in self._cut(example, _window(method))
        ]
        earlier, windows = len(self.context.problems), defaultdict[str, _Windows](list)
        for cut in with_features(self.context, cuts, method):
            windows[cut.piece.id].append((cut.clip.spans[0], cut.features))
        # A silent window is no fault of its piece.
        faults = {p.where: p for p in self.context.problems[earlier:] if p.where not in windows}
        self.context.problems[earlier:] = faults.values()
        cut_ids = {cut.piece.id for cut in cuts}
        self.context.problems += [
            Problem(example.piece.id, "none of its audio can be analysed; left out")
            for example in examples
            if example.piece.id not in cut_ids
        ]
        return [
            replace(example, features=own[0][1], extra=own)
            for example in examples
            if (own := windows.get(example.piece.id))
        ]

    def fit(self, examples: Sequence[Example], groups: Sequence[int], method: Method) -> Pipeline:
        rows = [
            (features, value, group)
            for example, group in zip(examples, groups, strict=True)
            for features, value in self._targets(example)
        ]
        features, values, members = zip(*rows, strict=True)
        model = make_model(method.model or "", method.seed, is_number=True)
        fit_model(model, model_input(model, features), np.array(values), np.array(members))
        model[-1].target_ = {"unit": self._ratings.unit, "over_time": self._over_time}
        return model

    def test(self, model: Pipeline, examples: Sequence[Example]) -> list[NumberRecord]:
        pairs = zip(examples, self._estimates(model, examples), strict=True)
        if not self._over_time:
            return [self._ratings.record(e.piece, own[0], e.clip.spans) for e, own in pairs]
        records = []
        for example, own in pairs:
            starts, ends = np.array([span for span, _ in _windows(example)]).T
            predicted = Series(starts, ends, np.array(own))
            records.append(self._ratings.record_over_time(example.piece, predicted)[0])
        return [*filter(None, records)]

    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[NumberRecord]:
        ratings = self._read([saved.piece for saved in pieces])
        records, unusable, lacking = [], [], 0.0
        rated = [saved for saved in pieces if ratings.has(saved.piece)]
        for piece, predicted, _ in rated:
            record = None
            if ratings.over_time:
                series = series_of(self._label, predicted.annotations, ratings.unit)
                record, seconds = ratings.record_over_time(piece, series)
                lacking += seconds
            elif math.isfinite(number := ratings.number(predicted.annotations)):
                record = ratings.record(piece, number)
            if record and math.isfinite(record["truth"]):
                records.append(record)
            else:
                unusable.append(piece.id)
        self.context.leave_out(
            [saved.piece.id for saved in pieces if not ratings.has(saved.piece)],
            f"whose {self.target} is no number",
        )
        when = " in the annotated time" if ratings.over_time else ""
        self.context.leave_out(unusable, f"for which {model} gives no number{when}")
        scored = sum(sum(record["curve"]["seconds"]) for record in records if "curve" in record)
        if lacking > _TOLERATED_GAPS * (scored + lacking):
            self.context.warn(
                f"{model} has no value for {lacking / (scored + lacking):.0%} of the annotated "
                "time, which the figures leave out"
            )
        return records

    def predict(self, model: Pipeline, examples: Sequence[Example]) -> list[Output]:
        outputs, unit = [], model[-1].target_["unit"]
        for example, numbers in zip(examples, self._estimates(model, examples), strict=True):
            spans: list[Any] = [span for span, _ in _windows(example)] or [()]
            fields = [
                Field(self.labels[0], f"{format_number(float(f'{n:.6g}'))} {unit}".strip(), *span)
                for n, span in zip(numbers, spans, strict=True)
            ]
            outputs.append(Output(fields))
        return outputs

    def dump(self, model: Pipeline) -> bytes:
        return dump_model(model)

    def load(self, data: bytes, method: Method) -> Pipeline:
        model = load_model(data)
        self._over_time = model[-1].target_["over_time"]
        return model

    def _read(self, pieces: Sequence[Piece]) -> Ratings:
        self._ratings = Ratings(self._label, self.reference, pieces)
        self._over_time = self._ratings.over_time
        self.reference.warn()
        return self._ratings

    def _cut(self, example: Example, seconds: float) -> list[Span]:
        """Windows of about that length which fill the clip. Of a rated piece, the rated ones."""
        length = example.piece.length or _length_of(example.clip.path)
        spans: list[Span] = []
        for start, end in example.clip.spans or [(0.0, length)]:
            if (end := min(end, length)) > start:
                edges = np.linspace(start, end, max(1, round((end - start) / seconds)) + 1)
                spans += pairwise(edges.round(6).tolist())
        if not self._ratings.has(example.piece):
            return spans
        series = self._ratings.series(example.piece)
        return [span for span in spans if math.isfinite(mean_during(series, [span]))]

    def _targets(self, example: Example) -> list[tuple[Features, float]]:
        if not self._over_time:
            return [(example.features, self._ratings.mean(example.piece, example.clip.spans))]
        series = self._ratings.series(example.piece)
        return [(features, mean_during(series, [span])) for span, features in _windows(example)]

    def _estimates(self, model: Pipeline, examples: Sequence[Example]) -> list[list[float]]:
        """For each example, that of the whole or those of its windows."""
        clips = [[features for _, features in _windows(e)] or [e.features] for e in examples]
        if not clips:
            return []
        numbers = model.predict(model_input(model, [clip for own in clips for clip in own]))
        parts = np.split(numbers, np.cumsum([len(own) for own in clips])[:-1])
        return [[float(f"{number:.9g}") for number in part] for part in parts]


def _length_of(audio: Path) -> float:
    """0 for a file that cannot be opened."""
    try:
        return probe(audio).duration or 0.0
    except AudioError:
        return 0.0


def _window(method: Method) -> float:
    return choose_recipe(method.recipe, REGRESSION).options.number("window")


def _windows(example: Example) -> _Windows:
    return cast(_Windows, example.extra or [])


def _ranges(values: np.ndarray) -> list[str]:
    """For each value, the name of one of a few ranges that hold equal shares of them."""
    count = max(1, min(_STRATA, len(values) // _PIECES_A_STRATUM))
    codes = np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)
    names = {
        code: f"{values[codes == code].min():.4g} to {values[codes == code].max():.4g}"
        for code in set(codes)
    }
    return [names[code] for code in codes]
