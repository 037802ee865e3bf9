"""Write annotations in other tools' formats, and tell what a format could not hold.

That is found by reading back what was written, so it is true of every format by construction.
"""

from __future__ import annotations

import io
import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from musicdb.annotations.annotators import PREDICTED_COLUMN, predicted_cell, spelled_out
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.errors import FormatError, MusicdbError, UsageError
from musicdb.exporting import jams
from musicdb.files import OutputFolder, check_free, make_folder, replacing
from musicdb.formats import ann, events, labelled, xlsx
from musicdb.formats.cells import write_rows
from musicdb.formats.curves import as_contours
from musicdb.formats.document import Record
from musicdb.formats.guessing.detect import read_guessed
from musicdb.formats.guessing.surroundings import Candidate
from musicdb.labels.curves import unpacked
from musicdb.query.groups import Grouping
from musicdb.query.naming import fields_of
from musicdb.query.select import Selection, packed_pieces
from musicdb.store.database import Store
from musicdb.store.pieces import Piece, is_file_origin
from musicdb.store.sources import source_at

_PIECE_ENDINGS = {"ann": ".ann", "jams": ".jams", "audacity": ".txt", "lab": ".lab"}
_TRACKS = ("audacity", "lab")
_LIST_ENDINGS = {"events": (".tsv", ".csv", ".txt"), "table": (".csv", ".tsv", ".xlsx", ".jsonl")}
DUMP_FORMATS = (*_PIECE_ENDINGS, *_LIST_ENDINGS)


@dataclass(slots=True)
class DumpReport:
    """``lost`` counts, by label, the fields that an import of the files would not give back.

    ``simplified`` counts those that would come back without their comment, annotator or
    confidence. ``renamed`` lists the ids that a file name could not hold. ``displaced``
    counts the fields that a JAMS dump moved to a wider namespace, by ``Label (namespace)``.
    """

    files: list[Path] = field(default_factory=list)
    pieces: int = 0
    fields: int = 0
    lost: Counter[str] = field(default_factory=Counter)
    simplified: Counter[str] = field(default_factory=Counter)
    renamed: list[str] = field(default_factory=list)
    displaced: Counter[str] = field(default_factory=Counter)

    def to_json(self) -> dict[str, Any]:
        return {n: getattr(self, n) for n in self.__slots__} | {"files": [*map(str, self.files)]}

    def losses(self, kind: str) -> list[str]:
        """What the format of this name could not hold, in words."""

        def fields(number: int) -> str:
            return f"{number:,} field{'s' * (number != 1)}"

        lost = ", ".join(f"{name} ({number:,})" for name, number in self.lost.most_common(30))
        return [
            *[f"{kind} cannot hold {fields(self.lost.total())}: {lost}"] * bool(lost),
            *(
                f"{kind} cannot hold the {what} of {fields(n)}"
                for what, n in self.simplified.items()
            ),
            *(
                f"{fields(number)} of {name} lost the namespace, which cannot hold every value"
                for name, number in self.displaced.items()
            ),
        ]

    def compare(self, written: Sequence[Field], read: Sequence[Field]) -> None:
        self.pieces += 1
        written = [own for own in written if own.value != ANNOTATED]
        lost = Counter(map(_essence, written)) - Counter(map(_essence, read))
        self.lost.update(essence[0] for essence in lost.elements())
        self.fields += len(written) - lost.total()
        for detail in ("comment", "annotator", "confidence"):
            before, after = (
                Counter(
                    (_essence(f), getattr(f, detail)) for f in fields if _essence(f) not in lost
                )
                for fields in (written, read)
            )
            self.simplified.update(
                detail for _, had in (before - after).elements() if had is not None
            )


def dump(
    store: Store, query: str, kind: str, out: Path, labels: Sequence[str], overwrite: bool
) -> DumpReport:
    if kind not in DUMP_FORMATS:
        raise UsageError(f"the formats are {', '.join(DUMP_FORMATS)}, not {kind!r}")
    subjects = [Grouping(store, label).require().subject for label in labels]
    if any(
        subject is None or subject.kind not in ("fields", "predictions") for subject in subjects
    ):
        raise UsageError("--label takes a label, such as Chord, Segment@NAME or Predicted.Genre")

    def chosen(piece: Piece) -> Piece:
        """With its coverage among its annotations."""
        piece = replace(piece, annotations=piece.annotations + piece.coverage, coverage=())
        fields = [f for subject in subjects if subject for f in fields_of(piece, subject)]
        return replace(piece, annotations=tuple(fields)) if subjects else piece

    selection, report = Selection(store, query), DumpReport()
    pieces: Iterator[Piece] = map(chosen, packed_pieces(selection))
    if kind in _LIST_ENDINGS:
        endings = _LIST_ENDINGS[kind]
        if out.suffix and out.suffix.lower() not in endings and not out.is_dir():
            raise UsageError(f"--out is a folder, or a file ending in {', '.join(endings)}")
        is_file = out.suffix.lower() in endings
        paths = [out if is_file else out / ("pieces.csv" if kind == "table" else "events.tsv")]
        check_free(paths[0], overwrite=overwrite)
        holds_all = paths[0].suffix.lower() == ".jsonl"
        listed = [_as_written(piece, "ann" if holds_all else kind, report) for piece in pieces]
        contents: Iterator[bytes] = iter([_list_file(kind, paths[0], listed, report)])
    else:
        ids = list(selection.ids())
        if kind in _TRACKS and len(labels) == 1:
            ids = [own.id for piece in pieces for own in _by_opinion(piece)]
            pieces = (own for p in packed_pieces(selection) for own in _by_opinion(chosen(p)))
        paths = _piece_paths(ids, out, _PIECE_ENDINGS[kind], overwrite, report)
        plain = len(labels) == 1
        contents = (
            piece_file(store, kind, path, piece, plain, report)
            for path, piece in zip(paths, pieces, strict=True)
        )
    for path in paths:
        if overwrite and path.exists() and source_at(store, path.parent.resolve() / path.name):
            raise MusicdbError(f"{path} is part of the collection; nothing was written")
    for path, content in zip(paths, contents, strict=True):
        if content or kind == "ann":
            make_folder(path.parent)
            with replacing(path) as file:
                file.write(content)
            report.files.append(path)
    return report


def _by_opinion(piece: Piece) -> list[Piece]:
    """A label track names nobody, so each of several unsigned tracks gets a file of its own."""
    tracks = defaultdict(list)
    for own in piece.annotations:
        if own.span and own.opinion:
            tracks[f"{piece.id}.{own.opinion.replace('/', '.')}"].append(replace(own, opinion=None))
        else:
            tracks[piece.id].append(own)
    if len(tracks) > 1 and not any(own.span for own in tracks.get(piece.id, ())):
        tracks.pop(piece.id, None)
    return [replace(piece, id=name, annotations=tuple(own)) for name, own in tracks.items()] or [
        piece
    ]


def _as_written(piece: Piece, kind: str, report: DumpReport) -> Piece:
    """With its curves unpacked, its opinions signed, and only the coverage that a format holds."""
    fields = [*map(spelled_out, piece.annotations)]
    if kind not in ("ann", "jams"):
        lost = [f for f in fields if f.value == ANNOTATED and (f.span or f.annotator)]
        report.lost.update(f"time annotated for {own.label}" for own in lost)
        fields = [own for own in fields if own.value != ANNOTATED]
    if kind != "table":  # which holds no times
        fields = (as_contours if kind == "jams" else unpacked)(fields)
    return replace(piece, annotations=tuple(fields))


def _piece_paths(
    ids: list[str], out: Path, ending: str, overwrite: bool, report: DumpReport
) -> list[Path]:
    if out.suffix.lower() == ending and not out.is_dir():
        if len(ids) > 1:
            raise UsageError(
                f"{len(ids)} pieces or tracks match, and each gets a file: --out must be a folder"
            )
        check_free(out, overwrite=overwrite)
        return [out] * len(ids)
    folder = OutputFolder(out, overwrite=overwrite)
    paths = [folder.claim(name.split("/")[-20:], ending) for name in ids]
    report.renamed = [
        n
        for n, path in zip(ids, paths, strict=True)
        if path.relative_to(out).as_posix() != n + ending
    ]
    return paths


def piece_file(
    store: Store, kind: str, path: Path, piece: Piece, plain: bool, report: DumpReport
) -> bytes:
    has_opinions = any(own.opinion and own.span for own in piece.annotations)
    fields = _as_written(piece, kind, report).annotations
    if kind == "ann":
        text = ann.render(fields)
    elif kind == "jams":
        text, displaced = jams.render(fields, piece.length, _namespaces(store, fields))
        report.displaced += displaced
    else:
        text = labelled.render(fields, audacity=kind == "audacity", named=False)
    options = {"label": fields[0].label} if plain and fields and kind in _TRACKS else {}
    read = [f for record in _read_back(path, text.encode(), options) for f in record.fields]
    timed = Counter(_essence(field) for field in fields if field.span)
    if kind in _TRACKS and (has_opinions or timed - Counter(map(_essence, read))):
        text = labelled.render(fields, audacity=kind == "audacity", named=True)
        read = [f for record in _read_back(path, text.encode(), {}) for f in record.fields]
    report.compare(fields, read)
    return text.encode()


def _namespaces(store: Store, fields: Sequence[Field]) -> dict[tuple[Any, ...], str]:
    """The namespaces that the fields had in JAMS files, by origin, label and annotator."""
    return {
        (origin, label, annotator): namespace
        for origin in {field.origin for field in fields}
        if origin and is_file_origin(origin) and (source := source_at(store, Path(origin)))
        for label, annotator, namespace in source.options.get("namespaces", ())
    }


def _list_file(kind: str, path: Path, pieces: list[Piece], report: DumpReport) -> bytes:
    if kind == "events":
        rows = list(events.rows_of((p.id, p.audio, list(p.annotations)) for p in pieces))
    else:
        rows = _table_rows(pieces)
    ending = path.suffix.lower()
    if ending == ".xlsx":
        content = xlsx.render(rows)
    elif ending == ".jsonl":
        content = "".join(_json_line(piece) for piece in pieces).encode()
    else:
        text = io.StringIO()
        write_rows(text, rows, "," if ending == ".csv" else "\t")
        content = text.getvalue().encode()
    read = {record.name: record.fields for record in _read_back(path, content, {})}
    for piece in pieces:
        report.compare(piece.annotations, read.get(piece.id, ()))
    return content


def _json_line(piece: Piece) -> str:
    content = {key: value for key, value in piece.to_json().items() if key != "predictions"}
    return json.dumps(content, ensure_ascii=False) + "\n"


def _table_rows(pieces: list[Piece]) -> list[list[str]]:
    """The whole-piece fields. A label that repeats within a piece has that many columns."""
    cells = []
    for piece in pieces:
        seen: Counter[str] = Counter()
        row = {}
        for annotation in piece.annotations:
            if annotation.span is None:
                seen[annotation.label] += 1
                row[annotation.label, seen[annotation.label]] = annotation.value
        cells.append(row)
    columns = list(dict.fromkeys(column for row in cells for column in row))
    predicted = [predicted_cell(f for f in p.annotations if f.span is None) for p in pieces]
    last = [PREDICTED_COLUMN] * any(predicted)
    return [["id", "audio", *(label for label, _ in columns), *last]] + [
        [piece.id, str(piece.audio or ""), *(row.get(c, "") for c in columns), *[cell] * len(last)]
        for piece, row, cell in zip(pieces, cells, predicted, strict=True)
    ]


def _read_back(path: Path, content: bytes, options: dict[str, Any]) -> list[Record]:
    try:
        return read_guessed(None, Candidate(path, options, content))
    except FormatError:
        return []


def _essence(annotation: Field) -> tuple[str, object, object]:
    span = annotation.span and tuple(round(time, 6) for time in annotation.span)
    return annotation.label, annotation.parts, span
