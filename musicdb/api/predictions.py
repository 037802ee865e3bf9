"""Accept or reject the predictions that models have saved."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from musicdb.annotations.field import Field
from musicdb.api.base import Base, several
from musicdb.api.edits import edit_pieces
from musicdb.query.select import Selection

if TYPE_CHECKING:
    from musicdb.editing.edits import Confirm, EditReport


class PredictionMethods(Base):
    """Saved predictions"""

    def accept(
        self,
        query: str = "",
        *,
        labels: str | Sequence[str] = (),
        model: str | None = None,
        min_confidence: float = 0.0,
        only: Sequence[Field] | None = None,
        overrule: bool = False,
        confirm: Confirm | None = None,
    ) -> EditReport:
        """Turn saved predictions into annotations, whose annotator is ``model:NAME``.

        A label that people have annotated gets none, and none comes back that was deleted.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        labels
            Accept only the predictions of these labels.
        model
            Accept only this model's.
        min_confidence
            Accept only those with at least this confidence, from 0 to 1.
        only
            Accept just these of a piece's ``predictions``, even beside people's annotations or
            after a deletion.
        overrule
            Replace people's annotations of the label, and accept again what was deleted.
        confirm
            A function that is shown the report before anything is changed, and returns whether to
            go on.

        Returns
        -------
        EditReport
            The ``differences``, and whether they were ``saved``.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> len(collection.accept("Genre=jazz", model="genres", overrule=True).differences)
        12
        """
        from musicdb.editing.accepting import Choice, accepting, withheld

        choice = Choice(several(labels), model, min_confidence, only)
        edit = accepting(self._store, choice, overrule=overrule)
        caution = None if overrule or only is not None else withheld(self._store, choice)
        return edit_pieces(
            self._store, "accept", query, [model or ""], edit, confirm, caution=caution
        )

    def reject(
        self,
        query: str = "",
        *,
        labels: str | Sequence[str] = (),
        model: str | None = None,
        only: Sequence[Field] | None = None,
        dry_run: bool = False,
    ) -> int:
        """Delete saved predictions.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        labels
            Delete only the predictions of these labels.
        model
            Delete only this model's.
        only
            Delete just these of a piece's ``predictions``.
        dry_run
            Report what would happen, and change nothing.

        Returns
        -------
        int
            The number of predictions.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> collection.reject("Genre=jazz", model="genres")
        12
        """
        from musicdb.editing.accepting import Choice, reject

        pieces = [piece for piece in Selection(self._store, query).pieces(()) if piece.predictions]
        choice = Choice(several(labels), model, only=only)
        if dry_run:
            return sum(len(choice.of(piece)) for piece in pieces)
        return reject(self._store, pieces, choice, f"reject {query}".strip())
