"""A class model's probabilities over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from musicdb.annotations.field import Field
from musicdb.catalogue.features import feature_sets
from musicdb.errors import MusicdbError, Problem, UsageError
from musicdb.features.extract import Clip
from musicdb.features.windows import window_features
from musicdb.tasks.classification import classify
from musicdb.tasks.examples import Example
from musicdb.tasks.method import Method
from musicdb.tasks.results import Details, Step
from musicdb.tasks.task import AnyTask, Output
from musicdb.workers.parallel import run_tasks

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline


@dataclass(frozen=True, slots=True)
class Windows:
    """Windows of ``seconds``, whose starts are ``hop`` seconds apart."""

    seconds: float
    hop: float

    def __post_init__(self) -> None:
        if not (0.25 <= self.seconds <= 600 and 0.05 <= self.hop < math.inf):
            raise UsageError("a window lasts 0.25 to 600 seconds, and its hop 0.05 or more")


def timeline(
    task: AnyTask,
    model: Pipeline,
    method: Method,
    examples: Sequence[Example],
    outputs: Sequence[Output],
    windows: Windows,
) -> list[Output]:
    """The outputs with a ``timeline``, and with timed fields for each run of one class."""
    context = task.context
    follow = partial(_follow, model, task.labels[0], method.spec, windows)
    clips = [replace(example.clip, bandwidth=method.bandwidth) for example in examples]
    with threadpool_limits(1):
        followed = list(
            run_tasks(
                follow,
                clips,
                "Following",
                jobs=context.jobs,
                progress=context.progress,
                threads=True,
                remote=True,
            )
        )
    results = []
    for example, whole, steps in zip(examples, outputs, followed, strict=True):
        if isinstance(steps, MusicdbError):
            context.problems.append(Problem(example.piece.id, str(steps)))
            steps = []
        listed = [
            Step(start=start, end=end, probabilities=part.details["probabilities"])
            for start, end, part in steps
        ]
        details: Details = {"value": whole.fields[0].value, **whole.details, "timeline": listed}
        results.append(Output(joined_runs(steps), details))
    return results


def _follow(
    model: Pipeline, label: str, spec: str, windows: Windows, clip: Clip
) -> list[tuple[float, float, Output]]:
    steps = list(window_features(clip, feature_sets(spec), windows.seconds, windows.hop))
    parts = classify(model, label, [features for *_, features in steps])
    return [(start, end, part) for (start, end, _), part in zip(steps, parts, strict=True)]


def joined_runs(steps: list[tuple[float, float, Output]]) -> list[Field]:
    """Where windows overlap, each speaks for the half that is nearer to it."""
    spans = [[start, end] for start, end, _ in steps]
    for earlier, later in pairwise(spans):
        if later[0] < earlier[1]:
            earlier[1] = later[0] = round((later[0] + earlier[1]) / 2, 6)
    runs: list[list[Field]] = []
    for (start, end), (*_, output) in zip(spans, steps, strict=True):
        step = replace(output.fields[0], start=start, end=end)
        if runs and (runs[-1][-1].value, runs[-1][-1].end) == (step.value, start):
            runs[-1].append(step)
        else:
            runs.append([step])
    return [
        replace(run[0], end=run[-1].end, confidence=sum(f.confidence or 0 for f in run) / len(run))
        for run in runs
    ]
