"""Take changes back, and make them again."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from musicdb.editing.guards import check_written
from musicdb.errors import FormatError, MusicdbError, Problem, StaleError
from musicdb.filesystem.writing import is_read_only
from musicdb.formats.document import display_path
from musicdb.store.database import Store
from musicdb.store.sources import reread_shared_files
from musicdb.store.sqlite.file_transactions import CHANGED, FileChange, FileTransaction
from musicdb.store.sqlite.journal import (
    Change,
    files_of,
    next_change,
    pieces_of,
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


Travel = UndoResult
"""The name under which it was released."""


def undo_changes(store: Store, steps: int, *, redo: bool, only: int | None = None) -> UndoResult:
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
        _apply(store, [file for file in files.values() if file.before != file.after], result)
    return result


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


def _apply(store: Store, files: list[FileChange], result: UndoResult) -> None:
    for file in files:
        if file.before is not None and is_read_only(file.path):
            raise MusicdbError(f"{display_path(file.path)} is read-only; nothing was changed")
    transaction = FileTransaction(store, files)
    transaction.begin()
    for file in files:
        try:
            transaction.apply(file)
        except FormatError as error:
            result.notes.append(Problem(display_path(file.path), str(error)))
