"""Take changes back, and make them again."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from musicdb.editing.writeback import replace_if_unchanged
from musicdb.errors import FormatError, MusicdbError, Problem, StaleError
from musicdb.formats.document import display_path
from musicdb.store.database import Store
from musicdb.store.journal import Change, next_change, redo_rows, undo_rows


@dataclass(slots=True)
class Travel:
    """The changes that were undone or redone. ``notes`` name files that were left as they are."""

    changes: list[Change] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def travel(store: Store, steps: int, *, redo: bool, only: int | None = None) -> Travel:
    """Undo or redo up to ``steps`` changes, in one transaction."""
    result = Travel()
    turned: list[tuple[Path, bytes | None, bytes | None]] = []
    try:
        with store.transaction():
            while len(result.changes) < steps and (change := next_change(store, redo=redo)):
                if only not in (None, change.id):
                    raise StaleError(f"a later change stands in the way: {change.summary}")
                if redo:
                    redo_rows(store, change)
                    store.forget()
                for path, before, after in _files(store, change):
                    now, wanted = (before, after) if redo else (after, before)
                    turned += [(path, wanted, now)] if _turn(path, now, wanted, result) else []
                if not redo:
                    undo_rows(store, change)
                    store.forget()
                result.changes.append(change)
            if not result.changes:
                raise MusicdbError(f"there is nothing to {'redo' if redo else 'undo'}")
            store.values.ensure_indexed()
            # A file about many pieces may now lack some, though it is unchanged.
            store.execute("UPDATE sources SET stamp = NULL WHERE format NOT IN ('ann', 'audio')")
    except BaseException:
        for path, now, wanted in reversed(turned):  # the database stayed, so the files do too
            with suppress(MusicdbError, OSError):
                replace_if_unchanged(path, now, wanted)
        raise
    return result


def _files(store: Store, change: Change) -> Iterator[tuple[Path, bytes | None, bytes | None]]:
    sql = "SELECT folder_id, path, before, after FROM old_files WHERE change_id = ?"
    for folder, path, before, after in store.rows(sql, [change.id]):
        yield store.folders.file(folder, path), before, after


def _turn(path: Path, now: bytes | None, wanted: bytes | None, result: Travel) -> bool:
    """Returns whether the file was changed."""
    if not path.parent.is_dir():
        cause = "its folder is missing; put that back, or import it at its new place"
        raise MusicdbError(f"{display_path(path)} was written by this change, but {cause}")
    try:
        if (path.read_bytes() if path.exists() else None) == wanted:
            return False
        replace_if_unchanged(path, now, wanted)
    except FormatError as error:
        result.notes.append(Problem(display_path(path), str(error)))
        return False
    except OSError as error:
        raise MusicdbError(f"{display_path(path)}: {error.strerror}") from error
    return True
