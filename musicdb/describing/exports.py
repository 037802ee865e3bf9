"""Describe a folder of excerpts: only its pieces, and of these only the time that was cut."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from musicdb import limits
from musicdb.annotations.annotators import is_predicted, rater
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.annotations.numbers import format_duration, format_number
from musicdb.annotations.spans import Span, unite
from musicdb.audio.shape import Shape
from musicdb.describing import hugging_face
from musicdb.describing.description import README, describe, free_name, kept_note, selected_by
from musicdb.describing.markdown import counted, plain, table
from musicdb.errors import Problem
from musicdb.exporting.excerpts import Excerpt, ExportReport
from musicdb.filesystem.writing import writing_text
from musicdb.labels.curves import unpacked
from musicdb.labels.times import cut_to, holds_during
from musicdb.store.database import Store
from musicdb.store.experiments.splits import split_parts
from musicdb.store.pieces import Piece


def describe_export(
    store: Store,
    report: ExportReport,
    pieces: Mapping[str, Piece],
    *,
    query: str,
    during: str | None,
    split: str | None,
    shape: Shape,
    is_typical: bool,
) -> None:
    """Write the description beside the manifest, and name it in the report.

    ``is_typical`` says that musicdb chose the passage of some pieces.
    """
    if not report.excerpts:
        return
    of_piece: dict[str, list[Excerpt]] = defaultdict(list)
    for excerpt in report.excerpts:
        of_piece[excerpt.id].append(excerpt)
    cut = [_cut(pieces[p], unite((e.start, e.end) for e in own)) for p, own in of_piece.items()]
    parts = {
        part: own
        for part, ids in (split_parts(store, split)[0] if split else {}).items()
        if (own := [excerpt for piece in ids for excerpt in of_piece.get(piece, ())])
    }
    names = hugging_face.split_names([*parts])
    contents = [
        _summary(report.excerpts, query, during, is_typical),
        _sound(report.excerpts[0].file, shape),
        *_files(parts, names),
    ]
    splits, header = [split] if split else [], hugging_face.header(names)
    text = describe(store, cut, contents, splits, is_bundle=False, header=header)
    folder = report.manifest.parent
    report.description = folder / free_name(partial(_read, folder))
    with writing_text(report.description) as file:
        file.write(text)
    if report.description.name != README:
        advice = ", whose header tells Hugging Face's loader the parts" if split else ""
        report.notes.append(Problem(str(folder), kept_note(report.description.name) + advice))


def _read(folder: Path, name: str) -> bytes | None:
    """What cannot be read counts as somebody's own."""
    path = folder / name
    try:
        if path.is_file() and path.stat().st_size < limits.PIECE_FILE_BYTES:
            return path.read_bytes()
    except OSError:
        pass
    return b"" if os.path.lexists(path) else None


def _cut(piece: Piece, spans: list[Span]) -> Piece:
    """What is said of this time. Each annotator's coverage ends with it, for agreement."""
    if spans[0][0] <= 0 and spans[0][1] >= (piece.length or 0.0) - 0.001:
        return piece
    stated = {(field.label, rater(field)) for field in piece.coverage}
    tracks = {(f.label, rater(f)): f for f in piece.annotations if f.span and not is_predicted(f)}
    whole = [
        Field(f.label, ANNOTATED, 0.0, piece.length, annotator=f.annotator, opinion=f.opinion)
        for key, f in tracks.items()
        if key not in stated
    ]
    stretches = [f if f.span else replace(f, start=0.0, end=piece.length) for f in piece.coverage]
    hull = spans[0][0], spans[-1][1]
    fields = cut_to((f for f in unpacked(piece.annotations) if holds_during(f, hull)), spans)
    return replace(
        piece, annotations=tuple(fields), coverage=tuple(cut_to(stretches + whole, spans))
    )


def _summary(excerpts: list[Excerpt], query: str, during: str | None, is_typical: bool) -> str:
    lengths = [excerpt.end - excerpt.start for excerpt in excerpts]
    ends = dict.fromkeys(format_number(round(end(lengths), 1)) for end in (min, max))
    pieces = counted(len({excerpt.id for excerpt in excerpts}), "piece")
    if during is None:
        time = "each piece's representative passage"
        time += ", which musicdb chose where none was marked" if is_typical else ""
    else:
        time = f"the time in which “{plain(during)}” holds" if during.strip() else "whole pieces"
    return (
        f"The data set has {counted(len(excerpts), 'excerpt')} of {pieces}, taken from {time}."
        f"{selected_by(query)} An excerpt lasts {' to '.join(ends)} s, and all together last "
        f"{format_duration(sum(lengths))}."
    )


def _sound(file: Path, shape: Shape) -> str:
    steps = [
        f"resampled to {shape.rate} Hz" * bool(shape.rate),
        "mixed to mono" * shape.mono,
        f"faded for {shape.fade} s at each end" * bool(shape.fade),
        f"scaled to a peak of {shape.peak} dBFS" * (shape.peak is not None),
        f"scaled to an RMS level of {shape.rms} dBFS" * (shape.rms is not None),
    ]
    how = ", ".join(filter(None, steps)) or "with the sample rate and channels of its source"
    return f"Each is a file in the format {file.suffix[1:].upper()}, {how}."


def _files(parts: Mapping[str, list[Excerpt]], names: Mapping[str, str]) -> Iterator[str]:
    yield (
        "`manifest.csv` has a row for each excerpt, with its `file`, its piece's `id`, its `start` "
        "and `end` in that piece, and its labels. The times in a label's cell are seconds from the "
        "start of the excerpt. The figures below count only what holds during the excerpts."
    )
    if parts:
        yield (
            "Each part has a folder. Given the folder of this page, `datasets.load_dataset` "
            "finds the parts under the names in the last column."
        )
        rows = (
            [part, len(own), format_duration(sum(e.end - e.start for e in own)), names[part]]
            for part, own in parts.items()
        )
        yield table(["Part", "Excerpts", "Time", "Name in Hugging Face"], rows, len(parts))
