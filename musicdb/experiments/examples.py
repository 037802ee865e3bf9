"""From a query to examples: pieces, the time to listen to, and their features."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from musicdb.errors import AudioError, MusicdbError, Problem, UsageError
from musicdb.features.extract import Clip, extract_features
from musicdb.features.held import Features
from musicdb.parallel import Progress
from musicdb.query.excerpts import excerpts
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.pieces import Piece


@dataclass(slots=True)
class Work:
    """What a run needs besides its data, and what it has to tell.

    ``problems`` are pieces whose audio is at fault; ``warnings`` is all else that was left out or
    that bears on the result.
    """

    store: Store
    cache: Path | None
    jobs: int | None = None
    progress: Progress | None = None
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, ids: Sequence[str], why: str) -> None:
        if ids:
            self.warnings.append(f"left out {len(ids)} piece(s) {why}: {some(ids)}")

    def stop(self, cause: str) -> MusicdbError:
        """An error that also tells what was left out on the way to it."""
        reasons = [*self.warnings, *map(str, self.problems[:10])]
        return MusicdbError("\n  ".join([cause, *reasons]))


@dataclass(frozen=True, slots=True)
class Example:
    piece: Piece
    clip: Clip
    truth: str = ""
    lineage: tuple[str, ...] = ()
    features: Features = ()


def some(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def gather(
    work: Work,
    query: str,
    during: str | None,
    labels: Sequence[str] = (),
    wanted: Callable[[Piece], bool] = lambda _: True,
) -> list[Example]:
    """The matching pieces with audio: their ``during`` time, else Representative, else all."""
    examples, silent, unselected = [], [], []
    for piece, spans in excerpts(Selection(work.store, query), during, labels):
        if not wanted(piece):
            continue
        if piece.audio is None:
            silent.append(piece.id)
        elif spans == []:
            unselected.append(piece.id)
        else:
            examples.append(Example(piece, Clip(piece.audio, tuple(spans or ()))))
    work.leave_out(silent, "with no audio")
    work.leave_out(unselected, "in which --during selects no time")
    return examples


def class_target(store: Store, target: str, level: int | None) -> Grouping:
    """The grouping that gives each piece its class."""
    grouping = Grouping(store, target, level)
    subject = grouping.subject
    if subject is not None and subject.kind == "predictions":
        raise UsageError("predictions are never used as truth; name an annotated label")
    if subject is None or subject.kind != "fields" or subject.label.kind == "timed":
        raise UsageError(f"the target must be a label with one value a piece; {target!r} is not")
    return grouping.require()


def with_classes(work: Work, examples: Iterable[Example], target: Grouping) -> list[Example]:
    """The examples that have a class, each with it."""
    labelled, unlabelled, several = [], [], []
    for example in examples:
        classes = target.of(example.piece)
        if not classes:
            unlabelled.append(example.piece.id)
            continue
        labelled.append(replace(example, truth=classes[0], lineage=target.lineage(example.piece)))
        if len(classes) > 1:
            several.append(example.piece.id)
    work.leave_out(unlabelled, f"with no {target.name}")
    if several:
        work.warnings.append(
            f"{len(several)} piece(s) have several values of {target.name}, of which the first "
            f"counts: {some(several)}"
        )
    return labelled


def with_features(work: Work, examples: Sequence[Example], spec: str) -> list[Example]:
    """The examples whose audio can be analysed, each with its features."""
    clips = [example.clip for example in examples]
    results = extract_features(
        clips, spec, cache=work.cache, jobs=work.jobs, progress=work.progress
    )
    usable = []
    for example, result in zip(examples, results, strict=True):
        if isinstance(result, AudioError):
            work.problems.append(Problem(example.piece.id, f"{result}; left out"))
        else:
            usable.append(replace(example, features=result))
    return usable
