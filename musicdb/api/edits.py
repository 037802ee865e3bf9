"""Edit a collection's annotations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.syntax import quote, render_field
from musicdb.annotations.vocabulary import Label, describe, family
from musicdb.api.base import Base, PathLike, paths_of
from musicdb.errors import StaleError
from musicdb.query.select import Selection, find_piece
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

if TYPE_CHECKING:
    from musicdb.editing.drafts import Drafts
    from musicdb.editing.edits import Caution, Confirm, Edit, EditReport
    from musicdb.editing.rebasing import Rebased
    from musicdb.editing.signing import Signing

Fields = str | Field | Sequence[str | Field]


class EditMethods(Base):
    """Edits"""

    def set(self, query: str, fields: Fields, *, confirm: Confirm | None = None) -> EditReport:
        """Give pieces these fields, in place of all that have the same labels.

        Parameters
        ----------
        query
            A query that selects the pieces. ``""`` selects all.
        fields
            ``Field``s, or lines of the annotation format. One with an annotator, as in
            ``Mood@Kim= sad``, replaces only that annotator's.
        confirm
            A function that is shown the report before anything is changed, and returns whether to
            go on.

        Returns
        -------
        EditReport
            The ``differences``, and whether they were ``saved``.

        Raises
        ------
        MusicdbError
            If a field cannot be read.

        Examples
        --------
        >>> len(collection.set("Artist=Kiln", "Mood= angry").differences)
        3
        """
        from musicdb.editing.operations import setting
        from musicdb.editing.signing import overreach, shortfall

        new = self._signing().new_fields(_listed(fields))
        keys, lines = [field.key for field in new], map(render_field, new)
        caution = shortfall(new, self.annotator) if self.annotator else overreach(new)
        return edit_pieces(
            self._store, "set", query, lines, setting(new), confirm, keys, keys, caution
        )

    def add(self, query: str, fields: Fields, *, confirm: Confirm | None = None) -> EditReport:
        """Add fields to the pieces that lack them.

        Parameters
        ----------
        query
            A query that selects the pieces. ``""`` selects all.
        fields
            ``Field``s, or lines of the annotation format.
        confirm
            A function that is shown the report before anything is changed, and returns whether to
            go on.

        Returns
        -------
        EditReport
            The ``differences``, and whether they were ``saved``.

        Raises
        ------
        MusicdbError
            If a field cannot be read.

        Examples
        --------
        >>> collection.add("id=jazz/01", "Segment= intro @ 0 - 3").saved
        True
        """
        from musicdb.editing.operations import adding

        new = self._signing().new_fields(_listed(fields))
        keys = [field.key for field in new]
        return edit_pieces(
            self._store,
            "add",
            query,
            map(render_field, new),
            adding(new, self._label),
            confirm,
            labels=keys,
            unpacks=True,
        )

    def unset(
        self, query: str, labels: str | Sequence[str], *, confirm: Confirm | None = None
    ) -> EditReport:
        """Take labels, values or terms off pieces.

        Parameters
        ----------
        query
            A query that selects the pieces. ``""`` selects all.
        labels
            ``Label`` takes all its fields, ``Label=value`` only that value or term, and
            ``Label@Name`` only that annotator's. A signed edit takes only its signer's.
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
        >>> len(collection.unset("Genre=jazz", ["Tempo", "Instruments=piano"]).differences)
        12
        """
        from musicdb.editing.operations import unsetting
        from musicdb.editing.signing import shortfall

        texts = [labels] if isinstance(labels, str) else list(labels)
        signing = self._signing()
        whole = [signing.unwanted(text) for text in texts if "=" not in text]
        values = [signing.unwanted(text) for text in texts if "=" in text]
        named = [field.label for field in (*whole, *values)]
        for label in named:
            Selection(self._store, f"has {quote(label)}")  # for its hint
        edit, keys = unsetting(whole, values, self._label), [field.key for field in whole]
        caution = shortfall([*whole, *values], self.annotator)
        return edit_pieces(
            self._store,
            "unset",
            query,
            texts,
            edit,
            confirm,
            keys,
            named,
            caution,
            unpacks=bool(values),
        )

    def rename_label(
        self, old: str, new: str, query: str = "", *, confirm: Confirm | None = None
    ) -> EditReport:
        """Give fields another label. Another spelling of the same label changes no file.

        Parameters
        ----------
        old, new
            The label, and what it becomes.
        query
            A query that selects the pieces; all by default.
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
        >>> len(collection.rename_label("Drums", "Percussion").differences)
        24
        """
        from musicdb.editing.operations import renaming_label

        report = edit_pieces(
            self._store, "rename", query, [old, new], renaming_label(old, new), confirm
        )
        is_respelling = not query and describe(old).key == describe(new).key
        if is_respelling and (confirm is None or confirm(report)):
            with self._store.change(f"rename {old} {new}"):
                label = self._store.values.label_id(old)
                self._store.update("labels", label, name=describe(new).name)
        return report

    def rename_term(
        self,
        old: str,
        new: str,
        query: str = "",
        *,
        label: str | None = None,
        confirm: Confirm | None = None,
    ) -> EditReport:
        """Replace a term or a whole value wherever it occurs.

        Parameters
        ----------
        old, new
            The term, and what it becomes.
        query
            A query that selects the pieces; all by default.
        label
            Replace it only under this label.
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
        >>> len(collection.rename_term("violin", "viola", label="Instruments").differences)
        12
        """
        from musicdb.editing.operations import renaming_term

        edit = renaming_term(old, new, family(label) if label else (), self._label)
        is_number = parse_number(old) is not None  # only that can be a value of a curve
        return edit_pieces(
            self._store, "rename", query, [old, new], edit, confirm, unpacks=is_number
        )

    def remove(self, query: str, *, confirm: Confirm | None = None) -> EditReport:
        """Take pieces out of the database. Their files stay.

        Parameters
        ----------
        query
            A query that selects the pieces. ``""`` selects all.
        confirm
            A function that is shown the report before anything is changed, and returns whether to
            go on.

        Returns
        -------
        EditReport
            Its ``unwritten`` lists the removed pieces whose edits are in no file.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> collection.remove("Artist=Kiln").matched
        3
        """
        from musicdb.editing.edits import run_edit

        return run_edit(self._store, f"remove {query}", query, lambda _: (), confirm, removes=True)

    def join(
        self,
        piece_id: str,
        other: str | None = None,
        *,
        files: PathLike | Sequence[PathLike] = (),
        dry_run: bool = False,
    ) -> Piece:
        """Merge another piece, or some files of other pieces, into a piece.

        Parameters
        ----------
        piece_id
            The piece that keeps its id.
        other
            The id of the piece to merge into it.
        files
            Move only these files to it.
        dry_run
            Report what would happen, and change nothing.

        Returns
        -------
        Piece
            The piece as it is after the join.

        Raises
        ------
        MusicdbError
            If a piece or a file is unknown, or neither ``other`` nor ``files`` is given.

        Examples
        --------
        >>> alone = collection.part("jazz/01", files="musicdb-demo/collection/jazz/01.ann")
        >>> collection.join("jazz/01", alone.id).value("Title")
        'First light'
        """
        from musicdb.editing.joining import join

        store, paths = self._store, paths_of(files)
        with store.change(" ".join(["join", piece_id, *filter(None, [other]), *map(str, paths)])):
            piece = find_piece(store, piece_id)
            join(store, piece, None if other is None else find_piece(store, other), paths)
            if dry_run:
                return _preview(store, piece.id)
        return find_piece(store, piece.id)

    def part(
        self, piece_id: str, *, files: PathLike | Sequence[PathLike] = (), dry_run: bool = False
    ) -> Piece:
        """Make a new piece of what was last joined to a piece, or of some of its files.

        Parameters
        ----------
        piece_id
            The id of the piece.
        files
            The files to separate from it.
        dry_run
            Report what would happen, and change nothing.

        Returns
        -------
        Piece
            The new piece.

        Raises
        ------
        MusicdbError
            If a file is not the piece's, or nothing would be left of the piece.

        Examples
        --------
        >>> collection.part("jazz/01", files="musicdb-demo/collection/jazz/01.ann").value("Title")
        'First light'
        """
        from musicdb.editing.joining import part

        store, paths = self._store, paths_of(files)
        with store.change(" ".join(["part", piece_id, *map(str, paths)])):
            name = part(store, find_piece(store, piece_id), paths)
            if dry_run:
                return _preview(store, name)
        return find_piece(store, name)

    def replace_fields(
        self, piece_id: str, fields: Fields, *, revision: str | None = None
    ) -> EditReport:
        """Replace all the fields of one piece. Only those that it lacked are signed.

        An accepted prediction that is moved or changed becomes a person's annotation, with no
        confidence.

        Parameters
        ----------
        piece_id
            The id of the piece.
        fields
            All the fields that it is to have.
        revision
            The ``revision`` of the piece from which they were made.

        Returns
        -------
        EditReport
            The ``differences``, and whether they were ``saved``.

        Raises
        ------
        StaleError
            If the piece has been changed since that revision.

        Examples
        --------
        >>> piece = collection.piece("jazz/01")
        >>> fields = [*piece.annotations, "Mood= calm"]
        >>> collection.replace_fields(piece.id, fields, revision=piece.revision).saved
        True
        """
        from musicdb.checking.review import Review
        from musicdb.editing.edits import run_edit
        from musicdb.labels.merging import without

        piece_id, signing = find_piece(self._store, piece_id).id, self._signing()
        new = signing.fields(_listed(fields))

        def edit(piece: Piece) -> list[Field]:
            shown = replace(piece, annotations=tuple(without(piece.annotations, piece.coverage)))
            if revision not in (None, shown.revision):
                raise StaleError(f"{piece_id} has been changed meanwhile")
            return [*signing.revised(shown, new), *without(piece.coverage, new)]

        store, query = self._store, f"id={quote(piece_id)}"
        return run_edit(
            store,
            f"edit {piece_id}",
            query,
            edit,
            None,
            resolves=None,
            unpacks=True,
            review=Review(store),
        )

    def rebase_fields(self, piece_id: str, fields: Fields, *, base: Fields) -> Rebased:
        """Merge edited fields with what a piece has now, after a ``StaleError``. Nothing is stored.

        Parameters
        ----------
        piece_id
            The id of the piece.
        fields
            The fields as they were edited.
        base
            The fields from which that edit started.

        Returns
        -------
        Rebased
            The merged ``fields``, and the ``clashes`` where both sides changed a label.

        Raises
        ------
        MusicdbError
            If there is no such piece, or a field cannot be read.

        Examples
        --------
        >>> base = collection.piece("jazz/01").annotations
        >>> collection.rebase_fields("jazz/01", [*base, "Mood= calm"], base=base).clashes
        []
        """
        from musicdb.editing.rebasing import rebase

        signing, piece = self._signing(), find_piece(self._store, piece_id)
        return rebase(
            piece,
            signing.fields(_listed(base)),
            signing.fields(_listed(fields)),
            self.annotator,
            self._store.definitions.label,
        )

    def _signing(self) -> Signing:
        from musicdb.editing.signing import Signing

        return Signing(self._store, self.annotator)

    def _label(self, name: str) -> Label:
        return self._store.definitions.label(name)


def edit_pieces(
    store: Store,
    verb: str,
    query: str,
    words: Iterable[str],
    edit: Edit,
    confirm: Confirm | None,
    resolves: Sequence[str] = (),
    labels: Sequence[str] | None = None,
    caution: Caution | None = None,
    *,
    unpacks: bool = False,
) -> EditReport:
    """``run_edit`` with a review, under a summary made of the verb, the query and the words."""
    from musicdb.checking.review import Review
    from musicdb.editing.edits import run_edit

    summary = " ".join([verb, *map(quote, filter(None, [query, *words]))])
    return run_edit(
        store,
        summary,
        query,
        edit,
        confirm,
        resolves=resolves,
        labels=labels,
        unpacks=unpacks,
        review=Review(store),
        caution=caution,
    )


def drafts_of(collection: EditMethods, *, curves_apart: bool = False) -> Drafts:
    """What the web app needs to edit one piece. It is no part of the public API."""
    from musicdb.checking.review import Review
    from musicdb.editing.drafts import Drafts

    store = collection._store
    return Drafts(store, collection.annotator, Review(store), curves_apart=curves_apart)


def _preview(store: Store, piece_id: str) -> Piece:
    """The piece as the open change leaves it. That change is then discarded."""
    with store.blinded():
        piece = find_piece(store, piece_id)
    store.roll_back()
    return piece


def _listed(fields: Fields) -> Sequence[str | Field]:
    return [fields] if isinstance(fields, str | Field) else fields
