"""The annotation file beside an excerpt: its fields, cut to it and timed from its start."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.spans import Span
from musicdb.exporting.dump import DumpReport, piece_file
from musicdb.exporting.timed_columns import shifted
from musicdb.filesystem.writing import replacing
from musicdb.formats.curves import as_contours
from musicdb.formats.registry import FORMATS
from musicdb.labels.curves import unpacked
from musicdb.labels.times import holds_during
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

_OF_WHOLE_PIECE = ("length", "duration")
"""The keys of the labels that would be untrue of an excerpt."""


def write_sidecars(
    store: Store, kind: str, piece: Piece, files: dict[Path, Span], report: DumpReport
) -> None:
    """``report`` gathers what the format cannot hold. A ``lab`` file is for timed fields alone."""
    fields = (as_contours if kind == "jams" else unpacked)((*piece.annotations, *piece.coverage))
    fields = [
        replace(field, annotator=field.annotator or field.origin) if is_predicted(field) else field
        for field in fields
        if field.span or (kind != "lab" and field.key not in _OF_WHOLE_PIECE)
    ]
    for path, span in files.items():
        own = tuple(shifted(field, span) for field in fields if holds_during(field, span))
        excerpt = replace(piece, annotations=own, length=round(span[1] - span[0], 9))
        with replacing(path) as file:
            file.write(
                piece_file(store, FORMATS[kind], path, excerpt, False, report, is_excerpt=True)
            )
