"""Train and test methods in rounds, and pool the results."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import cast

import numpy as np
from threadpoolctl import threadpool_limits

from musicdb.annotations.spans import first_seconds
from musicdb.catalogue.estimators import GivenModel
from musicdb.catalogue.models import takes_streams
from musicdb.context import Context, some
from musicdb.errors import MusicdbError, UsageError
from musicdb.experiments import checksums, pretraining
from musicdb.experiments.comparison import Run
from musicdb.experiments.learning_curve import smaller_rounds
from musicdb.experiments.protocols import Division, Protocol, Round
from musicdb.experiments.results import CurvePoint, Evaluation, Settings
from musicdb.experiments.summary import Summary, store_run, versions_of
from musicdb.messages import option
from musicdb.splits.groups import DEFAULT_GROUP, Groups
from musicdb.store.experiments.runs import StoredRound, stored_groups
from musicdb.tasks.activity.task import Activity
from musicdb.tasks.examples import Example, gather
from musicdb.tasks.method import Method
from musicdb.tasks.results import AnyRecord
from musicdb.tasks.targets import task_for
from musicdb.tasks.task import AnyTask
from musicdb.workers.parallel import run_tasks

_LEAK_DRAWS, _CURVE_DRAWS = 5, 3


@dataclass(frozen=True, slots=True)
class Plan:
    """What to evaluate on. ``lengths`` are seconds to which the test excerpts are also cut.

    ``kind`` takes the place of the label's own. ``train_sizes`` are those of a learning curve.
    """

    query: str
    division: Division
    group: Sequence[str]
    leak_report: bool = False
    lengths: Sequence[float] = ()
    kind: str | None = None
    train_sizes: Sequence[int] = ()


def evaluate(
    context: Context, plan: Plan, methods: Sequence[Method], fixed: list[StoredRound] | None = None
) -> list[Run]:
    """All methods get the same pieces and rounds: those of an earlier run, if ``fixed``.

    The runs are stored.
    """
    first = methods[0]
    task = task_for(context, first.target, first.level, plan.kind)
    can_cut = task.name in ("classes", "presence") and not any(m.vectors for m in methods)
    if plan.lengths and not can_cut:
        raise UsageError(
            option("lengths") + " is for one class a piece from audio, or for presence"
        )
    if not all(0.25 <= length < np.inf for length in plan.lengths):
        raise UsageError(option("lengths") + " takes 0.25 seconds or more")
    if any(size < 2 for size in plan.train_sizes):
        raise UsageError(option("train_sizes") + " takes numbers of pieces, of 2 or more")
    grouper = Groups(context.store, plan.group)
    protocol = Protocol(context, plan.division, grouper, first.seed, fixed)
    methods, described = prepare(task, plan.query, methods, grouper, protocol)
    ids = [example.piece.id for example in described[0]]
    groups = stored_groups(fixed, ids) or grouper.groups([e.piece for e in described[0]])
    rounds = _without_predicted_labels(task, described[0], protocol.rounds(described[0], groups))
    group_of = {e.piece.id: group for e, group in zip(described[0], groups, strict=True)}
    results = [
        _Evaluator(task, method, examples, group_of).evaluation(plan, rounds)
        for method, examples in zip(methods, described, strict=True)
    ]
    stored = [
        StoredRound(name=t.name, train=[ids[at] for at in t.train], test=[ids[at] for at in t.test])
        for t in rounds
    ]
    stored[0]["groups"] = group_of
    runs = []
    for result, method, examples in zip(results, methods, described, strict=True):
        first_round = stored[0] | {"checksums": checksums.of_examples(task, examples, method)}
        runs.append(Run(result, [first_round, *stored[1:]]))
        store_run(context, runs[-1])
    return runs


def _without_predicted_labels(
    task: AnyTask, examples: list[Example], rounds: list[Round]
) -> list[Round]:
    """A piece that only a model has labelled may be trained on, but is never tested."""
    predicted = {
        at for at, e in enumerate(examples) if task.reference.is_accepted_prediction(e.piece)
    }
    label = task.predicted[0] if task.predicted else task.target
    what = f"whose {label} is a model's accepted prediction"
    if untested := sorted(predicted & {at for fold in rounds for at in fold.test}):
        names = some([examples[at].piece.id for at in untested])
        task.context.warn(f"did not test {len(untested)} piece(s) {what}: {names}")
    rounds = [
        replace(fold, test=[at for at in fold.test if at not in predicted]) for fold in rounds
    ]
    if not (rounds := [fold for fold in rounds if fold.test]):
        raise task.context.stop("no test piece has a person's annotation")
    warn_of_predicted_labels(
        task, [examples[at] for at in {at for fold in rounds for at in fold.train}]
    )
    return rounds


def warn_of_predicted_labels(task: AnyTask, trained: Sequence[Example]) -> None:
    if count := sum(task.reference.is_accepted_prediction(example.piece) for example in trained):
        task.context.warn(
            f"trained on {count} piece(s) labelled by a model; if that model has seen the pieces "
            "that are tested later, their figures are too high"
        )


def prepare(
    task: AnyTask,
    query: str,
    methods: Sequence[Method],
    grouper: Groups,
    protocol: Protocol | None = None,
) -> tuple[list[Method], list[list[Example]]]:
    """The methods as the task resolves them, and for each the same examples with its features."""
    first = methods[0]
    for method in methods:
        task.resolve_method(method, ())  # a wrong name fails before any work is done
    needs_audio = any(not m.vectors or m.recipe or m.features or m.embedding for m in methods)
    labels = [*task.labels, *grouper.labels, DEFAULT_GROUP]
    wanted = protocol.includes if protocol else None
    during, packed = task.during(first), task.packs_curves
    examples = task.label(
        gather(task.context, query, during, labels, wanted, needs_audio=needs_audio, packed=packed)
    )
    resolved: list[Method] = []
    for method in (task.resolve_method(method, examples) for method in methods):
        if method not in resolved or isinstance(
            method.model, GivenModel
        ):  # whose name is cut short
            resolved.append(method)
    described = []
    for method in resolved:
        examples = task.describe(examples, method)
        described.append(examples)
    usable = {example.piece.id for example in task.usable(examples)}
    return resolved, [[e for e in examples if e.piece.id in usable] for examples in described]


class _Evaluator:
    """One method on one set of examples."""

    def __init__(
        self, task: AnyTask, method: Method, examples: list[Example], group_of: dict[str, int]
    ) -> None:
        self._task, self._method, self._examples, self._group_of = task, method, examples, group_of
        self._summary = Summary(task, group_of, method.seed)
        self._features: dict[str, int] = {}

    def evaluation(self, plan: Plan, rounds: list[Round]) -> Evaluation:
        task, method = self._task, self._method
        whole, *by_length = self._records(rounds, plan.lengths)
        summary = self._summary
        folds = [
            summary.fold(fold.name, len(fold.train), own)
            for fold in rounds
            if (own := [record for record in whole if record["fold"] == fold.name])
        ]
        settings = {**asdict(plan), **asdict(method)}
        settings |= settings.pop("division")
        del settings["kind"]  # the result has the kind that was used
        heard = pretraining.behind_features(self._features)
        ids = {record["id"] for record in whole}
        tested = [example.piece for example in self._examples if example.piece.id in ids]
        pretraining.warn_of_artists(task.context, method.title, heard, tested)
        result = Evaluation(
            task.name,
            method.title,
            cast(Settings, settings),
            summary.scores(whole),
            task.headline,
            summary.interval(whole),
            folds,
            whole,
            versions_of("scikit-learn", "librosa") | {"features": {**self._features}},
            kind=task.kind.name if task.kind else None,
            pretrained_on=[*heard],
        )
        if result.scores[task.headline] is None:
            raise task.context.stop(f"every tested piece has the same {task.target}")
        result.learning_curve = self._learning_curve(rounds, plan.train_sizes)
        if plan.leak_report:
            random = np.random.default_rng(method.seed)
            draws = (self._mixed(rounds, random) for _ in range(_LEAK_DRAWS))
            result.leak = summary.variant([self._records(d, [], grouped=False)[0] for d in draws])
        for seconds, records in zip(plan.lengths, by_length, strict=True):
            if records:
                result.lengths.append(
                    summary.variant([records]) | {"seconds": seconds, "pieces": len(records)}
                )
            else:
                task.context.warn(f"no test excerpt lasts {seconds:g} s")
        return result

    def _learning_curve(self, rounds: list[Round], sizes: Sequence[int]) -> list[CurvePoint]:
        context, most = self._task.context, max(len(fold.train) for fold in rounds)
        if beyond := [str(size) for size in sizes if size > most]:
            context.warn(
                f"no round has more than {most:,} training pieces, so the learning curve lacks "
                + some(beyond)
            )
        if not (sizes := sorted({size for size in sizes if size <= most})):
            return []
        random = np.random.default_rng(self._method.seed)
        strata = [example.truth for example in self._examples]
        groups = [self._group_of[example.piece.id] for example in self._examples]
        drawn = [
            [smaller_rounds(fold, strata, groups, sizes, random) for fold in rounds]
            for _ in range(_CURVE_DRAWS)
        ]
        points = []
        for at, size in enumerate(sizes):
            draws, earlier = [[own[at] for own in draw] for draw in drawn], len(context.warnings)
            try:
                found = self._summary.variant([self._records(draw, [])[0] for draw in draws])
            except MusicdbError as error:
                context.warn(f"the learning curve lacks {size}: {str(error).splitlines()[0]}")
                continue
            del context.warnings[earlier:]  # of classes that so few pieces are bound to lack
            trained = [fold.train for draw in draws for fold in draw]
            pieces = fmean(map(len, trained))
            if abs(pieces - size) > size / 4:
                context.warn(f"whole artists make {pieces:.0f} training pieces, and not {size}")
            points.append(
                CurvePoint(
                    size=size,
                    score=fmean(found["draws"]),
                    interval=found["interval"],
                    draws=found["draws"],
                    pieces=pieces,
                    artists=fmean(len({groups[at] for at in own}) for own in trained),
                )
            )
        return points

    def _records(
        self, rounds: list[Round], lengths: Sequence[float], *, grouped: bool = True
    ) -> list[list[AnyRecord]]:
        """The tests of the examples, and then of their excerpts of each length.

        A model of frames is tested as it is. A vector's statistics depend on the length,
        so a model of vectors is trained again on excerpts of that length.
        """
        task, context = self._task, self._task.context
        variants = [] if isinstance(task, Activity) else [*map(self._shortened, lengths)]
        relearns = bool(variants) and not takes_streams(self._method.model or "")

        def run_round(fold: Round) -> list[list[AnyRecord]]:
            train, test = ([self._examples[at] for at in side] for side in (fold.train, fold.test))
            groups = (
                [self._group_of[e.piece.id] for e in train] if grouped else [*range(len(train))]
            )
            model = task.fit(train, groups, self._method)
            self._features.update(task.feature_versions(model, self._method))
            results = [task.test(model, test)]
            if isinstance(task, Activity):
                results += [task.test_excerpts(model, test, seconds) for seconds in lengths]
            for variant in variants:
                kept = [at for at, e in enumerate(train) if e.piece.id in variant]
                if relearns:
                    short = [variant[train[at].piece.id] for at in kept]
                    model = task.fit(short, [groups[at] for at in kept], self._method)
                results.append(
                    task.test(model, [variant[e.piece.id] for e in test if e.piece.id in variant])
                )
            return [[record | {"fold": fold.name} for record in records] for records in results]

        pooled: list[list[AnyRecord]] = [[] for _ in range(len(lengths) + 1)]
        with threadpool_limits(1):  # so that sums do not depend on the number of cores
            for tested in run_tasks(
                run_round,
                rounds,
                "Training",
                jobs=context.jobs,
                progress=context.progress,
                threads=True,
            ):
                if isinstance(tested, MusicdbError):
                    raise tested
                for records, new in zip(pooled, tested, strict=True):
                    records += new
        return pooled

    def _shortened(self, seconds: float) -> dict[str, Example]:
        """The examples, cut to their first seconds."""
        cut = [
            replace(
                e,
                clip=replace(
                    e.clip, spans=tuple(first_seconds(e.clip.spans or [(0, 1e9)], seconds))
                ),
            )
            for e in self._examples
        ]
        context, earlier = self._task.context, len(self._task.context.problems)
        described = {e.piece.id: e for e in self._task.describe(cut, self._method)}
        context.leave_out(
            [problem.where for problem in context.problems[earlier:]], f"at {seconds:g} s"
        )
        del context.problems[earlier:]
        return described

    def _mixed(self, rounds: list[Round], random: np.random.Generator) -> list[Round]:
        """Rounds of the same sizes and classes, with the pieces dealt out regardless of artist."""
        by_class = defaultdict(list)
        for at, example in enumerate(self._examples):
            by_class[
                example.truth, self._task.reference.is_accepted_prediction(example.piece)
            ].append(at)
        swap: dict[int, int] = {}
        for members in by_class.values():
            swap |= dict(zip(members, random.permutation(members).tolist(), strict=True))
        return [
            Round(t.name, [swap[at] for at in t.train], [swap[at] for at in t.test]) for t in rounds
        ]
