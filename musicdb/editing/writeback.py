"""Save edits into annotation files. No other kind of file is ever changed."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from musicdb.editing.declarations import Declarations
from musicdb.editing.folder_files import FolderFiles, folder_files
from musicdb.editing.guards import SymbolicLinks, check_same_recording
from musicdb.editing.pending import annotation_file, is_unwritten
from musicdb.errors import FormatError, MusicdbError, Problem
from musicdb.filesystem.writing import is_read_only
from musicdb.formats.annotation_files import ann, declared_ids
from musicdb.formats.annotation_files.rewrite import restate, rewrite, tally
from musicdb.formats.document import Document, digest_of, display_path
from musicdb.formats.fields import as_signed
from musicdb.labels.curves import unpacked
from musicdb.messages import without_options
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.fields import (
    REMOVED,
    SHOWN,
    FieldRow,
    delete_fields,
    field_of,
    field_rows,
    listed_removals,
)
from musicdb.store.imports.joins import mark_recorded
from musicdb.store.imports.merge import conflicts_of, merge_fields
from musicdb.store.imports.piece_files import Link, link_file, links_of
from musicdb.store.imports.removals import removals_to_list, save_list
from musicdb.store.piece_ids import edited_pieces, piece_row, pieces_with_declared_ids
from musicdb.store.reference import update_reference
from musicdb.store.sources import Source, save_source, stamp_of
from musicdb.store.sqlite.file_transactions import FileChange, FileTransaction
from musicdb.store.sqlite.journal import record_file


@dataclass(slots=True)
class WriteReport:
    """``kept`` counts removed fields of tags, tables and timed files, which stay in those files.

    The annotation files list them, so that they stay hidden. ``notes`` are no faults.
    ``deleted`` are the files of dropped splits, and of definitions that were reset.
    """

    changed: list[Path] = field(default_factory=list)
    created: list[Path] = field(default_factory=list)
    kept: int = 0
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    deleted: list[Path] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        files = {key: [*map(str, getattr(self, key))] for key in ("changed", "created", "deleted")}
        return asdict(self) | files


class _PlannedWrite(NamedTuple):
    piece: int
    source: Source | None
    file: FileChange
    hidden: int
    others: list[tuple[Source, FileChange]]


class _PlannedText(NamedTuple):
    folder: FolderFiles
    text: str | None
    file: FileChange


def write_back(store: Store, query: str, *, dry_run: bool, ids: bool = False) -> WriteReport:
    """Every file's new content is made first. The files and the database then change as one.

    The splits and definitions are written only if there is no ``query``. With ``ids``, every piece
    is tested for an id or a join that its names do not give.
    """
    report = WriteReport()
    with store.change(f"write {query}".strip()) as change:
        writer, edited = _Writer(store, change.id, report), edited_pieces(store)
        edited |= pieces_with_declared_ids(store) | writer.declarations.candidates()
        plans = []
        for piece in Selection(store, query).ids() if ids or edited else ():
            row = edited.get(piece) or (ids and piece_row(store, piece))
            if row and (planned := writer.prepare(piece, row)):
                plans.append(planned)
        texts = [] if query.strip() else writer.prepare_texts()
        files = [planned.file for planned in plans] + [text.file for text in texts]
        files += [file for planned in plans for _, file in planned.others]
        transaction = FileTransaction(store, files)
        if not dry_run:
            transaction.begin()
        for planned in plans:
            writer.write(planned, None if dry_run else transaction)
        for text in texts:
            writer.write_text(text, None if dry_run else transaction)
        change.outcome = f"{len(report.changed + report.created + report.deleted):,} file(s)"
        if dry_run:
            store.roll_back()
    return report


class _Writer:
    def __init__(self, store: Store, change: int, report: WriteReport) -> None:
        self._store, self._change, self._report = store, change, report
        self.declarations, self._links = Declarations(store), SymbolicLinks(store)

    def prepare(self, name: str, piece: int) -> _PlannedWrite | None:
        store, declarations = self._store, self.declarations
        is_edited = is_unwritten(store, piece)
        if not (is_edited or declarations.is_unrecorded(name, piece)):
            return None
        links = links_of(store, piece)
        source = annotation_file([link.source for link in links])
        must_declare = bool(source and source.stated) or not declarations.is_implied(name, links)
        with self._reporting(source.path if source else name):
            path = source.path if source else declarations.new_path(name, links)
            with self._reporting(path):
                for conflict in conflicts_of(store, piece):
                    raise FormatError(f"not written: {conflict}")
                rows = field_rows(store, piece)
                document = _as_imported(path, source, rows)
                listed = listed_removals(store, piece)
                hidden = [
                    row.field
                    for row in removals_to_list(rows, listed, source.id if source else None)
                ]
                others = [*_superseded(links, source, rows, listed)]
                for other, (_, _, content) in others:
                    now = replace(other, digest=digest_of(content or b""))
                    links = [k._replace(source=now) if k.source is other else k for k in links]
                declares = must_declare or source is None
                identity = (
                    declarations.declare(name, path, links, rows)
                    if declares
                    else declared_ids.DeclaredIds()
                )
                edited = Document(path, document.options, _edited(store, document, source, rows))
                data = restate(edited, identity, hidden, at_top=source is None)
                if is_edited or data != document.data:
                    check_same_recording(store, piece, path, source)
                    if source:
                        self._links.check(piece, source)
                    file = FileChange(path, document.data if source else None, data)
                    return _PlannedWrite(piece, source, file, len(hidden), others)
        return None

    def write(self, planned: _PlannedWrite, transaction: FileTransaction | None) -> None:
        """Without a ``transaction``, only report it."""
        report, (path, before, after) = self._report, planned.file
        with self._reporting(path):
            names = 1 if before is None else path.stat().st_nlink
            if transaction and before != after:
                transaction.apply(planned.file)
            (report.created if before is None else report.changed).append(path)
            report.kept += planned.hidden
            if names > 1:
                text = "it had further names (hard links), which keep the old content"
                report.notes.append(Problem(display_path(path), text))
        if path not in report.created[-1:] + report.changed[-1:]:
            return
        if transaction:
            self._record(planned)
        for source, file in planned.others:
            with self._reporting(file.path):
                if transaction:
                    transaction.apply(file)
                    self._record_other(planned.piece, source, file)
                report.changed.append(file.path)

    def prepare_texts(self) -> list[_PlannedText]:
        """The files of the splits, the vocabulary and the taxonomies."""
        plans = []
        for folder in folder_files(self._store):
            for name, text in folder.unwritten().items():
                with self._reporting(folder.path / name):
                    plans.append(_PlannedText(folder, text, folder.plan(name, text)))
        return plans

    def write_text(self, planned: _PlannedText, transaction: FileTransaction | None) -> None:
        report, (folder, text, (path, before, after)) = self._report, planned
        with self._reporting(path):
            if transaction:
                if before != after:
                    transaction.apply(planned.file)
                    below = folder.root.below(path)
                    record_file(self._store, self._change, folder.root.id, below, before, after)
                folder.record(path.name, text)
            if before != after:
                new = report.created if before is None else report.changed
                (report.deleted if after is None else new).append(path)

    def _record(self, planned: _PlannedWrite) -> None:
        store, (piece, source, (path, before, after), *_) = self._store, planned
        folder = store.folders.holder(path)
        record_file(store, self._change, folder.id, folder.below(path), before, after)
        rows, options = field_rows(store, piece), dict(source.options if source else {})
        if source and _ends_signature(source, rows):
            del options["annotator"]
            save_source(store, source, source.path, options=options)
        document = Document(path, options, after)
        [record], (identity, hidden) = ann.read(document), declared_ids.read(document)
        own = save_source(
            store,
            source,
            path,
            format="ann",
            stamp=None if document.problems else _stamp(path, after),
            digest=document.digest,
            stated=identity.dumps(),
        )
        if source is None:
            link_file(store, piece, own)
        delete_fields(
            store, (r for r in rows if not r.source_id or (r.source_id, r.hidden) == (own, REMOVED))
        )
        merge_fields(store, piece, own, as_signed(record.fields, options))
        save_list(store, piece, own, hidden)
        mark_recorded(store, piece)
        update_reference(store, piece)

    def _record_other(self, piece: int, source: Source, file: FileChange) -> None:
        store, (path, before, after) = self._store, file
        folder, document = store.folders.holder(path), Document(path, source.options, after)
        record_file(store, self._change, folder.id, folder.below(path), before, after)
        fields = as_signed(ann.read(document)[0].fields, source.options)
        stamp = None if document.problems else _stamp(path, after)
        save_source(store, source, path, stamp=stamp, digest=document.digest, stated=None)
        merge_fields(store, piece, source.id, fields)  # their lines have moved
        save_list(store, piece, source.id, [])

    @contextmanager
    def _reporting(self, where: Path | str) -> Iterator[None]:
        """One file that cannot be written does not stop the others."""
        try:
            yield
        except (MusicdbError, OSError) as error:
            cause = (error.strerror if isinstance(error, OSError) else None) or str(error)
            cause = without_options(cause).removeprefix(f"{where}: ")
            self._report.problems.append(Problem(display_path(where), cause))


def _superseded(
    links: list[Link], own: Source | None, rows: list[FieldRow], listed: list[FieldRow]
) -> Iterator[tuple[Source, FileChange]]:
    """Of the annotation files of joined pieces, only ``own`` keeps comment lines of ours."""
    hiding = {row.source_id for row in listed}
    for source in (link.source for link in links):
        if (source.stated or source.id in hiding) and source is not own and source.path.exists():
            try:
                document = _as_imported(source.path, source, rows)
            except FormatError as error:
                raise FormatError(f"{display_path(source.path)}: {error}") from None
            data = restate(document, declared_ids.DeclaredIds(), [], at_top=False)
            yield source, FileChange(source.path, document.data, data)


def _as_imported(path: Path, source: Source | None, rows: list[FieldRow]) -> Document:
    """The file, which must be as the database knows it: for a new one, not there."""
    if source is None:
        if os.path.lexists(path):
            raise FormatError("it is there, but not imported; import it, then write again")
        return Document(path, {}, b"")
    if not path.exists():
        raise FormatError(
            "it is missing; put it back, import it at its new place, or make it anew with "
            "`musicdb dump --as ann` and import that"
        )
    document = Document(path, source.options)
    if document.digest != source.digest:
        raise FormatError("it has changed since it was imported; import it, then write again")
    if document.unmerged_line:
        raise FormatError(
            "git has marked a conflict in it; settle that, import it, and write again"
        )
    known = [row.field for row in rows if row.source_id == source.id]
    if tally(as_signed(ann.read(document)[0].fields, source.options)) != tally(known):
        raise FormatError("none of its lines can be read; mend it, and import it")
    if is_read_only(path):
        raise FormatError("it is read-only")
    return document


def _edited(store: Store, document: Document, source: Source | None, rows: list[FieldRow]) -> bytes:
    added = unpacked(field_of(store, row) for row in rows if row.source_id is None)
    if source is None:  # the audio's Length gives way to an annotation file, so it moves in
        lengths = (
            r for r in rows if (r.format, r.label_key, r.hidden) == ("audio", "length", SHOWN)
        )
        added += [replace(row.field, line=None) for row in lengths]
    removed = {
        r.line or 0 for r in rows if source and (r.source_id, r.hidden) == (source.id, REMOVED)
    }
    if source and _ends_signature(source, rows):
        unsigned = [f for f in ann.read(document)[0].fields if not f.annotator]
        added += as_signed([f for f in unsigned if f.line not in removed], source.options)
        removed |= {f.line or 0 for f in unsigned}
    return rewrite(document, removed, added) if added or removed else document.data


def _ends_signature(source: Source, rows: list[FieldRow]) -> bool:
    """Whether a signed file gets a field of nobody's. Then its own lines must name their signer."""
    is_signed = bool(source.options.get("annotator"))
    return is_signed and any(row.source_id is None and not row.field.annotator for row in rows)


def _stamp(path: Path, content: bytes | None) -> int | None:
    """The file's stamp, if nobody has changed it since it was written."""
    try:
        stamp = stamp_of(path.stat())
        return stamp if path.read_bytes() == content else None
    except OSError:
        return None
