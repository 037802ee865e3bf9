"""The intervals on which a detector is trained and tested, with their truth and features."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from musicdb.annotations.spans import Span, complement, first_seconds, intersect, total, unite
from musicdb.catalogue.features import check_pretrained, feature_sets
from musicdb.context import Context, some
from musicdb.errors import AudioError, Problem
from musicdb.features.clip_features import Features
from musicdb.features.extract import Clip, extract_features
from musicdb.labels.reference import Opinion
from musicdb.labels.times import ALWAYS
from musicdb.tasks.detection.condition_times import UNKNOWN_LENGTH, by_annotators
from musicdb.tasks.examples import Example
from musicdb.tasks.method import Method
from musicdb.tasks.reference import ReferenceAnnotations

_MOST_WINDOWS = 24  # of one interval, so that an hour-long one does not outweigh the others


@dataclass(frozen=True, slots=True)
class Interval:
    """One test: ``spans`` in seconds, and the features of each of its ``windows``.

    It has no spans if it is all of a piece whose length is unknown.
    """

    spans: tuple[Span, ...]
    truth: bool
    genre: str | None = None
    windows: tuple[Features, ...] = ()


def intervals_of(example: Example) -> tuple[Interval, ...]:
    """What a labelled example keeps in ``extra``."""
    return example.extra if isinstance(example.extra, tuple) else ()


def with_intervals(example: Example, intervals: Sequence[Interval]) -> Example:
    """The example, whose ``truth`` is then ``yes``, ``no`` or ``both``."""
    truths = {interval.truth for interval in intervals}
    truth = "both" if len(truths) > 1 else "yes" if True in truths else "no"
    features = intervals[0].windows[0] if intervals[0].windows else ()
    return replace(example, truth=truth, features=features, extra=tuple(intervals))


def find_intervals(
    context: Context,
    examples: Sequence[Example],
    condition: str,
    label: str | None,
    reference: ReferenceAnnotations,
) -> list[Example]:
    """The examples with intervals of ``label``, each true if the condition mostly holds in it."""
    opinions = {e.piece.id: reference.opinions(e.piece) for e in examples}
    by_annotator = defaultdict(list)
    for example in examples:
        for name in [own.name for own in opinions[example.piece.id]] if label else [None]:
            by_annotator[name].append(example.piece)
    holds = by_annotators(context.store, condition, label or "", by_annotator)
    found, unlabelled, timeless, mixed = [], [], [], []
    for example in examples:
        piece, intervals = example.piece, []
        times = (
            [time for own in opinions[piece.id] for time in tested_times(own)] if label else [None]
        )
        if not times:
            unlabelled.append(piece.id)
            continue
        for spans in _intervals(example, times):
            shares = [share_of(spans, held) for held in holds[piece.id]]
            if (
                is_true := reference.majority(piece, [share > 0.5 for share in shares])
            ) is not None:
                intervals.append(Interval(spans, is_true))
            if any(0.1 < share < 0.9 for share in shares):
                mixed.append(piece.id)
        if intervals:
            found.append(with_intervals(example, intervals))
        is_cut = any(span and not _within(example, [span], during=False) for span in times)
        if is_cut or not (intervals or reference.is_tied(piece)):
            timeless.append(piece.id)
    reference.warn(left_out="intervals of {} piece(s)")
    context.leave_out(unlabelled, f"with no {label}")
    if timeless:
        context.warn(
            "left out intervals that are points, past the end of the audio or outside the "
            f"selected time, in {len(timeless)} piece(s): {some(timeless)}"
        )
    if mixed:
        context.warn(
            f"the condition holds for only a part of {len(mixed)} interval(s), which count as true "
            f"if that is over half: {some(list(dict.fromkeys(mixed)))}"
        )
    return found


def tested_times(opinion: Opinion) -> list[Span | None]:
    """Those of its fields, or if it has none, all that was annotated. None is the whole piece."""
    found = [field.span for field in opinion.fields]
    return found or [None if span == ALWAYS else span for span in opinion.covered]


def share_of(spans: Sequence[Span], held: list[Span]) -> float:
    """How much of an interval lies in the time ``held``."""
    whole = list(spans) or [(0.0, UNKNOWN_LENGTH)]
    return total(intersect(whole, held)) / total(whole)


def describe_intervals(
    context: Context, examples: Sequence[Example], method: Method, seconds: float | None
) -> list[Example]:
    """The examples with their usable intervals, in windows of about ``seconds`` or else whole."""
    check_pretrained(method.spec)

    def clips(example: Example, interval: Interval) -> list[Clip]:
        windows = cut(interval.spans, seconds) if seconds and interval.spans else [interval.spans]
        return [Clip(example.clip.path, spans, method.bandwidth) for spans in windows]

    wanted = list(dict.fromkeys(c for e in examples for t in intervals_of(e) for c in clips(e, t)))
    results = extract_features(
        wanted,
        feature_sets(method.spec),
        cache=context.cache,
        jobs=context.jobs,
        progress=context.progress,
    )
    found, described = dict(zip(wanted, results, strict=True)), []
    for example in examples:
        usable, faults = [], dict[str, list[str]]()
        for interval in intervals_of(example):
            parts = [found[clip] for clip in clips(example, interval)]
            if windows := tuple(part for part in parts if not isinstance(part, AudioError)):
                usable.append(replace(interval, windows=windows))
            else:
                faults.setdefault(str(parts[0]), []).extend(
                    f"{a:g}-{b:g} s" for a, b in interval.spans
                )
        for cause, times in faults.items():
            context.problems.append(
                Problem(example.piece.id, f"{cause}; left out {some(times)}".strip())
            )
        if usable:
            described.append(with_intervals(example, usable))
    return described


def cut(spans: Sequence[Span], seconds: float) -> list[tuple[Span, ...]]:
    """Equal windows of about ``seconds`` that tile the spans; of very many, an even sample."""
    length = total(spans)
    count = max(1, round(length / seconds))
    windows = []
    for index in np.linspace(0, count - 1, min(count, _MOST_WINDOWS)).round().tolist():
        before, through = (first_seconds(spans, n * length / count) for n in (index, index + 1))
        window = intersect(through, complement(before, spans[-1][1]))
        windows.append(tuple(unite((round(a, 6), round(b, 6)) for a, b in window)))
    return [window for window in windows if window] or [tuple(spans)]


def _intervals(example: Example, times: Sequence[Span | None]) -> list[tuple[Span, ...]]:
    """Each distinct time. None stands for ``during``, else the Representative, else all."""
    piece = example.piece
    if not piece.length:  # its audio is at fault, and analysing it tells how
        return [()]
    whole = (0.0, piece.length)
    usual = unite(field.span or whole for field in piece.fields("Representative"))
    usual = list(example.clip.spans) or usual or [whole]
    return sorted({_within(example, [span] if span else usual) for span in times} - {()})


def _within(example: Example, spans: list[Span], *, during: bool = True) -> tuple[Span, ...]:
    """The part of the spans that the piece has, and that ``during`` selects."""
    spans = intersect(spans, [(0.0, example.piece.length or np.inf)])
    if during and example.clip.spans:
        spans = intersect(spans, list(example.clip.spans))
    return tuple(spans)
