"""Take changes back, and make them again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from musicdb.annotations.field import Field
from musicdb.annotations.syntax import render_field
from musicdb.editing.guards import check_written
from musicdb.editing.reverting import is_edit, revert_edit, revert_other
from musicdb.errors import FormatError, MusicdbError, Problem, StaleError
from musicdb.filesystem.writing import is_read_only
from musicdb.formats.document import display_path
from musicdb.labels.merging import without
from musicdb.store.database import Store
from musicdb.store.history import field_history, footprints
from musicdb.store.sources import reread_shared_files
from musicdb.store.sqlite.file_transactions import CHANGED, FileChange, FileTransaction
from musicdb.store.sqlite.journal import (
    Change,
    files_of,
    list_changes,
    next_change,
    pieces_of,
    record_file,
    redo_rows,
    undo_rows,
)
from musicdb.store.upgrade import update_restored


@dataclass(slots=True)
class UndoResult:
    """The changes that were undone or redone. ``notes`` name files that were left as they are.

    So do ``problems``, for files that now lie beside other music.
    """

    changes: list[Change] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        return asdict(self)


@dataclass(frozen=True, slots=True)
class PieceChange(Change):
    """A change, with the fields that it ``removed`` from one piece and ``added`` to it."""

    removed: list[Field]
    added: list[Field]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        lines = {side: [*map(render_field, getattr(self, side))] for side in ("removed", "added")}
        return {own.name: getattr(self, own.name) for own in fields(Change)} | lines


Travel = UndoResult
"""The name under which it was released."""


def undo_changes(
    store: Store, steps: int, *, redo: bool, only: int | None = None, dry_run: bool = False
) -> UndoResult:
    """Undo or redo up to ``steps`` changes, in one transaction."""
    result = UndoResult()
    files: dict[Path, FileChange] = {}
    touched: set[int] = set()
    with store.transaction():
        while len(result.changes) < steps and (change := next_change(store, redo=redo)):
            if only not in (None, change.id):
                which = (
                    "" if store.blinding else f": {change.summary}"
                )  # it may quote a hidden label
                raise StaleError(f"a later change stands in the way{which}")
            if redo:
                touched.update(pieces_of(store, change))
                redo_rows(store, change)
                store.forget()
            for folder, below, before, after in files_of(store, change):
                path = store.folders.file(folder, below)
                wanted = (
                    FileChange(path, before, after) if redo else FileChange(path, after, before)
                )
                _plan(store, files, wanted, result)
            if not redo:
                undo_rows(store, change)
                touched.update(pieces_of(store, change))
                store.forget()
            result.changes.append(change)
        if not result.changes:
            raise MusicdbError(f"there is nothing to {'redo' if redo else 'undo'}")
        store.values.ensure_indexed()
        update_restored(store, touched)
        reread_shared_files(store)  # the database may now lack some of their pieces
        _apply(store, files.values(), result, dry_run=dry_run)
    return result


def undo_alone(store: Store, number: int, *, dry_run: bool = False) -> UndoResult:
    """Undo one change. If later ones are in force, that is recorded as a further change."""
    if (latest := next_change(store, redo=False)) and latest.id == number:
        return undo_changes(store, 1, redo=False, only=number, dry_run=dry_run)
    change = next((own for own in list_changes(store) if own.id == number), None)
    if change is None:
        raise MusicdbError(f"change {number} is not in the log")
    result, files = UndoResult([change]), dict[Path, FileChange]()
    with store.change(f"undo {number}: {change.summary}") as entry:
        later = [*footprints(store, number)]
        if not later or later[-1][0].id != number:
            raise MusicdbError(f"change {number} has been undone already")
        _, footprint = later.pop()
        if is_edit(footprint):
            entry.outcome = f"{revert_edit(store, change, footprint, later):,} piece(s)"
            if dry_run:
                store.roll_back()
            return result
        for folder, below, before, after in [*files_of(store, change)]:
            path = store.folders.file(folder, below)
            _plan(store, files, FileChange(path, after, before), result)
            if files[path].before != files[path].after:
                record_file(store, entry.id, folder, below, after, before)
        revert_other(store, change, footprint, later)
        store.forget()
        store.values.ensure_indexed()
        update_restored(store, footprint.pieces["fields"])
        reread_shared_files(store)
        _apply(store, files.values(), result, dry_run=dry_run)
    return result


def piece_history(store: Store, piece: int) -> Iterator[PieceChange]:
    """The changes in force that added or removed fields of a piece, the newest first."""
    for change, versions in field_history(store, [piece]):
        before, after = versions.get(piece, ([], []))
        removed, added = without(before, after), without(after, before)
        if removed or added:
            yield PieceChange(**asdict(change), removed=removed, added=added)


def _plan(
    store: Store, files: dict[Path, FileChange], wanted: FileChange, result: UndoResult
) -> None:
    """Several steps on one file become one change to it."""
    path = wanted.path
    if not path.parent.is_dir():
        cause = "its folder is missing; put that back, or import it at its new place"
        raise MusicdbError(f"{display_path(path)} was written by this change, but {cause}")
    if path not in files:
        try:
            now = path.read_bytes() if path.exists() else None
        except OSError as error:
            raise MusicdbError(f"{display_path(path)}: {error.strerror}") from error
        files[path] = FileChange(path, now, now)
    if files[path].after == wanted.before:
        try:
            if wanted.after is not None:
                check_written(store, path)
        except MusicdbError as error:
            result.problems.append(Problem(display_path(path), f"it was left as it is: {error}"))
        else:
            files[path] = files[path]._replace(after=wanted.after)
    elif files[path].after != wanted.after:
        result.notes.append(Problem(display_path(path), CHANGED))


def _apply(
    store: Store, planned: Iterable[FileChange], result: UndoResult, *, dry_run: bool
) -> None:
    """Change the files. A ``dry_run`` only checks them, and discards the transaction."""
    files = [file for file in planned if file.before != file.after]
    for file in files:
        if file.before is not None and is_read_only(file.path):
            raise MusicdbError(f"{display_path(file.path)} is read-only; nothing was changed")
    if dry_run:
        store.roll_back()
        return
    transaction = FileTransaction(store, files)
    transaction.begin()
    for file in files:
        try:
            transaction.apply(file)
        except FormatError as error:
            result.notes.append(Problem(display_path(file.path), str(error)))
