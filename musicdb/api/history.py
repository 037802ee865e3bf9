"""Save edits into the files, settle conflicts, and undo changes."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Literal

from musicdb.annotations.vocabulary import describe
from musicdb.api.base import Base, several
from musicdb.errors import UsageError
from musicdb.messages import option
from musicdb.query.select import find_piece
from musicdb.store.sqlite.journal import Change, list_changes

if TYPE_CHECKING:
    from musicdb.editing.history import UndoResult
    from musicdb.editing.writeback import WriteReport
    from musicdb.store.imports.merge import Conflict


class HistoryMethods(Base):
    """Saving and undoing"""

    def write(self, query: str = "", *, dry_run: bool = False, ids: bool = False) -> WriteReport:
        """Save edits into the pieces' annotation files, and create those that are lacking.

        With no query, the splits, taxonomies and vocabulary are saved in the folder too.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        dry_run
            Report what would happen, and change nothing.
        ids
            Test every piece for an id or a join that its names do not give, such as one that was
            moved under an earlier version.

        Returns
        -------
        WriteReport
            The files that were ``changed`` and ``created``, and the ``problems``.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> report = collection.set("Artist=Kiln", "Mood= angry")
        >>> len(collection.write(dry_run=True).changed)
        3
        """
        from musicdb.editing.writeback import write_back

        return write_back(self._store, query, dry_run=dry_run, ids=ids)

    def conflicts(self, query: str = "") -> list[Conflict]:
        """List the labels that both an edit and a file have changed.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.

        Returns
        -------
        list[Conflict]
            Each with the fields as ``edited`` and as they are ``in_file``.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> collection.conflicts()
        []
        """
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
        """Settle conflicts for the edit or for the file.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        keep
            The side whose version stays.
        labels
            Settle only the conflicts in these labels.
        dry_run
            Report what would happen, and change nothing.

        Returns
        -------
        list[Conflict]
            The conflicts that were settled.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> collection.resolve("Genre=jazz", keep="edit")
        []
        """
        from musicdb.editing.conflicts import resolve_conflicts

        if dry_run:
            keys = {describe(label).key for label in several(labels)}
            return [c for c in self.conflicts(query) if not keys or describe(c.label).key in keys]
        return resolve_conflicts(self._store, query, keep, several(labels))

    def log(self, limit: int | None = None, *, piece: str | None = None) -> list[Change]:
        """List the changes in the journal, the newest first.

        Parameters
        ----------
        limit
            The most changes to give.
        piece
            An id. Only the changes to that piece's fields are given, each with those that it
            ``removed`` and ``added``.

        Returns
        -------
        list[Change]
            With those that were undone, unless a piece is named.

        Raises
        ------
        MusicdbError
            If there is no such piece.

        Examples
        --------
        >>> report = collection.set("id=jazz/01", "Mood= calm")
        >>> collection.log(1)[0].summary.startswith("set")
        True
        """
        if piece is None:
            return list_changes(self._store, limit)
        from musicdb.editing.history import piece_history

        return [*islice(piece_history(self._store, find_piece(self._store, piece).row), limit)]

    def undo(
        self,
        steps: int = 1,
        *,
        only: int | None = None,
        change: int | None = None,
        dry_run: bool = False,
    ) -> UndoResult:
        """Take back the latest changes. Undoing a ``write`` restores its files too.

        Parameters
        ----------
        steps
            The number of changes.
        only
            The id that the latest change must have.
        change
            Take back the change with this id alone, and keep the later ones.
        dry_run
            Report what would happen, and change nothing.

        Returns
        -------
        UndoResult
            The ``changes``, and any files that were left as they are.

        Raises
        ------
        MusicdbError
            If there is nothing to undo.
        StaleError
            If the latest change is another than ``only``, or a later one conflicts with ``change``.

        Examples
        --------
        >>> report = collection.remove("Artist=Kiln")
        >>> len(collection.undo().changes), len(collection)
        (1, 36)
        """
        from musicdb.editing.history import undo_alone, undo_changes

        if change is None:
            return undo_changes(self._store, steps, redo=False, only=only, dry_run=dry_run)
        if steps != 1 or only is not None:
            raise UsageError(option("change") + " undoes one change, and takes no number of them")
        return undo_alone(self._store, change, dry_run=dry_run)

    def redo(self, steps: int = 1, *, only: int | None = None, dry_run: bool = False) -> UndoResult:
        """Make undone changes again, unless something else has been changed since.

        Parameters
        ----------
        steps
            The number of changes.
        only
            The id that the next change must have.
        dry_run
            Report what would happen, and change nothing.

        Returns
        -------
        UndoResult
            The ``changes``, and any files that were left as they are.

        Raises
        ------
        MusicdbError
            If there is nothing to redo.
        StaleError
            If the next change is another than ``only``.

        Examples
        --------
        >>> collection.undo().changes[0].id == collection.redo().changes[0].id
        True
        """
        from musicdb.editing.history import undo_changes

        return undo_changes(self._store, steps, redo=True, only=only, dry_run=dry_run)
