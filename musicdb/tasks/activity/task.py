"""Activity detection: in which seconds a timed label, such as ``DrumsOn``, holds.

A label with "drum" in its name gets ``percussion`` and ``ridge-trend`` by default, and any other
``strokes`` and ``ridge``. A label with no ``Off`` counterpart is predicted only where it is
present.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from musicdb.annotations.field import MARK, Field
from musicdb.annotations.spans import Span, intersect
from musicdb.annotations.vocabulary import Label
from musicdb.catalogue.features import check_pretrained, feature_sets
from musicdb.catalogue.methods import ChosenRecipe, choose_recipe, resolve
from musicdb.catalogue.models import fit_model, make_model, takes_streams
from musicdb.catalogue.own import ACTIVITY, DRUMS
from musicdb.context import Context, some
from musicdb.errors import AudioError, Problem, UsageError
from musicdb.features.clip_features import FrameFile, Streams
from musicdb.features.extract import describe_files
from musicdb.labels.reference import presence
from musicdb.messages import option
from musicdb.models.smoothing import USUAL_SWITCH, switch_probability
from musicdb.models.thresholds import Threshold, fit_threshold
from musicdb.query.groups import Grouping
from musicdb.store.pieces import Piece
from musicdb.tasks.activity import seconds
from musicdb.tasks.activity.detector import ActivityDetector, inputs
from musicdb.tasks.activity.lengths import classify_excerpts
from musicdb.tasks.confounds import common_bandwidth
from musicdb.tasks.examples import Example
from musicdb.tasks.method import Method
from musicdb.tasks.reference import ReferenceAnnotations
from musicdb.tasks.results import ActivityRecord
from musicdb.tasks.scores.activity import SIDES
from musicdb.tasks.task import Output, SavedPredictions, Task

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

_RULE = "each second goes by the majority, and is not scored at a tie"
_MOST_SECONDS = 2000  # of each side, that a classifier learns from
_MOST_MEASURES = 100_000  # seconds of each side, that a threshold is set on


@dataclass(frozen=True, slots=True)
class _Timed:
    """What is kept of an example: where the label holds and where not, in seconds.

    Once it is described, its features are its
    outline (see ``seconds.outline``) and then a track for each set, with ``frames`` a second.
    """

    on: Sequence[Span] = ()
    off: Sequence[Span] = ()
    genre: str | None = None
    frames: tuple[int, ...] = ()


class Activity(Task[ActivityDetector, ActivityRecord]):
    name = "presence"
    whole_pieces = True

    def __init__(self, context: Context, target: str, level: int | None) -> None:
        super().__init__(context, target, level)
        grouping = Grouping(context.store, target)
        if grouping.subject is None:
            raise UsageError(f"presence is that of a timed label, which {target!r} is not")
        self._on, self._name = grouping.subject, grouping.labels[0]
        self._twin = self._name[:-2] + "Off"
        self._off: Label | None = None
        if self._name.endswith("On"):
            twin = Grouping(context.store, self._twin)
            if twin.subject and (self._name == "DrumsOn" or not twin.absence):
                self._off = twin.subject.label
        self.predicted = [self._name, self._twin]
        self.labels = [self._name, *([self._twin] if self._off else []), "Genre"]
        self.reference = ReferenceAnnotations(context, self.labels[:-1], self._on.author)

    def resolve_method(self, method: Method, examples: Sequence[Example]) -> Method:
        name, recipe, options = _recipe(method)
        if method.vectors:
            raise UsageError(
                option("vectors") + " has one vector a piece, and presence needs one a second"
            )
        if recipe.has_threshold and (method.features or method.model or method.embedding):
            raise UsageError(
                f"{name} takes no "
                + option("features")
                + ", "
                + option("model")
                + " or "
                + option("embedding")
            )
        default = DRUMS if "drum" in self._name.casefold() else ACTIVITY
        features, model = resolve(method.recipe, method.features, method.model, default)
        if recipe.genre_model and options.flag("genres"):
            if method.model:
                raise UsageError("genres=on chooses the model, so it takes no " + option("model"))
            _, colon, model_options = model.partition(":")
            model = recipe.genre_model + colon + model_options
        if model:
            make_model(model, method.seed)  # options out of range fail before any work is done
        bandwidth = method.bandwidth or common_bandwidth(self.context, examples, method)
        return replace(method, features=features, model=model, bandwidth=bandwidth)

    def label(self, examples: Sequence[Example]) -> list[Example]:
        genres = Grouping(self.context.store, "Genre", self.level)
        labelled, unlabelled = [], []
        for example in examples:
            piece = example.piece
            on, off = self._intervals(piece)
            if on or off:
                truth = SIDES[0] if not on else SIDES[1] if self._off and not off else "both"
                timed = _Timed(on, off, next(iter(genres.of(piece)), None))
                labelled.append(replace(example, truth=truth, extra=timed))
            else:
                unlabelled.append(piece.id)
        self.context.leave_out(unlabelled, f"with no interval of {' or '.join(self.labels[:-1])}")
        self.reference.warn(_RULE)
        return labelled

    def _intervals(self, piece: Piece) -> tuple[list[Span], list[Span]]:
        """The time with the label and without it."""
        votes = [presence(own, self._on.label, self._off) for own in self.reference.opinions(piece)]
        if len(votes) != 1:
            return self.reference.majority_intervals(piece, votes) if votes else ([], [])
        return votes[0]

    def test_saved(self, pieces: Sequence[SavedPredictions], model: str) -> list[ActivityRecord]:
        """A second that no prediction of the label covers counts as one without it."""
        genres, records = Grouping(self.context.store, "Genre", self.level), []
        for piece, predicted, _ in pieces:
            (on, off), seconds = self._intervals(piece), round(piece.length or 0)
            truth = _truth_of(_Timed(on, off), seconds)
            found = _within(_spans([f for f in predicted.fields(self._name) if f.value]), seconds)
            if (truth >= 0).any():
                records.append(_record(piece.id, next(iter(genres.of(piece)), None), truth, found))
        scored = {record["id"] for record in records}
        unknown = [saved.piece.id for saved in pieces if saved.piece.id not in scored]
        self.context.leave_out(unknown, "with no annotated second")
        self.reference.warn(_RULE)
        return records

    def describe(self, examples: Sequence[Example], method: Method) -> list[Example]:
        check_pretrained(method.spec)
        sets = feature_sets(method.spec)
        frames = tuple(
            seconds.CEPSTRAL_FRAMES if s.name in seconds.CEPSTRAL_SETS else 1 for s in sets
        )
        described = [
            replace(e, features=(), extra=replace(_timed(e), frames=frames)) for e in examples
        ]
        described = self._with_track(described, seconds.outline, "outline", 1)
        band = f"@{method.bandwidth}" if method.bandwidth else ""
        for chosen in sets:
            analyse = partial(seconds.by_second, chosen, method.bandwidth)
            described = self._with_track(
                described, analyse, chosen.lasting_name + band, chosen.row.version
            )
        if silent := [e.piece.id for e in described if not _sounding(e).any()]:
            self.context.warn(f"{len(silent)} piece(s) are silent throughout: {some(silent)}")
        return described

    def usable(self, examples: list[Example]) -> list[Example]:
        """Drop the pieces in which no second can be scored."""
        known = {e.piece.id: bool((_truth(e) >= 0).any()) for e in examples}
        unknown = [name for name, scored in known.items() if not scored]
        self.context.leave_out(unknown, "with no annotated second in the selected audio")
        return super().usable([e for e in examples if known[e.piece.id]])

    def fit(
        self, examples: Sequence[Example], groups: Sequence[int], method: Method
    ) -> ActivityDetector:
        _, recipe, options = _recipe(method)
        truths = [np.where(_sounding(e), _truth(e), -1) for e in examples]
        for side, word in enumerate(SIDES):
            if not any((truth == side).any() for truth in truths):
                hint = f"; mark such time with {self._twin}" if self._off and not side else ""
                raise self.context.stop(
                    f"training needs time with and without {self._name}, and no training piece "
                    f"has a sounding second {word} it{hint}"
                )
        random = np.random.default_rng(abs(method.seed))
        classifier = threshold = None
        if recipe.has_threshold:
            measures: tuple[list[np.ndarray], ...] = ([], [])
            for at, side, chosen in _sample(truths, _MOST_MEASURES, random):
                measures[side].append(examples[at].features[-1].frames()[chosen, 0])
            threshold = fit_threshold(np.concatenate(measures[1]), np.concatenate(measures[0]))
            threshold = threshold._replace(value=options.number("threshold") or threshold.value)
        if method.model:
            classifier = make_model(method.model, method.seed)
            sample = _sample(truths, _MOST_SECONDS, random)
            _train(classifier, examples, groups, sample, -1 if threshold else None)
        if options.flag("genres") and not any(_timed(e).genre for e in examples):
            self.context.warn("no training piece has a Genre, so there is one model for each side")
        paired = self._off is not None
        return ActivityDetector(
            classifier, threshold, switch_probability(truths), paired, options.choice("smooth")
        )

    def test(self, model: ActivityDetector, examples: Sequence[Example]) -> list[ActivityRecord]:
        return [
            _record(
                e.piece.id,
                _timed(e).genre,
                _truth(e),
                model.probabilities(_tracks(e), _sounding(e)) > 0.5,
            )
            for e in examples
        ]

    def test_excerpts(
        self, model: ActivityDetector, examples: Sequence[Example], seconds: float
    ) -> list[ActivityRecord]:
        """As ``test``, with one decision for each excerpt. Pieces with none have no record."""
        cut = (
            classify_excerpts(model, _tracks(e), _sounding(e), _truth(e), seconds) for e in examples
        )
        pairs = zip(examples, cut, strict=True)
        return [_record(e.piece.id, _timed(e).genre, *own) for e, own in pairs if len(own[0])]

    def predict(self, model: ActivityDetector, examples: Sequence[Example]) -> list[Output]:
        return [Output(list(self._fields(model, example))) for example in examples]

    def dump(self, model: ActivityDetector) -> bytes:
        return model.dump()

    def load(self, data: bytes, method: Method) -> ActivityDetector:
        _, recipe, options = _recipe(method)
        if data or not recipe.untrained_threshold:
            return replace(ActivityDetector.load(data), smoothing=options.choice("smooth"))
        value, slope = recipe.untrained_threshold
        threshold = Threshold(options.number("threshold") or value, slope)
        return ActivityDetector(None, threshold, USUAL_SWITCH, True, options.choice("smooth"))

    def _with_track(
        self,
        examples: list[Example],
        analyse: Callable[[Path], np.ndarray],
        name: str,
        version: int,
    ) -> list[Example]:
        """The examples that ``analyse`` can describe, each with that as one more feature."""
        context, shelf, found = self.context, FrameFile(), {}
        for at, rows in describe_files(
            [example.clip.path for example in examples],
            analyse,
            f"seconds{seconds.VERSION}/{name}",
            version,
            "Extracting features",
            cache=context.cache,
            jobs=context.jobs,
            progress=context.progress,
        ):
            example = examples[at]
            if isinstance(rows, AudioError):
                context.problems.append(Problem(example.piece.id, f"{rows}; left out"))
                continue
            if example.features:  # resampling twice can move the end past a half second
                count = len(example.features[0].frames())
                rows = rows[np.arange(count).clip(max=len(rows) - 1)]
            found[at] = replace(example, features=(*example.features, shelf.hold(rows)))
        return [found[at] for at in sorted(found)]

    def _fields(self, model: ActivityDetector, example: Example) -> Iterator[Field]:
        """A field for each run of seconds, with their mean probability as its confidence."""
        probabilities = model.probabilities(_tracks(example), _sounding(example))
        found, count = probabilities > 0.5, len(probabilities)
        length = round(count - 1 + float(example.features[0].frames()[-1, 0]), 6)
        if (known := example.piece.length) and abs(known - length) < 0.01:
            length = known
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(found)) + 1).tolist(), count]):
            if found[first] or model.paired:
                label, mean = (
                    self._name if found[first] else self._twin,
                    probabilities[first:last].mean(),
                )
                run = [(float(first), length if last == count else float(last))]
                confidence = round(float(max(mean, 1 - mean)), 4)
                for start, end in intersect(run, list(example.clip.spans) or run):
                    yield Field(label, MARK, start, end, confidence=confidence)


def _recipe(method: Method) -> ChosenRecipe:
    """The default smoothing goes by the features, so that a stored model keeps its own."""
    drums = "percussion" in (method.features or "").split("+")
    return choose_recipe(method.recipe, DRUMS if drums else ACTIVITY)


def _timed(example: Example) -> _Timed:
    return example.extra if isinstance(example.extra, _Timed) else _Timed()


def _spans(fields: Sequence[Field]) -> list[Span]:
    """The fields' intervals. A field with no time holds throughout, and a point never."""
    return [span for f in fields if (span := f.span or (0.0, np.inf))[0] < span[1]]


def _sounding(example: Example) -> np.ndarray:
    return example.features[0].frames()[:, 1] > 0


def _tracks(example: Example) -> Streams:
    arrays = (held.frames() for held in example.features[1:])
    pairs = zip(arrays, _timed(example).frames, strict=True)
    return tuple(rows.reshape(len(rows), frames, -1) for rows, frames in pairs)


def _truth(example: Example) -> np.ndarray:
    """``(seconds,)``: 1 with, 0 without; -1 if its middle is in neither, both, or unselected."""
    seconds = len(example.features[0].frames())
    selected = _within(example.clip.spans or [(0, np.inf)], seconds)
    return np.where(selected, _truth_of(_timed(example), seconds), -1)


def _truth_of(timed: _Timed, seconds: int) -> np.ndarray:
    on = _within(timed.on, seconds)
    off = _within(timed.off, seconds)
    return np.where(on != off, on, -1)


def _within(spans: Sequence[Span], seconds: int) -> np.ndarray:
    """``(seconds,)``: whether the middle of each lies in one of the spans."""
    inside, middles = np.zeros(seconds, bool), np.arange(seconds) + 0.5
    for span in spans:
        inside[slice(*np.searchsorted(middles, span))] = True
    return inside


def _record(name: str, genre: str | None, truth: np.ndarray, found: np.ndarray) -> ActivityRecord:
    sides = {word: found[truth == side] == side for side, word in enumerate(SIDES)}
    return {
        "id": name,
        "genre": genre,
        "seconds": {word: len(right) for word, right in sides.items()},
        "right": {word: int(right.sum()) for word, right in sides.items()},
    }


def _sample(
    truths: Sequence[np.ndarray], most: int, random: np.random.Generator
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Pieces' indexes, each with a side and seconds of it: ``most`` a side, shared evenly."""
    for side in range(len(SIDES)):
        pools = [np.flatnonzero(truth == side) for truth in truths]
        order = sorted(random.permutation(len(pools)).tolist(), key=lambda at: len(pools[at]))
        left = most
        for done, at in enumerate(order):
            if share := min(len(pools[at]), left // (len(order) - done)):
                left -= share
                yield at, side, np.sort(random.choice(pools[at], share, replace=False))


def _train(
    classifier: Pipeline,
    examples: Sequence[Example],
    groups: Sequence[int],
    sample: Iterator[tuple[int, int, np.ndarray]],
    tracks: int | None,
) -> None:
    """Fit to the sampled seconds of the first ``tracks``. A genre is a level below its side."""
    rows: list[Any] = []
    artists, lineages = list[int](), list[tuple[str, ...]]()
    for at, side, chosen in sample:
        rows += inputs(classifier, _tracks(examples[at])[:tracks], chosen, training=True)
        artists += [groups[at]] * len(chosen)
        genre = _timed(examples[at]).genre
        lineages += [(("off", "on")[side], *([genre] if genre else []))] * len(chosen)
    X = rows if takes_streams(classifier) else np.stack(rows)
    sides = np.array([lineage[0] for lineage in lineages])
    fit_model(classifier, X, sides, np.array(artists), lineages)
