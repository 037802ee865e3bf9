"""Which task a target asks for."""

from __future__ import annotations

from musicdb.annotations.syntax import quote
from musicdb.errors import UsageError
from musicdb.formats.fields import MARK
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection
from musicdb.store.pieces import Piece
from musicdb.systems.recipe import TaskName
from musicdb.tasks.task import AnyScorer, AnyTask
from musicdb.work import Work

_SAMPLE = 500


def make_task(work: Work, name: TaskName, target: str, level: int | None) -> AnyTask:
    match name:
        case "classes":
            from musicdb.tasks.classification import Classification

            return Classification(work, target, level)
        case "lists":
            from musicdb.tasks.tagging.task import Tagging

            return Tagging(work, target, level)
        case "presence":
            from musicdb.tasks.activity.task import Activity

            return Activity(work, target, level)
        case "detection":
            from musicdb.tasks.detection.task import Detection

            return Detection(work, target, level)


def task_for(work: Work, target: str, level: int | None) -> AnyTask:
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
    name: TaskName = (
        "presence" if kind == "timed" else "lists" if kind == "list" and not one_term else "classes"
    )
    if kind == "terms":  # nothing is declared, so the fields show what it is
        sample = Selection(work.store, f"has {quote(subject.label.name)}", limit=_SAMPLE)
        pieces = list(sample.pieces(grouping.labels))
        fields = [field for piece in pieces for field in piece.annotations]
        if all(field.span and field.value == MARK for field in fields):
            name = "presence"
        elif sum(_has_several(grouping, piece) for piece in pieces) * 10 > len(pieces):
            name = "lists"
    return make_task(work, name, target, level)


def _has_several(grouping: Grouping, piece: Piece) -> bool:
    """Whether one annotator gives it several values. Several annotators' values are opinions."""
    said = {(field and field.annotator, name) for name, field in grouping.memberships(piece)}
    return len(said) > len({annotator for annotator, _ in said})


def scorer_for(work: Work, target: str, level: int | None) -> AnyScorer:
    """mir_eval's measures where it has them; else the task that would learn the target."""
    from musicdb.tasks.averaged import Averaged
    from musicdb.tasks.mirex import measure_for

    grouping = Grouping(work.store, target, level)
    subject = grouping.subject
    is_label = subject and subject.kind == "fields" and subject.is_whole
    if subject and is_label and (measure := measure_for(subject.label.name)):
        grouping.require()
        return Averaged(work, target, subject, measure)
    return task_for(work, target, level)
