"""A model as one more listener: it gets the very files that the listeners were sent."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from typing import Any

from threadpoolctl import threadpool_limits

from musicdb.annotations.fold import fold
from musicdb.catalogue.features import feature_sets
from musicdb.catalogue.models import make_model, takes_streams
from musicdb.context import Context, some
from musicdb.errors import MusicdbError, Problem, UsageError
from musicdb.experiments.training import Predictor
from musicdb.features.embedding import as_trained_on
from musicdb.features.extract import Clip, extract_features
from musicdb.filesystem.temporary import TemporaryFolder
from musicdb.listening.design import Design, room
from musicdb.listening.heldout import excluded_pieces
from musicdb.listening.order import random_start
from musicdb.listening.stimuli import audio_of, render
from musicdb.messages import hinted, option
from musicdb.query.groups import Grouping
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.store.experiments.listenings import Stimulus
from musicdb.store.experiments.models import feature_sets_of
from musicdb.store.pieces import Piece
from musicdb.tasks.classification import Classification
from musicdb.tasks.examples import Example, gather
from musicdb.tasks.method import Method
from musicdb.tasks.task import AnyTask
from musicdb.workers.parallel import run_tasks

_CUTS, _MOST_CUTS_A_PIECE = 2000, 6
"""How many excerpts of each duration a model of vectors learns from; at least one a piece."""

_BATCH = 200
"""Stimuli on the disk at a time."""


@dataclass(frozen=True, slots=True)
class Machine:
    """``models`` has one for each duration that can be learned; ``about`` goes in the report."""

    task: AnyTask
    method: Method
    models: Mapping[int, Any]
    classes: Sequence[str]
    about: dict[str, Any]
    trained_sets: Sequence[str] = ()

    def choose(self, stimuli: Sequence[Stimulus]) -> dict[Stimulus, str]:
        """The likeliest of the experiment's classes, for each stimulus that can be analysed."""
        context, choices = self.task.context, dict[Stimulus, str]()
        pieces = {}
        for name in sorted({stimulus.piece for stimulus in stimuli}):
            try:
                pieces[name] = Piece(name, audio_of(context.store, name), None, ())
            except MusicdbError as error:
                context.problems.append(Problem(name, str(error)))
        for ms, model in self.models.items():
            own = [s for s in stimuli if s.ms == ms and s.piece in pieces]
            cuts = [_cut(Example(pieces[s.piece], Clip(Path()), extra=s), s.start, ms) for s in own]
            with as_trained_on(self.trained_sets):
                described = _analyse(context, self.method, cuts, ms, f"Classifying {ms} ms stimuli")
                answers = self.task.predict(model, described)
            for example, answer in zip(described, answers, strict=True):
                scores = {fold(name): p for name, p in answer.details["probabilities"].items()}
                assert isinstance(example.extra, Stimulus)
                choices[example.extra] = max(self.classes, key=lambda c: scores.get(fold(c), -1))
        if lacking := sum(stimulus not in choices for stimulus in stimuli):
            context.warn(
                f"the model has no answer to {lacking} of {len(stimuli)} stimuli, which are "
                "silent, missing or too short for its features; its figures leave them out"
            )
        return choices


def stored(context: Context, name: str, design: Design) -> Machine:
    """A stored model. One that has learned from the experiment's pieces or artists is refused."""
    sets = feature_sets_of(context.store, name)
    with as_trained_on(sets):
        predictor = Predictor.load(context, name)
    if predictor.task.name != "classes" or predictor.method.vectors:
        raise UsageError(f"{name!r} is not a model of one class a piece that listens to audio")
    learned = predictor.details["pieces"]
    if seen := sorted(excluded_pieces(context.store, design).intersection(learned)):
        cause = (
            f"the model {name!r} was trained on {len(seen)} piece(s) that the listeners are tested "
            f"on, or that share their artist or recording: {some(seen)}"
        )
        hint = ", or train on the part that `musicdb listen split` leaves"
        raise MusicdbError(hinted(cause, "give " + option("recipe", "default") + hint))
    known = set(map(fold, predictor.details["classes"]))
    if unknown := [own for own in design.classes if fold(own) not in known]:
        raise MusicdbError(f"the model {name!r} does not know the class(es) {some(unknown)}")
    if not takes_streams(predictor.model) and (
        predictor.details["seconds"] > 3 * design.durations[0] / 1000
    ):
        cause = f"{name} learned from longer excerpts than the stimuli"
        context.warn(hinted(cause, option("recipe") + " may do better"))
    about = {"name": name, "trained_on": len(learned), "short_excerpts": False}
    models = dict.fromkeys(design.durations, predictor.model)
    return Machine(predictor.task, predictor.method, models, list(design.classes), about, sets)


def trained(context: Context, recipe: str, query: str, design: Design, seed: int) -> Machine:
    """A recipe, trained on what the query has besides the experiment's pieces and artists."""
    task, groups = (
        Classification(context, design.target, design.level),
        Groups(context.store, [DEFAULT_GROUP]),
    )
    method = Method(design.target, design.level, recipe=recipe, seed=seed)
    task.resolve_method(method, ())  # a wrong name fails before any work is done
    examples = _remaining(context, query, design, groups)
    method = task.resolve_method(method, examples)
    numbers = groups.groups([example.piece for example in examples])
    artists = {example.piece.id: n for example, n in zip(examples, numbers, strict=True)}
    learned: set[str] = set()

    def fit(described: list[Example]) -> Any:
        learned.update(example.piece.id for example in described)
        with threadpool_limits(1):
            return task.fit(described, [artists[e.piece.id] for e in described], method)

    models, classes = {}, set(design.classes)
    if frames := takes_streams(make_model(method.model or "", seed)):
        described = task.describe(examples, method)
        _require_classes(context, described, design)
        models = dict.fromkeys(design.durations, fit(described))
    else:
        count = min(max(_CUTS // len(examples), 1), _MOST_CUTS_A_PIECE)
        for ms in design.durations:
            random = Random(f"{seed} {ms}")
            starts = [
                (example, sorted({random_start(spans, ms, random) for _ in range(count)}))
                for example in examples
                if (spans := room(example, ms))
            ]
            cuts = [_cut(example, start, ms) for example, own in starts for start in own]
            described = _analyse(context, method, cuts, ms, f"Learning from {ms} ms excerpts")
            if {example.truth for example in described} == classes:
                models[ms] = fit(described)
            else:
                context.warn(f"{recipe} cannot learn every class from excerpts of {ms} ms")
    about = {"name": recipe, "trained_on": len(learned), "short_excerpts": not frames, "seed": seed}
    return Machine(task, method, models, list(design.classes), about)


def _remaining(context: Context, query: str, design: Design, groups: Groups) -> list[Example]:
    grouping, out = (
        Grouping(context.store, design.target, design.level),
        excluded_pieces(context.store, design),
    )
    classes, examples = {fold(name): name for name in design.classes}, []
    labels = [*grouping.labels, *groups.labels]
    for example in gather(context, query, None, labels, lambda piece: piece.id not in out):
        own = grouping.of(example.piece)
        if len(own) == 1 and (truth := classes.get(fold(own[0]))):
            levels = grouping.lineage(own[0], grouping.fields(example.piece))
            lineage = tuple(truth if name == own[0] else name for name in levels)
            examples.append(replace(example, truth=truth, lineage=lineage))
    _require_classes(context, examples, design)
    return examples


def _require_classes(context: Context, examples: Sequence[Example], design: Design) -> None:
    if lacking := sorted(design.classes.keys() - {example.truth for example in examples}):
        cause = (
            f"without the experiment's pieces and their artists, nothing is left of "
            f"{some(lacking)} to train on"
        )
        raise context.stop(hinted(cause, "name more pieces with " + option("train")))


def _cut(example: Example, start: float, ms: int) -> Example:
    return replace(example, clip=Clip(example.piece.audio or Path(), ((start, start + ms / 1000),)))


def _analyse(
    context: Context, method: Method, cuts: Sequence[Example], ms: int, title: str
) -> list[Example]:
    """The cuts that can be analysed, each with the features of its sound as a stimulus."""
    described = []
    for first in range(0, len(cuts), _BATCH):
        if context.progress:
            context.progress(title, first, len(cuts))
        described += _analyse_batch(context, method, cuts[first : first + _BATCH], ms)
    if context.progress and cuts:
        context.progress(title, len(cuts), len(cuts))
    return described


def _analyse_batch(
    context: Context, method: Method, cuts: Sequence[Example], ms: int
) -> list[Example]:
    with TemporaryFolder() as folder:

        def write(at: int) -> Clip:
            clip, path = cuts[at].clip, folder / f"{at}.wav"
            path.write_bytes(render(clip.path, clip.spans[0][0], ms))
            return Clip(path, bandwidth=method.bandwidth)

        written = []
        results = run_tasks(write, range(len(cuts)), "", jobs=context.jobs, threads=True)
        for cut, result in zip(cuts, results, strict=True):
            if isinstance(result, Clip):
                written.append((cut, result))
            elif all(problem.where != cut.piece.id for problem in context.problems):
                context.problems.append(Problem(cut.piece.id, f"{result}; left out"))
        clips = [clip for _, clip in written]
        features = extract_features(
            clips, feature_sets(method.spec), cache=context.cache, jobs=context.jobs
        )
    return [
        replace(cut, features=found)
        for (cut, _), found in zip(written, features, strict=True)
        if not isinstance(found, MusicdbError)
    ]
