"""The table of tasks, and which of them a target asks for."""

from __future__ import annotations

from musicdb.annotations.syntax import quote
from musicdb.catalogue.rows import load
from musicdb.errors import UsageError
from musicdb.experiments.examples import Work
from musicdb.experiments.task import Task
from musicdb.formats.fields import MARK
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection

TASKS = {
    "classes": "musicdb.experiments.classes:Classes",
    "presence": "musicdb.experiments.presence:Presence",
    "detection": "musicdb.experiments.detection:Detection",
    "lists": "musicdb.experiments.lists:Lists",
}
_SAMPLE = 500


def make_task(work: Work, name: str, target: str, level: int | None) -> Task:
    task: Task = load(TASKS[name])(work, target, level)
    return task


def task_for(work: Work, target: str, level: int | None) -> Task:
    grouping = Grouping(work.store, target, level)
    subject = grouping.subject
    if "predicted." in target.lower():
        raise UsageError("predictions are never used as truth; name an annotated label")
    if subject is None:
        return make_task(work, "detection", target, level)
    if subject.kind != "fields":
        raise UsageError(f"the target is a label or a condition; {target!r} is neither")
    grouping.require()
    kind, one_term = subject.label.kind, subject.ranks and subject.ranks[0] == subject.ranks[1]
    name = (
        "presence" if kind == "timed" else "lists" if kind == "list" and not one_term else "classes"
    )
    if kind == "terms":  # nothing is declared, so the fields show what it is
        sample = Selection(work.store, f"has {quote(subject.label.name)}", limit=_SAMPLE)
        pieces = list(sample.pieces(grouping.labels))
        fields = [field for piece in pieces for field in piece.annotations]
        if all(field.span and field.value == MARK for field in fields):
            name = "presence"
        elif sum(len(grouping.of(piece)) > 1 for piece in pieces) * 10 > len(pieces):
            name = "lists"
    return make_task(work, name, target, level)
