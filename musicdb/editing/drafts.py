"""One piece in an editor that stays open, as a page of the web app does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from musicdb.annotations.annotators import is_model
from musicdb.annotations.field import Field
from musicdb.annotations.syntax import quote, render_field
from musicdb.editing.accepting import without_declined
from musicdb.editing.edits import EditReport, Review, run_edit
from musicdb.editing.ownership import own_edit, refuse_anothers
from musicdb.editing.rebasing import Rebased, rebase
from musicdb.editing.reverting import is_edit
from musicdb.editing.signing import Signing
from musicdb.errors import MusicdbError, StaleError
from musicdb.labels.curves import PackedCurve
from musicdb.labels.merging import without
from musicdb.labels.series import curves_among
from musicdb.query.select import Selection, find_piece, packed_pieces
from musicdb.store.database import Store
from musicdb.store.history import field_history, footprints
from musicdb.store.pieces import Piece

_MOST_VALUES = 200
"""A curve that is not packed and has no more values than this can be edited value by value."""


@dataclass(frozen=True, slots=True)
class Draft:
    """``piece`` lacks the annotations that are kept ``apart``, and the like among predictions.

    ``revision`` is that of all its annotations.
    """

    piece: Piece
    revision: str
    apart: list[Field]
    curves: list[list[Field]]
    predicted_curves: list[list[Field]]


class Drafts:
    """A signed editor changes nothing under another's name.

    With ``curves_apart``, the editor is not given the values of long curves, and they stay as they
    are.
    """

    def __init__(
        self, store: Store, signer: str | None, review: Review, *, curves_apart: bool
    ) -> None:
        self._store, self._signer, self._review = store, signer, review
        self._signing, self._curves_apart = Signing(store, signer), curves_apart
        self.label_of = store.definitions.label

    @property
    def last_change(self) -> int | None:
        """The number of the change that this connection has made last."""
        return self._store.last_change

    def find(self, piece_id: str, labels: Sequence[str] | None = None) -> Piece:
        """With only these ``labels``, and its curves packed if they are kept apart."""
        selection = Selection(self._store, f"id={quote(piece_id)}", limit=2)
        found = (
            [*packed_pieces(selection, labels, all_predictions=False)] if self._curves_apart else []
        )
        return found[0] if len(found) == 1 else find_piece(self._store, piece_id)

    def load(self, piece_id: str) -> Draft:
        return self._draft(self.find(piece_id))

    def declined(self, piece: Piece) -> list[int]:
        """The places of the predictions that were accepted, and then deleted or changed."""
        offered = [replace(field, annotator=field.origin) for field in piece.predictions]
        left = {*map(id, without_declined(self._store, piece, offered))}
        return [at for at, field in enumerate(offered) if id(field) not in left]

    def save(self, piece_id: str, fields: Sequence[Field], revision: str) -> EditReport:
        piece_id, given = self.find(piece_id, ()).id, self._signing.fields(fields)
        notes: list[str] = []

        def edit(piece: Piece) -> list[Field]:
            stored = replace(piece, annotations=tuple(without(piece.annotations, piece.coverage)))
            draft = self._draft(stored)
            if revision != draft.revision:
                raise StaleError(f"{piece_id} has been changed meanwhile")
            old = draft.piece.annotations
            new, told = own_edit(old, without(given, draft.apart), self._signer)
            accepted = {field.annotator for field in old}
            new = [
                self._signing.taken_over(field)
                if is_model(field.annotator) and field.annotator not in accepted
                else field
                for field in new
            ]
            blank = [field for field in without(new, old) if field.span and not field.value]
            notes.extend([*told, *(f"`{render_field(f)}` has no name" for f in blank[:5])])
            revised = self._signing.revised(draft.piece, new)
            return [*revised, *draft.apart, *without(piece.coverage, new)]

        report = run_edit(
            self._store,
            f"edit {piece_id}",
            f"id={quote(piece_id)}",
            edit,
            None,
            resolves=None,
            unpacks=not self._curves_apart,
            review=self._review,
        )
        report.warnings += notes
        return report

    def rebase(self, draft: Draft, base: Sequence[Field], fields: Sequence[Field]) -> Rebased:
        old = self._signing.fields(base)
        new, _ = own_edit(old, self._signing.fields(fields), self._signer)
        return rebase(draft.piece, old, new, self._signer, self.label_of)

    def check_undo(self, number: int, piece_id: str | None) -> None:
        """Refuse a change to another's fields, or to another piece than the one that is named."""
        store = self._store
        found = [own for change, own in footprints(store, number) if change.id == number]
        if not found:
            return
        pieces = found[0].pieces
        if piece_id and set[int]().union(*pieces.values()) - {self.find(piece_id, ()).row}:
            raise MusicdbError(f"change {number} is not one of {piece_id} alone")
        if self._signer and pieces["fields"]:
            *_, (_, versions) = field_history(store, pieces["fields"], number)
            changed = [f for a, b in versions.values() for f in (*without(a, b), *without(b, a))]
            refuse_anothers(changed, self._signer, "nothing was undone")
            if store.blinding and is_edit(found[0]) and not changed:
                raise MusicdbError(f"change {number} is not yours; nothing was undone")

    def _draft(self, piece: Piece) -> Draft:
        if not self._curves_apart:
            return Draft(piece, piece.revision, [], [], [])
        curves, predicted = (
            curves_among(self.label_of, fields) for fields in (piece.annotations, piece.predictions)
        )
        apart = [field for curve in curves if _is_long(curve) for field in curve]
        left_out = {*map(id, apart), *(id(f) for own in predicted if _is_long(own) for f in own)}
        shown = replace(
            piece,
            annotations=tuple(f for f in piece.annotations if id(f) not in left_out),
            predictions=tuple(f for f in piece.predictions if id(f) not in left_out),
        )
        return Draft(shown, piece.revision, apart, curves, predicted)


def _is_long(curve: Sequence[Field]) -> bool:
    return len(curve) > _MOST_VALUES or any(isinstance(field, PackedCurve) for field in curve)
