"""Train, test and run detectors.

An interval's score is the mean log-odds of its windows. Training keeps fewer windows of each
interval when there are over 5,000, and above 5,000 intervals the default model is ``logistic``.
``predict`` takes the median of every three scores, and its probabilities assume that presence and
absence are equally common.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import mean
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import expit, logit
from threadpoolctl import threadpool_limits

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.spans import intersect
from musicdb.annotations.vocabulary import family
from musicdb.catalogue.features import embedding_option, feature_sets
from musicdb.catalogue.methods import choose_recipe, resolve
from musicdb.catalogue.models import fit_model, make_model, model_input
from musicdb.catalogue.own import DETECTION, LARGE, LARGE_MODEL
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.context import Context
from musicdb.errors import AudioError, MusicdbError, Problem, UsageError
from musicdb.features.clip_features import Features
from musicdb.features.extract import Clip
from musicdb.features.windows import window_features
from musicdb.messages import option
from musicdb.query.groups import Grouping
from musicdb.tasks.confounds import common_bandwidth, warn_of_confounds
from musicdb.tasks.detection.condition import Condition
from musicdb.tasks.detection.condition_times import by_model
from musicdb.tasks.detection.intervals import (
    Interval,
    describe_intervals,
    find_intervals,
    intervals_of,
    share_of,
    with_intervals,
)
from musicdb.tasks.examples import Example
from musicdb.tasks.method import Method
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import DetectionRecord, Scores
from musicdb.tasks.scores.detection import CLASSES, detection_scores, genre_warning
from musicdb.tasks.task import Output, SavedPredictions, Task
from musicdb.tasks.timeline import Windows, joined_runs
from musicdb.workers.parallel import run_tasks

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

_BATCH = 256  # windows whose features are held at once while sliding
_EPSILON = 1e-6  # keeps the log-odds of a certain model finite


@dataclass(frozen=True, slots=True)
class Detector:
    """``genre_priors``, which are not stored, say how much more often than overall the condition
    held in each genre of the training pieces.
    """

    pipeline: Pipeline
    method: Method
    genre_priors: dict[str | None, float] = field(default_factory=dict)

    def log_odds(self, windows: Sequence[Features]) -> np.ndarray:
        """``(windows,)``: positive where the condition more likely holds than not."""
        probabilities = self.pipeline.predict_proba(model_input(self.pipeline, windows))[:, 1]
        odds: np.ndarray = logit(probabilities.clip(_EPSILON, 1 - _EPSILON))
        return odds


class Detection(Task[Detector, DetectionRecord]):
    name = "detection"
    whole_pieces = True

    def __init__(self, context: Context, target: str, level: int | None) -> None:
        super().__init__(context, target, level)
        self._condition = Condition(context.store, target)
        self._genres = Grouping(context.store, "Genre", level)
        self._field = self._condition.field
        self.labels = [self._field.label, *self._condition.labels, *self._genres.labels]
        self.predicted = self._condition.labels
        self._label = self._condition.timed_label()
        labels = [self._label, *family(self._label)] if self._label else []
        self.reference = ReferenceAnnotations(
            context, labels, self._condition.author_of(self._label)
        )
        self._tested_condition: str | None = (
            None  # the target, as the methods' option `prominent` reads it
        )
        self._tested: set[str] = set()

    def resolve_method(self, method: Method, examples: Sequence[Example]) -> Method:
        if method.vectors:
            raise UsageError(
                "a detector works on intervals, and " + option("vectors") + " has one row a piece"
            )
        features, model = resolve(method.recipe, method.features, method.model, DETECTION)
        name, _, options = choose_recipe(method.recipe, DETECTION)
        # Refuses now what `predict` could not use.
        Windows(options.number("window"), options.number("hop"))
        truth = self._condition.prominent() if options.flag("prominent") else self.target
        if self._tested_condition not in (None, truth):
            raise UsageError("prominent changes the truth: give it to all the recipes or to none")
        self._tested_condition = truth
        if name == "default" and method.model is None:
            if sum(len(intervals_of(example)) for example in examples) > LARGE:
                model = LARGE_MODEL
                self.context.warn(
                    f"above {LARGE:,} intervals the default model is {model}, which scales"
                )
            elif method.embedding:
                model += embedding_option(method.spec)
        bandwidth = method.bandwidth or common_bandwidth(self.context, examples, method)
        return replace(method, features=features, model=model, bandwidth=bandwidth)

    def label(self, examples: Sequence[Example]) -> list[Example]:
        labelled = self._with_truth(examples)
        labelled = self.usable(labelled)
        each = [with_intervals(e, [interval]) for e in labelled for interval in intervals_of(e)]
        warn_of_confounds(self.context, each)
        return labelled

    def _with_truth(self, examples: Sequence[Example]) -> list[Example]:
        self._condition.require()
        labelled, condition = [], self._tested_condition or self.target
        for e in find_intervals(self.context, examples, condition, self._label, self.reference):
            genre = next(iter(self._genres.of(e.piece)), None)
            labelled.append(with_intervals(e, [replace(t, genre=genre) for t in intervals_of(e)]))
        return labelled

    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[DetectionRecord]:
        """An interval is found if the predictions make the condition true for most of it."""
        examples = self._with_truth([Example(saved.piece, Clip(Path())) for saved in pieces])
        held = by_model(self.context.store, self.target, model, [e.piece for e in examples])
        saved_of = {saved.piece.id: saved for saved in pieces}
        self._tested.update(held)
        records, unrated = [], 0
        for example in examples:
            name = example.piece.id
            for interval in intervals_of(example):
                is_found = share_of(interval.spans, held[name]) > 0.5
                probability = self._probability(saved_of[name], interval, is_found)
                unrated += probability is None
                probability = float(is_found) if probability is None else probability
                records.append(_record(name, interval, is_found, probability, None))
        if records and not any(held.values()):
            self.context.warn(f"none of the predictions of {model} makes {self.target} true")
        if unrated:
            self.context.warn(
                f"{model} has no confidence for {unrated} of the {len(records)} intervals, which "
                "count as sure; that can lower the AUC and raise the equal error rate"
            )
        return records

    def _probability(
        self, saved: SavedPredictions, interval: Interval, is_found: bool
    ) -> float | None:
        """The probability of the value asked for; else from the confidences within the interval."""
        is_timed = interval.spans and any(field.span for field in saved.predicted.annotations)
        for value, probability in saved.probabilities.items():
            if fold(value) == fold(self._field.value) and not is_timed:
                return probability
        confidences = [
            field.confidence
            for field in saved.predicted.annotations
            if field.confidence is not None
            and (not (field.span and interval.spans) or intersect([field.span], [*interval.spans]))
        ]
        if not confidences:
            return None
        margin = mean(confidences) / 2
        return 0.5 + margin if is_found else 0.5 - margin

    def describe(self, examples: Sequence[Example], method: Method) -> list[Example]:
        """Examples without a truth stay as they are: ``predict`` analyses them as it slides."""
        if not any(map(intervals_of, examples)):
            return list(examples)
        options = choose_recipe(method.recipe, DETECTION).options
        seconds = None if options.flag("whole") else options.number("window")
        return describe_intervals(self.context, examples, method, seconds)

    def usable(self, examples: list[Example]) -> list[Example]:
        self._require_both(super().usable(examples), "usable")
        return examples

    def fit(self, examples: Sequence[Example], groups: Sequence[int], method: Method) -> Detector:
        self._require_both(examples, "training")
        intervals = [(t, g) for e, g in zip(examples, groups, strict=True) for t in intervals_of(e)]
        most = max(len(interval.windows) for interval, _ in intervals)
        while (
            most > 1 and sum(min(most, len(interval.windows)) for interval, _ in intervals) > LARGE
        ):
            most -= 1
        rows = [(w, CLASSES[t.truth], g) for t, g in intervals for w in _spread(t.windows, most)]
        windows, classes, artists = zip(*rows, strict=True)
        model = make_model(method.model or "", method.seed)
        fit_model(model, model_input(model, windows), np.array(classes), np.array(artists))
        return Detector(model, method, _genre_priors([interval for interval, _ in intervals]))

    def test(self, model: Detector, examples: Sequence[Example]) -> list[DetectionRecord]:
        intervals = [(example.piece.id, t) for example in examples for t in intervals_of(example)]
        if not intervals:
            return []
        self._tested.update(example.piece.id for example in examples)
        odds = model.log_odds([window for _, interval in intervals for window in interval.windows])
        parts = np.split(odds, np.cumsum([len(interval.windows) for _, interval in intervals])[:-1])
        return [
            _record(
                name,
                interval,
                bool(part.mean() >= 0),
                float(expit(part.mean())),
                model.genre_priors.get(interval.genre, 0.0),
            )
            for (name, interval), part in zip(intervals, parts, strict=True)
        ]

    def scores(self, records: Sequence[DetectionRecord]) -> Scores:
        scores = detection_scores(records)
        if {record["id"] for record in records} >= self._tested:  # and not one fold of several
            if scores["auc"] is None:
                self.context.warn(
                    f"{self.target} is {str(records[0]['truth']).lower()} in every tested "
                    "interval, so there is no AUC or equal error rate"
                )
            elif self._condition.labels != self._genres.labels and (text := genre_warning(scores)):
                self.context.warn(text)
        return scores

    def predict(self, model: Detector, examples: Sequence[Example]) -> list[Output]:
        """Timed fields where the condition is found, each with its mean probability."""
        context, outputs = self.context, []
        with threadpool_limits(1):
            results = run_tasks(
                partial(_slide, model, model.method.spec, self._field),
                [example.clip for example in examples],
                "Detecting",
                jobs=context.jobs,
                progress=context.progress,
                threads=True,
                remote=True,
            )
            for example, result in zip(examples, results, strict=True):
                if isinstance(result, MusicdbError):
                    context.problems.append(Problem(example.piece.id, str(result)))
                outputs.append(Output([]) if isinstance(result, MusicdbError) else result)
        return outputs

    def dump(self, model: Detector) -> bytes:
        return dump_model(model.pipeline)

    def load(self, data: bytes, method: Method) -> Detector:
        return Detector(load_model(data), method)

    def _require_both(self, examples: Sequence[Example], which: str) -> None:
        truths = {interval.truth for example in examples for interval in intervals_of(example)}
        if len(truths) < 2:
            raise self.context.stop(
                f"{self.target} holds in {'every' if True in truths else 'no'} {which} interval; "
                "a detector needs some with it and some without"
            )


def _record(
    name: str, interval: Interval, is_found: bool, score: float, by_genre: float | None
) -> DetectionRecord:
    return {
        "id": name,
        "start": interval.spans[0][0] if interval.spans else None,
        "end": interval.spans[-1][1] if interval.spans else None,
        "truth": interval.truth,
        "predicted": is_found,
        "score": round(score, 8),
        "genre": interval.genre,
        "genre_score": by_genre,
    }


def _slide(model: Detector, spec: str, found: Field, analysed: Clip) -> Output:
    method, options = model.method, choose_recipe(model.method.recipe, DETECTION).options
    steps = []
    whole = replace(analysed, bandwidth=method.bandwidth)
    for clip in [replace(whole, spans=(span,)) for span in whole.spans] or [whole]:
        windows = window_features(
            clip, feature_sets(spec), options.number("window"), options.number("hop")
        )
        times, odds = [], []
        while batch := list(islice(windows, _BATCH)):
            times += [(start, end) for start, end, _ in batch]
            odds += model.log_odds([features for *_, features in batch]).tolist()
        probabilities = expit(median_filter(np.array(odds), 3, mode="nearest")).tolist()
        for (start, end), probability in zip(times, probabilities, strict=True):
            decision = replace(found, value=CLASSES[probability >= 0.5], confidence=probability)
            steps.append((start, end, Output([decision])))
    if not steps:
        raise AudioError(f"{analysed.path}: silent, too short or not finite throughout")
    return Output(
        [
            replace(run, value=found.value, confidence=round(run.confidence or 0, 4))
            for run in joined_runs(steps)
            if run.value == CLASSES[True]
        ]
    )


def _spread(windows: Sequence[Features], most: int) -> list[Features]:
    """Up to ``most`` of the windows, evenly spaced."""
    count = min(most, len(windows))
    return [windows[(2 * n + 1) * len(windows) // (2 * count)] for n in range(count)]


def _genre_priors(intervals: Sequence[Interval]) -> dict[str | None, float]:
    genres = defaultdict(list)
    for interval in intervals:
        genres[interval.genre].append(interval.truth)
    overall = sum(interval.truth for interval in intervals) / len(intervals)
    return {name: round(sum(held) / len(held) - overall, 8) for name, held in genres.items()}
