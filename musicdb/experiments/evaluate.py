"""Train and test methods in rounds, and pool the results."""

from __future__ import annotations

import platform
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from itertools import combinations
from typing import cast

import numpy as np
from threadpoolctl import threadpool_limits

from musicdb import __version__
from musicdb.annotations.spans import first_seconds
from musicdb.catalogue import MODELS
from musicdb.catalogue.features import feature_versions
from musicdb.errors import MusicdbError, UsageError
from musicdb.experiments.protocols import Division, Protocol, Round
from musicdb.experiments.results import Comparison, Evaluation, Fold, PairedTest, Settings, Variant
from musicdb.experiments.uncertainty import interval, paired_test
from musicdb.options import split_choice
from musicdb.parallel import run_tasks
from musicdb.splits.groups import Groups
from musicdb.store.runs import StoredRound, save_run
from musicdb.tasks.examples import Example, gather
from musicdb.tasks.figures import AnyRecord
from musicdb.tasks.method import Method
from musicdb.tasks.targets import task_for
from musicdb.tasks.task import AnyTask
from musicdb.work import Work


@dataclass(frozen=True, slots=True)
class Plan:
    """What to evaluate on. ``lengths`` are seconds to which the test excerpts are also cut."""

    query: str
    division: Division
    group: Sequence[str]
    leak_report: bool = False
    lengths: Sequence[float] = ()


def evaluate(
    work: Work, plan: Plan, methods: Sequence[Method], fixed: list[StoredRound] | None = None
) -> Comparison:
    """All methods get the same pieces and rounds: those of an earlier run, if ``fixed``."""
    first = methods[0]
    task = task_for(work, first.target, first.level)
    if plan.lengths and (task.name != "classes" or first.vectors or min(plan.lengths) < 0.25):
        raise UsageError("--lengths takes 0.25 seconds or more, for one class a piece from audio")
    grouper = Groups(work.store, plan.group)
    protocol = Protocol(work, plan.division, grouper, first.seed, fixed)
    methods, described = prepare(task, plan.query, methods, grouper, protocol)
    groups = grouper.groups([example.piece for example in described[0]])
    rounds = protocol.rounds(described[0], groups)
    group_of = {e.piece.id: group for e, group in zip(described[0], groups, strict=True)}
    results = [
        _Run(task, method, examples, group_of).evaluation(plan, rounds)
        for method, examples in zip(methods, described, strict=True)
    ]
    ids = [example.piece.id for example in described[0]]
    stored = [
        StoredRound(name=t.name, train=[ids[at] for at in t.train], test=[ids[at] for at in t.test])
        for t in rounds
    ]
    for result in results:
        result.warnings, result.problems = work.warnings, work.problems
        try:
            result.run = save_run(work.store, result.to_json(), stored)
        except MusicdbError as error:
            work.warn(f"the run was not stored: {error}")
    tests = [_compare(task, *pair, group_of, first.seed) for pair in combinations(results, 2)]
    return Comparison(results, tests)


def prepare(
    task: AnyTask,
    query: str,
    methods: Sequence[Method],
    grouper: Groups,
    protocol: Protocol | None = None,
) -> tuple[list[Method], list[list[Example]]]:
    """The methods as the task settles them, and for each the same examples with its features."""
    first = methods[0]
    for method in methods:
        task.settle(method, ())  # a wrong name fails before any work is done
    needs_audio = not first.vectors or any(m.recipe or m.features or m.embedding for m in methods)
    labels = [*task.labels, *grouper.labels]
    wanted = protocol.includes if protocol else None
    examples = task.label(
        gather(task.work, query, task.during(first), labels, wanted, needs_audio=needs_audio)
    )
    settled = [task.settle(method, examples) for method in methods]
    described = []
    for method in settled:
        examples = task.describe(examples, method)
        described.append(examples)
    usable = {example.piece.id for example in task.enough(examples)}
    return settled, [[e for e in examples if e.piece.id in usable] for examples in described]


class _Run:
    """One method on one set of examples."""

    def __init__(
        self, task: AnyTask, method: Method, examples: list[Example], group_of: dict[str, int]
    ) -> None:
        self._task, self._method, self._examples, self._group_of = task, method, examples, group_of

    def evaluation(self, plan: Plan, rounds: list[Round]) -> Evaluation:
        task, method = self._task, self._method
        shortened = [self._shortened(seconds) for seconds in plan.lengths]
        whole, *by_length = self._records(rounds, shortened)
        folds: list[Fold] = [
            {
                "name": turn.name,
                "train": len(turn.train),
                "test": len(turn.test),
                **task.scores(own),
            }
            for turn in rounds
            if (own := [record for record in whole if record["fold"] == turn.name])
        ]
        settings = {**asdict(plan), **asdict(method)}
        settings |= settings.pop("division")
        libraries = {name: version(name) for name in ("numpy", "scikit-learn", "librosa")}
        features = feature_versions(method.spec) if method.spec else {}
        versions = {"musicdb": __version__, "python": platform.python_version(), **libraries}
        result = Evaluation(
            task.name,
            method.title,
            cast(Settings, settings),
            task.scores(whole) | {"pieces": len(self._examples)},
            task.headline,
            self._interval(whole),
            folds,
            whole,
            versions | {"features": features},
        )
        if plan.leak_report:
            [leaky] = self._records(self._mixed(rounds), [], grouped=False)
            result.leak = self._brief(leaky)
        for seconds, records in zip(plan.lengths, by_length, strict=True):
            if records:
                result.lengths.append(
                    self._brief(records) | {"seconds": seconds, "pieces": len(records)}
                )
        return result

    def _records(
        self, rounds: list[Round], variants: list[dict[str, Example]], *, grouped: bool = True
    ) -> list[list[AnyRecord]]:
        """The tests of the examples, and then of each shortened variant of them.

        A model of frames is tested as it is. A vector's statistics depend on the length,
        so a model of vectors is trained again on excerpts of that length.
        """
        task, work = self._task, self._task.work
        relearns = bool(variants) and not MODELS[split_choice(self._method.model or "")[0]].streams

        def play(turn: Round) -> list[list[AnyRecord]]:
            train, test = ([self._examples[at] for at in side] for side in (turn.train, turn.test))
            groups = (
                [self._group_of[e.piece.id] for e in train] if grouped else [*range(len(train))]
            )
            model = task.fit(train, groups, self._method)
            results = [task.test(model, test)]
            for variant in variants:
                kept = [at for at, e in enumerate(train) if e.piece.id in variant]
                if relearns:
                    short = [variant[train[at].piece.id] for at in kept]
                    model = task.fit(short, [groups[at] for at in kept], self._method)
                results.append(
                    task.test(model, [variant[e.piece.id] for e in test if e.piece.id in variant])
                )
            return [[record | {"fold": turn.name} for record in records] for records in results]

        pooled: list[list[AnyRecord]] = [[] for _ in range(len(variants) + 1)]
        with threadpool_limits(1):  # so that sums do not depend on the number of cores
            for played in run_tasks(
                play, rounds, "Training", jobs=work.jobs, progress=work.progress, threads=True
            ):
                if isinstance(played, MusicdbError):
                    raise played
                for records, new in zip(pooled, played, strict=True):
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
        work, told = self._task.work, len(self._task.work.problems)
        described = {e.piece.id: e for e in self._task.describe(cut, self._method)}
        work.leave_out([problem.where for problem in work.problems[told:]], f"at {seconds:g} s")
        del work.problems[told:]
        return described

    def _mixed(self, rounds: list[Round]) -> list[Round]:
        """Rounds of the same sizes and classes, with the pieces dealt out regardless of artist."""
        by_class = defaultdict(list)
        for at, example in enumerate(self._examples):
            by_class[example.truth].append(at)
        rng, swap = np.random.default_rng(self._method.seed), dict[int, int]()
        for members in by_class.values():
            swap |= dict(zip(members, rng.permutation(members).tolist(), strict=True))
        return [
            Round(t.name, [swap[at] for at in t.train], [swap[at] for at in t.test]) for t in rounds
        ]

    def _brief(self, records: list[AnyRecord]) -> Variant:
        scores = self._task.scores(records)
        figures = {key: value for key, value in scores.items() if isinstance(value, float)}
        return cast(Variant, figures | {"interval": self._interval(records)})

    def _interval(self, records: list[AnyRecord]) -> list[float] | None:
        groups = [self._group_of[record["id"]] for record in records]
        return interval(
            self._task.counts(records), groups, self._task.headline_of, self._method.seed
        )


def _compare(
    task: AnyTask, first: Evaluation, second: Evaluation, group_of: dict[str, int], seed: int
) -> PairedTest:
    counts = task.counts([*first.predictions, *second.predictions])
    ours, theirs = counts.astype(float), counts.astype(float)
    ours[len(first.predictions) :] = theirs[: len(first.predictions)] = 0
    groups = [group_of[record["id"]] for record in (*first.predictions, *second.predictions)]
    return {
        "first": first.title,
        "second": second.title,
        "difference": first.scores[task.headline] - second.scores[task.headline],
        "p": paired_test(ours, theirs, groups, task.headline_of, seed),
    }
