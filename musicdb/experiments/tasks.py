"""The table of tasks, and which of them a target asks for."""

from __future__ import annotations

from musicdb.catalogue.rows import load
from musicdb.errors import UsageError
from musicdb.experiments.examples import Work
from musicdb.experiments.task import Task
from musicdb.query.groups import Grouping

TASKS = {"classes": "musicdb.experiments.classes:Classes"}


def make_task(work: Work, name: str, target: str, level: int | None) -> Task:
    task: Task = load(TASKS[name])(work, target, level)
    return task


def task_for(work: Work, target: str, level: int | None) -> Task:
    grouping = Grouping(work.store, target, level)
    subject = grouping.subject
    if subject is not None and subject.kind == "predictions":
        raise UsageError("predictions are never used as truth; name an annotated label")
    if subject is None or subject.kind != "fields" or subject.label.kind == "timed":
        raise UsageError(f"the target must be a label with one value a piece; {target!r} is not")
    grouping.require()
    return make_task(work, "classes", target, level)
