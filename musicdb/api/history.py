"""Save edits into the files, settle conflicts, and undo changes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from musicdb.annotations.vocabulary import describe
from musicdb.api.base import Base, several
from musicdb.store.journal import Change, list_changes

if TYPE_CHECKING:
    from musicdb.editing.history import Travel as UndoResult
    from musicdb.editing.writeback import WriteReport
    from musicdb.store.merge import Conflict


class HistoryMethods(Base):
    """Saving and undoing"""

    def write(self, query: str = "", *, dry_run: bool = False, ids: bool = False) -> WriteReport:
        """Save the matching pieces' edits into their annotation files, making any that lack.

        With ``ids``, also unedited pieces are written whose ids or joins no longer follow from
        the names of their files.
        """
        from musicdb.editing.writeback import write_back

        return write_back(self._store, query, dry_run=dry_run, ids=ids)

    def conflicts(self, query: str = "") -> list[Conflict]:
        """The labels that both an edit and a file have changed."""
        from musicdb.editing.conflicts import list_conflicts

        return list_conflicts(self._store, query)

    def resolve(
        self,
        query: str = "",
        *,
        keep: Literal["edit", "file"],
        labels: str | Sequence[str] = (),
        dry_run: bool = False,
    ) -> list[Conflict]:
        """Settle conflicts for one side, and return them."""
        from musicdb.editing.conflicts import resolve_conflicts

        if dry_run:
            keys = {describe(label).key for label in several(labels)}
            return [c for c in self.conflicts(query) if not keys or describe(c.label).key in keys]
        return resolve_conflicts(self._store, query, keep, several(labels))

    def log(self, limit: int | None = None) -> list[Change]:
        """The journal, the newest change first."""
        return list_changes(self._store, limit)

    def undo(self, steps: int = 1, *, only: int | None = None) -> UndoResult:
        """Take back the latest changes. Undoing a ``write`` restores its files too.

        With ``only``, raises ``StaleError`` unless the latest is the change of that number.
        """
        from musicdb.editing.history import travel

        return travel(self._store, steps, redo=False, only=only)

    def redo(self, steps: int = 1, *, only: int | None = None) -> UndoResult:
        """Make again what was undone, unless something else has been changed since.

        With ``only``, raises ``StaleError`` unless the next is the change of that number.
        """
        from musicdb.editing.history import travel

        return travel(self._store, steps, redo=True, only=only)
