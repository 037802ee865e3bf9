"""From a query to the windows of a data set. No audio is decoded."""

from __future__ import annotations

import math

from musicdb.audio.shape import Shape
from musicdb.context import Context, some
from musicdb.datasets.dataset import Dataset, Source, Window
from musicdb.datasets.parts import SplitParts
from musicdb.datasets.targets import Targets
from musicdb.errors import UsageError
from musicdb.exporting.cutting import Cutter, Cutting
from musicdb.messages import hinted, option
from musicdb.query.excerpts import excerpts
from musicdb.query.select import Selection
from musicdb.store.pieces import Piece

_SHORTEST_FRAME = 0.001


def plan_dataset(
    context: Context,
    query: str,
    targets: Targets | None,
    parts: SplitParts,
    cutting: Cutting,
    shape: Shape,
    frame: float | None,
) -> Dataset:
    if frame is not None and not (targets and _SHORTEST_FRAME <= frame < math.inf):
        raise UsageError(f"a frame lasts {_SHORTEST_FRAME} seconds or more, and needs a target")
    labels = targets.labels if targets else ()
    found = list(
        excerpts(Selection(context.store, query), cutting.during, labels, each=cutting.each)
    )
    selected = {piece.id: spans for piece, spans in found}
    members = parts.members([piece for piece, _ in found])
    pieces = [piece for piece in members if parts.is_wanted(piece)]
    if targets:
        targets.read(members)
        pieces = targets.usable(pieces, parts.tested)
    context.leave_out([piece.id for piece in pieces if piece.audio is None], "with no audio")
    cutter, windows, empty = Cutter(context.store, cutting), list[Window](), []
    for piece in pieces:
        if piece.audio is None:
            continue
        spans, unselected = selected[piece.id], cutter.unselected
        stretches = cutter.stretches(piece, [(0.0, piece.length or 0)] if spans is None else spans)
        empty += [piece.id] * (cutter.unselected - unselected)
        source = Source(piece.id, piece.audio, parts.part_of.get(piece.id), [])
        if targets and frame:
            series = targets.ratings.series(piece) if targets.ratings else []
            source = source._replace(opinions=targets.marks.get(piece.id, []), series=series)
        windows += [Window(source, start, end, ()) for start, end in stretches]
    context.leave_out(empty, "in which no time, or too little, is selected")
    context.warnings += map(str, cutter.notes)
    context.problems += cutter.problems
    if targets:
        windows = _labelled(context, windows, {p.id: p for p in pieces}, targets, frame is not None)
    rates = {shape.rate or cutter.rates[window.source.id] for window in windows}
    if len(rates) > 1:
        context.warn(
            hinted(
                "the pieces differ in their sample rates",
                "give " + option("rate") + " to make them alike",
            )
        )
    return Dataset(
        targets.classes if targets else [],
        next(iter(rates)) if len(rates) == 1 else shape.rate,
        context.warnings,
        context.problems,
        windows,
        shape,
        cutting.window,
        frame,
        bool(targets and targets.several),
    )


def _labelled(
    context: Context,
    windows: list[Window],
    pieces: dict[str, Piece],
    targets: Targets,
    by_frame: bool,
) -> list[Window]:
    """By frame, a window with no class of its own stays if any of its time is annotated."""
    kept, lost, untagged = [], [], []
    for window in windows:
        source, span = window.source, [(window.start, window.end)]
        names = targets.target_in(pieces[source.id], span)
        if isinstance(names, float):
            kept.append(window._replace(number=names))
        elif names is None and not (by_frame and any(m.tags_in(span) for m in source.opinions)):
            lost.append(source.id)
        else:
            kept.append(window._replace(names=tuple(names or ())))
            if names == []:
                untagged.append(source.id)
    targets.warn(("the class of frames" if by_frame else "windows") + " in {} piece(s)")
    for ids, text in (
        (lost, "left out {} window(s) that have no " + targets.lack),
        (untagged, "{} window(s) have no tag, so their targets are all 0"),
    ):
        if ids:
            context.warn(f"{text.format(len(ids))}: {some([*dict.fromkeys(ids)])}")
    return kept
