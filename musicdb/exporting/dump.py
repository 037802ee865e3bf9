"""Write annotations in other tools' formats, and tell what a format could not hold.

That is found by reading back what was written, so it is true of every format by construction.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from musicdb.annotations.annotators import spelled_out
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.errors import FormatError, MusicdbError, UsageError
from musicdb.exporting import parquet
from musicdb.filesystem.writing import OutputFolder, check_free, make_folder, replacing
from musicdb.formats import jams
from musicdb.formats.annotation_files import ann
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.guessing.detect import read_guessed
from musicdb.formats.guessing.surroundings import Candidate
from musicdb.formats.jams.provenance import Provenance, remembered
from musicdb.formats.registry import FORMATS
from musicdb.messages import option
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection, packed_pieces
from musicdb.query.value_names import fields_of
from musicdb.store.database import Store
from musicdb.store.pieces import Piece, is_file_origin
from musicdb.store.sources import source_at

_TRACKS = ("audacity", "lab")
_UNWRITTEN_ENDINGS = (".xlsm", ".ndjson")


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
        """As plain data, for ``json.dumps``."""
        return {n: getattr(self, n) for n in self.__slots__} | {"files": [*map(str, self.files)]}

    def losses(self, kind: str) -> list[str]:
        """Say what the format could not hold.

        Parameters
        ----------
        kind
            The format's name, for the sentences.

        Returns
        -------
        list[str]
            A sentence for each kind of loss.

        Examples
        --------
        >>> collection.dump("id=jazz/01", as_format="ann", out="whole").losses("ann")
        []
        """

        def fields(number: int) -> str:
            return "1 field" if number == 1 else f"{number:,} fields"

        lost = ", ".join(f"{name} ({number:,})" for name, number in self.lost.most_common(30))
        return [
            *([f"{kind} cannot hold {fields(self.lost.total())}: {lost}"] if lost else []),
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
        lost = Counter(map(_core, written)) - Counter(map(_core, read))
        self.lost.update(core[0] for core in lost.elements())
        self.fields += len(written) - lost.total()
        for detail in ("comment", "annotator", "confidence"):
            before, after = (
                Counter((_core(f), getattr(f, detail)) for f in fields if _core(f) not in lost)
                for fields in (written, read)
            )
            self.simplified.update(
                detail for _, had in (before - after).elements() if had is not None
            )


def dump(
    store: Store, query: str, name: str, out: Path, labels: Sequence[str], overwrite: bool
) -> DumpReport:
    kind = FORMATS.get(name)
    if name != parquet.NAME and (kind is None or kind.write is None):
        written = sorted({parquet.NAME, *(own for own in FORMATS if FORMATS[own].write)})
        raise UsageError(f"the formats are {', '.join(written)}, not {name!r}")
    subjects = [Grouping(store, label).require().subject for label in labels]
    if any(
        subject is None or subject.kind not in ("fields", "predictions") for subject in subjects
    ):
        raise UsageError(
            option("labels") + " takes a label, such as Chord, Segment@NAME or Predicted.Genre"
        )

    def chosen(piece: Piece) -> Piece:
        """With its coverage among its annotations."""
        piece = replace(piece, annotations=piece.annotations + piece.coverage, coverage=())
        fields = [f for subject in subjects if subject for f in fields_of(piece, subject)]
        return replace(piece, annotations=tuple(fields)) if subjects else piece

    selection, report = Selection(store, query), DumpReport()
    pieces: Iterator[Piece] = map(chosen, packed_pieces(selection))
    contents: Iterator[bytes]
    if kind is None or kind.write is None:
        paths = [_one_path(out, "pieces" + parquet.ENDING, [parquet.ENDING], overwrite)]
        content, report.pieces, report.fields = parquet.parquet_file(store, pieces)
        contents = iter([content])
    elif kind.one_file:
        endings = [ending for ending in kind.endings if ending not in _UNWRITTEN_ENDINGS]
        paths = [_one_path(out, kind.one_file, endings, overwrite)]
        keeper = ann.FORMAT if paths[0].suffix.lower() == ".jsonl" else kind  # which holds all
        listed = [_as_written(piece, keeper, report) for piece in pieces]
        contents = iter([_list_file(kind, paths[0], listed, report)])
    else:
        ids = list(selection.ids())
        if name in _TRACKS and len(labels) == 1:
            ids = [own.id for piece in pieces for own in _by_opinion(piece)]
            pieces = (own for p in packed_pieces(selection) for own in _by_opinion(chosen(p)))
        paths = _piece_paths(ids, out, kind.endings[0], overwrite, report)
        plain = len(labels) == 1
        contents = (
            piece_file(store, kind, path, piece, plain, report)
            for path, piece in zip(paths, pieces, strict=True)
        )
    for path in paths:
        if overwrite and path.exists() and source_at(store, path.parent.resolve() / path.name):
            raise MusicdbError(f"{path} is part of the collection; nothing was written")
    for path, content in zip(paths, contents, strict=True):
        if content or kind is ann.FORMAT:
            make_folder(path.parent)
            with replacing(path) as file:
                file.write(content)
            report.files.append(path)
    return report


def _one_path(out: Path, name: str, endings: Sequence[str], overwrite: bool) -> Path:
    """``out`` if it has one of the endings, or else the file of that name in it."""
    is_file = out.suffix.lower() in endings
    if out.suffix and not is_file and not out.is_dir():
        raise UsageError(option("out") + f" is a folder, or a file ending in {', '.join(endings)}")
    path = out if is_file else out / name
    check_free(path, overwrite=overwrite)
    return path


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


def _as_written(piece: Piece, kind: Format, report: DumpReport) -> Piece:
    """With its opinions signed, and its curves and its coverage as the format holds them."""
    given = [*map(spelled_out, piece.annotations)]
    fields = kind.prepare(given)
    if not any(own.value == ANNOTATED for own in fields):
        lost = [f for f in given if f.value == ANNOTATED and (f.span or f.annotator)]
        report.lost.update(f"time annotated for {own.label}" for own in lost)
    return replace(piece, annotations=tuple(fields))


def _piece_paths(
    ids: list[str], out: Path, ending: str, overwrite: bool, report: DumpReport
) -> list[Path]:
    if out.suffix.lower() == ending and not out.is_dir():
        if len(ids) > 1:
            raise UsageError(
                f"{len(ids)} pieces or tracks match, and each gets a file: "
                + option("out")
                + " must be a folder"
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
    store: Store,
    kind: Format,
    path: Path,
    piece: Piece,
    plain: bool,
    report: DumpReport,
    *,
    is_excerpt: bool = False,
) -> bytes:
    """A ``plain`` track has one label, which its lines name only if they would be misread."""
    has_opinions = any(own.opinion and own.span for own in piece.annotations)
    piece = _as_written(piece, kind, report)
    fields, is_track = piece.annotations, kind.name in _TRACKS
    document = Document(
        path, {"imported": _imported(store, fields, is_excerpt)} if kind is jams.FORMAT else {}
    )
    content = _content(kind, [piece], document)
    report.displaced += document.memo.get("displaced", Counter())
    options = {"label": fields[0].label} if plain and fields and is_track else {}
    read = [f for record in _read_back(kind, path, content, options) for f in record.fields]
    timed = Counter(_core(field) for field in fields if field.span)
    if is_track and (has_opinions or timed - Counter(map(_core, read))):
        content = _content(kind, [piece], Document(path, {"named": True}))
        read = [f for record in _read_back(kind, path, content, {}) for f in record.fields]
    report.compare(fields, read)
    return content


def _imported(
    store: Store, fields: Sequence[Field], is_excerpt: bool
) -> dict[tuple[Any, ...], Provenance]:
    """The annotations of JAMS files that the fields came from, by origin, label and annotator."""
    return {
        (origin, *key): provenance
        for origin in {field.origin for field in fields}
        if origin and is_file_origin(origin) and (source := source_at(store, Path(origin)))
        for key, provenance in remembered(source.options, has_own_times=not is_excerpt).items()
    }


def _list_file(kind: Format, path: Path, pieces: list[Piece], report: DumpReport) -> bytes:
    content = _content(kind, pieces, Document(path))
    read = {record.name: record.fields for record in _read_back(kind, path, content, {})}
    for piece in pieces:
        report.compare(piece.annotations, read.get(piece.id, ()))
    return content


def _content(kind: Format, pieces: Sequence[Piece], document: Document) -> bytes:
    assert kind.write is not None
    content = kind.write(pieces, document)
    return content.encode() if isinstance(content, str) else content


def _read_back(kind: Format, path: Path, content: bytes, options: dict[str, Any]) -> list[Record]:
    """As an import would: it has to guess our formats, and a plug-in's is named in a layout."""
    try:
        named = None if kind.name in FORMATS.own else kind
        return read_guessed(named, Candidate(path, options, content))
    except FormatError:
        return []


def _core(annotation: Field) -> tuple[str, object, object]:
    span = annotation.span and tuple(round(time, 6) for time in annotation.span)
    return annotation.label, annotation.parts, span
