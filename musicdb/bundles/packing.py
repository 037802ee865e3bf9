"""Write a bundle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from musicdb.annotations.annotators import MODEL, spelled_out
from musicdb.audio.checksums import file_checksum, samples_checksum
from musicdb.audio.decode import identify
from musicdb.bundles.agreements import pack_agreements
from musicdb.bundles.archive import BLOCK, Writer
from musicdb.bundles.contents import (
    BundledModel,
    BundledPiece,
    BundledRun,
    BundledSplit,
    BundledVectors,
    Contents,
    Definition,
    Duplicate,
    Predicted,
)
from musicdb.bundles.description import add_description
from musicdb.bundles.runs import pack_run
from musicdb.context import Context, some
from musicdb.errors import AudioError, FormatError, MusicdbError, Problem, UsageError
from musicdb.features.vectors import read_vectors
from musicdb.filesystem.writing import check_free, make_folder, replacing
from musicdb.formats.document import sampled_digest
from musicdb.messages import option
from musicdb.query.select import Selection
from musicdb.store.audio_paths import check_audio
from musicdb.store.database import Store
from musicdb.store.experiments import models, runs, splits
from musicdb.store.imports.bundled import Recording, expected_audio
from musicdb.store.imports.duplicates import duplicate_pairs
from musicdb.store.piece_ids import piece_rows
from musicdb.store.pieces import Piece
from musicdb.store.sources import audio_source
from musicdb.tasks.method import files_of, setting_of
from musicdb.workers.parallel import run_tasks


@dataclass(slots=True)
class BundleReport:
    """What went into ``file``. ``checksums`` and ``audio`` count the pieces that have them."""

    file: Path
    pieces: int = 0
    checksums: int = 0
    audio: int = 0
    splits: list[str] = field(default_factory=list)
    runs: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    agreements: int = 0

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        return asdict(self) | {"file": str(self.file)}


def write_bundle(
    context: Context, query: str, out: Path, *, audio: bool, overwrite: bool
) -> BundleReport:
    if out.suffix.lower() != ".zip":
        raise UsageError(option("out") + " is a file ending in .zip")
    check_free(out, overwrite=overwrite)
    store = context.store
    if not (pieces := {piece.id: piece for piece in Selection(store, query)}):
        raise MusicdbError("the query matches no piece, so there is nothing to bundle")
    recordings = _recordings(context, list(pieces.values()))
    contents = Contents(
        [_packed(store, piece, recordings.get(piece.row)) for piece in pieces.values()],
        list(_splits(context, pieces)),
        list(_runs(context, pieces)),
        duplicates=_duplicates(store, pieces),
        definitions=[Definition(*row) for row in store.definitions.stored],
        models=list(_models(context, pieces)),
        agreements=list(pack_agreements(context, pieces)),
    )
    make_folder(out.parent)
    try:
        with replacing(out) as file, closing(Writer(file)) as writer:
            _add_vectors(context, writer, contents, pieces)
            if audio:
                _add_audio(
                    writer, contents, pieces, {problem.where for problem in context.problems}
                )
            for model in contents.models:
                writer.add(model.member, [models.read_model(store, model.name)[1]])
            add_description(context, writer, contents, list(pieces.values()), query, out)
            writer.finish(contents)
    except FormatError as error:
        raise MusicdbError(f"{out} was not written: {error}; bundle fewer pieces") from None
    return BundleReport(
        out,
        len(pieces),
        len(recordings),
        sum(piece.member is not None for piece in contents.pieces),
        [split.name for split in contents.splits],
        [run.number for run in contents.runs],
        context.warnings,
        context.problems,
        [model.name for model in contents.models],
        len(contents.agreements),
    )


def _packed(store: Store, piece: Piece, recording: Recording | None) -> BundledPiece:
    """Where a field came from is the sender's own affair."""
    predictions: list[Predicted] = []
    stored = models.probabilities_of(store, piece.row)
    for prediction, probabilities in zip(piece.predictions, stored, strict=True):
        model = (prediction.origin or "").removeprefix(MODEL)
        if probabilities or not predictions or predictions[-1].model != model:
            predictions.append(Predicted(model, [], probabilities))
        predictions[-1].fields.append(replace(prediction, origin=None))
    fields = map(spelled_out, piece.annotations + piece.coverage)
    annotations = [replace(f, origin=None, line=None, copies=()) for f in fields]
    return BundledPiece(piece.id, annotations, predictions, recording)


def _recordings(context: Context, pieces: Sequence[Piece]) -> dict[int, Recording]:
    """By the pieces' rows. Of audio that is not here, what was known of it."""
    store, rows = context.store, {piece.row for piece in pieces}
    known = {e.piece: e.recording for e in expected_audio(store) if e.piece in rows}
    with_audio = [piece for piece in pieces if piece.audio]
    paths = [piece.audio for piece in pieces if piece.audio]
    results = run_tasks(
        _recording, paths, "Checksums", jobs=context.jobs, progress=context.progress
    )
    for piece, result in zip(with_audio, results, strict=True):
        if isinstance(result, Recording):
            known[piece.row] = result
            continue
        context.problems.append(Problem(piece.id, f"{result}; it is bundled without its audio"))
        source = audio_source(store, piece.row)
        if source and source.duration is not None and source.digest:
            earlier = Recording(source.duration, source.digest, source.sound, source.outline)
            known.setdefault(piece.row, earlier)
    return known


def _recording(path: Path) -> Recording:
    info, sound, outline = identify(path)
    checksums = file_checksum(path), samples_checksum(path)
    return Recording(info.duration, sampled_digest(path), sound, outline, *checksums)


def _splits(context: Context, pieces: dict[str, Piece]) -> Iterator[BundledSplit]:
    store = context.store
    for name in splits.split_names(store):
        whole = splits.split_parts(store, name)
        repeats = [
            {part: own for part, ids in parts.items() if (own := [i for i in ids if i in pieces])}
            for parts in whole
        ]
        if all(repeats):
            if repeats != whole:
                context.warn(f"the bundle holds only some of the pieces of the split {name}")
            recipe, sizes = splits.split_recipe(store, name), splits.saved_sizes(store, name)
            yield BundledSplit(name, recipe, repeats, sizes)


def _runs(context: Context, pieces: dict[str, Piece]) -> Iterator[BundledRun]:
    left_out = []
    for summary in reversed(runs.list_runs(context.store)):
        run = pack_run(summary["time"], *runs.read_run(context.store, summary["run"]))
        if run.ids <= pieces.keys():
            yield run
        else:
            left_out.append(str(run.number))
    if left_out:
        context.warn(
            f"left out the run(s) {some(left_out)}, which used pieces that are not bundled"
        )


def _models(context: Context, pieces: dict[str, Piece]) -> Iterator[BundledModel]:
    """A model may hold the features of what it learned from, so it goes only with all of that."""
    store, left_out = context.store, []
    others = piece_rows(store).keys() - pieces.keys()
    for number, name in enumerate((own["name"] for own in models.list_models(store)), 1):
        details = models.read_model(store, name)[0]
        if others.isdisjoint(details["pieces"]):
            yield BundledModel(name, details, f"models/{number}.npz")
        else:
            left_out.append(name)
    if left_out:
        context.warn(
            f"left out the model(s) {some(left_out)}, which used pieces that are not bundled"
        )


def _duplicates(store: Store, pieces: dict[str, Piece]) -> list[Duplicate]:
    ids = {piece.row: name for name, piece in pieces.items()}
    return [
        Duplicate(ids[pair.piece], ids[pair.other], pair.offset, pair.overlap, pair.similarity)
        for pair in duplicate_pairs(store)
        if pair.piece in ids and pair.other in ids
    ]


def _add_vectors(
    context: Context, writer: Writer, contents: Contents, pieces: dict[str, Piece]
) -> None:
    """Also cuts the paths in the settings of runs and models down to the files' names."""
    places: dict[str, int] = {}
    for user, title, settings in contents.methods():
        if (file := settings.get("vectors")) and file not in places:
            try:
                vectors = read_vectors(Path(file))
            except MusicdbError as error:
                context.warn(f"the vectors of {title} are not in the bundle: {error}")
            else:
                found = {name: vectors.row_of(name, piece.audio) for name, piece in pieces.items()}
                rows = {name: row for name, row in found.items() if row is not None}
                places[file] = len(places)
                member = f"vectors/{len(places)}.f32"
                writer.add(member, (row.astype("<f4").tobytes() for row in rows.values()))
                contents.vectors.append(BundledVectors(member, list(rows), vectors.names))
        user.vectors = places.get(file or "")
        for file in files_of(settings.get("embedding")):
            context.warn(
                f"{title} needs {Path(file).name}; send it too, as no bundle holds ONNX files"
            )
        for key in ("vectors", "embedding"):
            settings[key] = setting_of([Path(file).name for file in files_of(settings.get(key))])


def _add_audio(
    writer: Writer, contents: Contents, pieces: dict[str, Piece], unreadable: set[str]
) -> None:
    members: dict[Path, str] = {}
    for piece in contents.pieces:
        if (path := pieces[piece.id].audio) and piece.id not in unreadable:
            if path not in members:
                members[path] = f"audio/{len(members) + 1}{path.suffix.lower()}"
                writer.add(members[path], _blocks(path))
            piece.member = members[path]


def _blocks(path: Path) -> Iterator[bytes]:
    check_audio(path)
    try:
        with path.open("rb") as file:
            yield from iter(partial(file.read, BLOCK), b"")
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}; the bundle was not written") from error
