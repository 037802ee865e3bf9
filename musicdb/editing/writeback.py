"""Save edits into annotation files. No other kind of file is ever changed."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from musicdb.annotations.field import Field
from musicdb.errors import FormatError, MusicdbError, Problem
from musicdb.files import make_folder, replacing, safe_name
from musicdb.formats import ann
from musicdb.formats.document import Document, digest_of, display_path
from musicdb.formats.rewrite import rewrite, tally
from musicdb.importing.names import stem_of
from musicdb.importing.report import ImportReport
from musicdb.importing.walk import Group, list_folder
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.fields import REMOVED, SHOWN, FieldRow, delete_fields, field_rows, settle
from musicdb.store.merge import conflicts_of, merge_fields
from musicdb.store.sources import Source, save_source, source_at, sources_of

_PENDING = f"""SELECT DISTINCT p.name, p.id FROM fields f JOIN pieces p ON p.id = f.piece_id
    WHERE f.source_id IS NULL OR f.hidden = {REMOVED}"""


@dataclass(slots=True)
class WriteReport:
    """``kept`` counts removed fields of tags, tables and timed files: only the database knows."""

    changed: list[Path] = field(default_factory=list)
    created: list[Path] = field(default_factory=list)
    kept: int = 0
    problems: list[Problem] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        files = {key: [*map(str, getattr(self, key))] for key in ("changed", "created")}
        return asdict(self) | files


def write_back(store: Store, query: str, *, dry_run: bool) -> WriteReport:
    """Files are replaced one by one, and the database follows in one transaction.

    If that is cut short, a file already holds its edit, which the next write or import notices.
    """
    report = WriteReport()
    with store.change(f"write {query}".strip()) as change:
        writer = _Writer(store, change.id, report, dry_run)
        pending = dict(store.rows(_PENDING))
        for name in [name for name in Selection(store, query).ids() if name in pending]:
            writer.write(name, pending[name])
        change.outcome = f"{len(report.changed) + len(report.created):,} file(s)"
        if dry_run:
            store.roll_back()
    return report


class _Writer:
    def __init__(self, store: Store, change: int, report: WriteReport, dry_run: bool) -> None:
        self._store, self._change, self._report, self._dry_run = store, change, report, dry_run
        self._listings: dict[Path, dict[str, Group]] = {}

    def write(self, name: str, piece: int) -> None:
        store, report = self._store, self._report
        rows, sources = field_rows(store, piece), sources_of(store, piece)
        report.kept += sum(r.hidden == REMOVED and r.format not in ("ann", "audio") for r in rows)
        edits = [row for row in rows if row.source_id is None]
        if not edits and not any(row.hidden == REMOVED and row.format == "ann" for row in rows):
            report.kept += _hidden_tags(rows)
            return
        source = next((source for source in sources if source.format == "ann"), None)
        path = source.path if source else None
        try:
            path = path or self._new_path(name, sources)
            for conflict in conflicts_of(store, piece):
                raise FormatError(f"not written: {conflict}")
            document, data = self._content(path, source, rows)
            self._replace(path, document.data if source or path.exists() else None, data)
        except (FormatError, MusicdbError, OSError) as error:
            cause = (error.strerror if isinstance(error, OSError) else None) or str(error)
            report.problems.append(
                Problem(display_path(path or name), cause.removeprefix(f"{path}: "))
            )
            return
        report.kept += _hidden_tags(rows)
        columns = {"format": "ann", "stamp": None, "digest": digest_of(data)}
        source_id = save_source(store, source, path, **columns)
        if source is None:
            store.insert("links", piece_id=piece, source_id=source_id)
        delete_fields(
            store, [*edits, *(r for r in rows if r.format == "ann" and r.hidden == REMOVED)]
        )
        [record] = ann.read(Document(path, document.options, data))
        merge_fields(store, piece, source_id, record.fields)
        settle(store, piece)

    def _content(
        self, path: Path, source: Source | None, rows: list[FieldRow]
    ) -> tuple[Document, bytes]:
        """The file as it is, and as it should be."""
        added = [row.field for row in rows if row.source_id is None]
        if source is None:  # the audio's Length gives way to an annotation file, so it moves in
            added += [
                replace(row.field, line=None)
                for row in rows
                if (row.format, row.label_key, row.hidden) == ("audio", "length", SHOWN)
            ]
        if source and not path.exists():
            raise FormatError(
                "it is missing; put it back, import it at its new place, or make it anew with "
                "`musicdb dump --as ann` and import that"
            )
        exists = source is not None or os.path.lexists(path)
        document = Document(path, source.options if source else {}, None if exists else b"")
        if not exists or (source and document.digest == source.digest):
            known = [row.field for row in rows if row.format == "ann"]
            if tally(ann.read(document)[0].fields) != tally(known):
                raise FormatError("none of its lines can be read; mend it, and import it")
            removed = {
                row.line or 0 for row in rows if row.format == "ann" and row.hidden == REMOVED
            }
            return document, rewrite(document, removed, added)
        kept: list[Field] = [r.field for r in rows if r.format == "ann" and r.hidden != REMOVED]
        owned = source is not None or source_at(self._store, path) is None
        if owned and tally(ann.read(document)[0].fields) == tally([*kept, *added]):
            return document, document.data
        raise FormatError("it has changed since it was imported; import it, then write again")

    def _replace(self, path: Path, before: bytes | None, after: bytes) -> None:
        if before is not None and not os.access(path, os.W_OK):
            raise FormatError("it is read-only")
        if not self._dry_run and before != after:
            replace_if_unchanged(path, before, after)
            folder = self._store.folders.holder(path)
            place = {"folder_id": folder.id, "path": folder.below(path)}
            self._store.insert(
                "old_files", change_id=self._change, before=before, after=after, **place
            )
        (self._report.created if before is None else self._report.changed).append(path)

    def _new_path(self, name: str, sources: list[Source]) -> Path:
        """Beside the audio; else at the piece's id, below the folder that it came from."""
        audio = next((source.path for source in sources if source.format == "audio"), None)
        if audio is not None:
            if not audio.exists():
                raise FormatError(f"its audio is missing: {display_path(audio)}")
            if audio.parent not in self._listings:
                self._listings[audio.parent] = list_folder(audio.parent, ImportReport())[0]
            group = self._listings[audio.parent].get(stem_of(audio.name))
            shares_name = group is not None and len(group.audio) > 1
            return audio.with_name(f"{audio.name if shares_name else audio.stem}.ann")
        if not sources or not sources[0].path.exists():
            raise FormatError("there is no folder for its annotation file; see `musicdb dump`")
        root = self._store.folders.root(sources[0].path.parent)
        *folders, stem = map(safe_name, name.removeprefix((root and root.prefix) or "").split("/"))
        folder = (root.path if root else sources[0].path.parent).joinpath(*folders)
        paths = (folder / f"{stem}{f'~{n}' * (n > 1)}.ann" for n in count(1))
        return next(path for path in paths if source_at(self._store, path) is None)


def _hidden_tags(rows: list[FieldRow]) -> int:
    """Removed tags that nothing in the annotation file overrules."""
    stated = {row.label_id for row in rows if row.hidden != REMOVED}
    return sum(
        r.hidden == REMOVED and r.format == "audio" and r.label_id not in stated for r in rows
    )


def replace_if_unchanged(path: Path, before: bytes | None, after: bytes | None) -> None:
    """Turn a file from ``before`` into ``after``, where None is no file. Links are followed."""
    target = path.resolve()

    def check() -> None:
        if (target.read_bytes() if target.exists() else None) != before:
            raise FormatError("it has changed meanwhile, and was left as it is")

    if after is None:
        check()
        target.unlink(missing_ok=True)
        return
    make_folder(target.parent)
    with replacing(target, last_check=check) as file:
        file.write(after)
