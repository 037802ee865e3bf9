"""Which task a target asks for."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from musicdb.context import Context
from musicdb.errors import UsageError
from musicdb.labels.kinds import Kind, TaskKind
from musicdb.messages import hinted, option
from musicdb.models.recipe import TaskName
from musicdb.query.groups import Grouping
from musicdb.query.kinds import kind_of
from musicdb.query.subjects import Subjects
from musicdb.store.database import Store
from musicdb.store.experiments.task_queries import has_timed_fields
from musicdb.tasks.task import AnyScorer, AnyTask

if TYPE_CHECKING:
    from musicdb.tasks.mirex import Measure

_TASKS: dict[str, TaskName] = {"class": "classes", "tags": "lists", "number": "regression"}


def make_task(context: Context, name: TaskName, target: str, level: int | None) -> AnyTask:
    match name:
        case "classes":
            from musicdb.tasks.classification import Classification

            return Classification(context, target, level)
        case "lists":
            from musicdb.tasks.tagging.task import Tagging

            return Tagging(context, target, level)
        case "presence":
            from musicdb.tasks.activity.task import Activity

            return Activity(context, target, level)
        case "detection":
            from musicdb.tasks.detection.task import Detection

            return Detection(context, target, level)
        case "regression":
            from musicdb.tasks.regression.task import Regression

            return Regression(context, target, level)


def task_for(context: Context, target: str, level: int | None, kind: str | None = None) -> AnyTask:
    """That of the label's kind, or of the ``kind`` that the user gives. A condition is detected."""
    grouping = Grouping(context.store, target, level)
    subject = grouping.subject
    if "predicted." in target.lower():
        raise UsageError("predictions are never used as truth; name an annotated label")
    if subject is None:
        if kind is not None:
            raise UsageError(option("task") + f" is for a label, and {target!r} is a condition")
        return make_task(context, "detection", target, level)
    if subject.kind != "fields":
        raise UsageError(f"the target is a label or a condition; {target!r} is neither")
    found = kind_of(context.store, grouping.require()).overridden(kind, grouping.name)
    if kind is None and found.name == "class" and found.are_ratings:
        context.warn(
            hinted(
                f"took the whole numbers of {grouping.name} for classes",
                "if they are ratings, give " + option("task", "number"),
            )
        )
    task = make_task(
        context, "presence" if found.is_mark else _TASKS.get(found.name, "classes"), target, level
    )
    task.kind, task.reference.strays = found, found.strays
    return task


def scorer_for(
    context: Context, target: str, level: int | None, kind: str | None = None
) -> AnyScorer:
    """mir_eval's measures where it has them, unless a ``kind`` is given; else the target's task."""
    from musicdb.tasks.mirex.scorer import MirexScorer

    grouping = Grouping(context.store, target, level)
    subject = grouping.subject
    if subject and subject.kind == "fields" and subject.is_whole and kind is None:
        measure, found = measure_of(context.store, grouping)
        if measure:
            scorer = MirexScorer(context, target, subject, measure)
            scorer.kind = found
            return scorer
    return task_for(context, target, level, kind)


def measure_of(store: Store, grouping: Grouping) -> tuple[Measure | None, Kind | None]:
    """mir_eval's measure for a label, if it has one, and then the kind of what is annotated."""
    from musicdb.tasks.mirex import measure_for

    if not (grouping.label and (measure := measure_for(grouping.label.name))):
        return None, None
    others = (Grouping(store, label) for label in measure.other_labels)
    annotated = next((own for own in (grouping, *others) if not own.absence), grouping)
    kind = kind_of(store, annotated.require())
    if measure.needs_times and kind.time == "whole" and grouping.subject:
        # So it seems if one note fills each piece, which then lasts only as long as that note.
        ids = Subjects(store).label_ids(grouping.subject)
        if any(has_timed_fields(store, own) for own in ids):
            kind = replace(kind, time="intervals")
    return measure_for(grouping.label.name, kind), kind


def kind_in_run(task_name: str) -> TaskKind | None:
    """The kind with which a stored run is repeated, whatever has been annotated since."""
    return next((cast(TaskKind, k) for k, task in _TASKS.items() if task == task_name), None)
