"""The pieces that a query selects. ``outputs`` makes tables, segments and curves of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.spans import Span
from musicdb.annotations.syntax import quote
from musicdb.errors import MusicdbError
from musicdb.interface.arguments import checked
from musicdb.query.compile import SelectionText
from musicdb.query.fallback import topics
from musicdb.query.outputs.amounts import amounts_of
from musicdb.query.outputs.curves import Curve, curves_of
from musicdb.query.outputs.json_texts import texts_of
from musicdb.query.outputs.segments import Segments, segments_of, spans_of
from musicdb.query.rows import AUDIO, SelectedRows
from musicdb.store.audio_paths import audio_path
from musicdb.store.database import Store
from musicdb.store.fields import has_accepted
from musicdb.store.pieces import PREDICTED, Piece
from musicdb.store.sketches import likeness_join, sketch_pieces

if TYPE_CHECKING:
    from pandas import DataFrame

    from musicdb.query.outputs.occurrences import Occurrence


_GLANCE_LABELS, _GLANCE_PIECES = ("Artist", "Title", "Genre"), 20


class Selection:
    """The pieces that a query matches. It is checked at once, and run anew on each use.

    Iterating streams whole pieces, in the order of ``sort`` and then of their ids. A label or an
    amount in ``sort`` that starts or ends with ``-`` sorts downwards; pieces without it come last.

    With ``or_predicted``, saved predictions stand in for each label that a piece lacks. They are
    then among its ``annotations``, with their model as their ``origin``.
    """

    def __init__(
        self,
        store: Store,
        query: str = "",
        *,
        sort: Sequence[str] = (),
        limit: int | None = None,
        offset: int = 0,
        or_predicted: bool = False,
    ) -> None:
        self.query, self.or_predicted, self._store = query, or_predicted, store
        self._rows = SelectedRows(store, query, sort, limit, offset, or_predicted=or_predicted)

    @property
    def hints(self) -> list[str]:
        """Why the query may not mean what was meant, such as a label that no piece has."""
        return [*self._rows.compiler.hints, *self._rows.compiler.warnings]

    def __iter__(self) -> Iterator[Piece]:
        return self.pieces()

    def __len__(self) -> int:
        return self._rows.count()

    def __repr__(self) -> str:
        return f"<musicdb.Selection {self.query[:200]!r}>"

    def _repr_html_(self) -> str:
        from musicdb.query.outputs.frames import html_table

        first = list(islice(packed_pieces(self), _GLANCE_PIECES))
        return html_table(first, self.telling_labels(_GLANCE_LABELS), len(self))

    @checked
    def to_pandas(self, rows: Literal["pieces", "fields"] = "pieces") -> DataFrame:
        """Make a data frame of the pieces, in which numbers are numbers.

        Parameters
        ----------
        rows
            ``pieces`` gives a row for each piece, indexed by id; ``fields`` one for each
            annotation.

        Returns
        -------
        DataFrame
            A piece's columns are ``audio``, ``length``, each label, and each split.

        Raises
        ------
        MusicdbError
            If pandas is not installed.

        Examples
        --------
        >>> collection.query("Genre=jazz").to_pandas().loc["jazz/01", "Title"]
        'First light'
        """
        from musicdb.query.outputs.frames import field_frame, piece_frame

        if rows == "fields":
            stored = None if self.or_predicted else list(self._rows.select("p.id, p.name"))
            return field_frame(self._store, self, stored)
        return piece_frame(self._store, packed_pieces(self), or_predicted=self.or_predicted)

    def as_query(self) -> SelectionText:
        """Get a query for these pieces in this order, for a caller that needs a ``str``.

        Returns
        -------
        SelectionText
            The selection's own query, or where that cannot say it, a list of the ids.

        Examples
        --------
        >>> collection.query("Genre=jazz", limit=2).as_query()
        'id in ("jazz/01", "jazz/02")'
        """
        text, ids = self.query, getattr(self.query, "ids", None)
        if self._rows.is_cut or self.or_predicted:
            ids = tuple(self.ids())
            text = f"id in ({', '.join(map(quote, ids))})" if ids else "not has id"
        made = SelectionText.of(text, self._rows.sort, ids)
        made.sorts_predicted = self._rows.sorts_predicted
        return made

    @checked
    def pieces(self, labels: Sequence[str] | None = None) -> Iterator[Piece]:
        """Stream the pieces.

        Parameters
        ----------
        labels
            Load only the fields with these labels, which is quicker.

        Returns
        -------
        Iterator[Piece]
            In the selection's order.

        Examples
        --------
        >>> next(collection.query("Genre=jazz").pieces(["Artist"])).value("Artist")
        'Dock Street Trio'
        """
        return self._rows.load(self._rows.ids(), labels)

    def sketches(self, labels: Sequence[str]) -> Iterator[Piece]:
        """Stream the pieces for counting and grouping alone, which is quicker than ``pieces``.

        Parameters
        ----------
        labels
            The labels that will be looked at.

        Returns
        -------
        Iterator[Piece]
            Pieces that are alike in these labels may share their fields.

        Examples
        --------
        >>> sum(1 for piece in collection.query().sketches(["Genre"]))
        36
        """
        join = likeness_join(self._store, topics(labels) if self.or_predicted else labels)
        rows = self._rows.select(
            f"p.id, p.name, {self._rows.compiler.length}, alike.likeness", join
        )
        return sketch_pieces(
            rows, lambda some: self._rows.load(some, labels, all_predictions=False)
        )

    def telling_labels(self, usual: Sequence[str], most: int = 5) -> list[str]:
        """Choose the labels for a short table of the pieces.

        Parameters
        ----------
        usual
            The labels to take first, if they are in use. Those of the query come next.
        most
            The most labels to give.

        Returns
        -------
        list[str]
            The labels' names.

        Examples
        --------
        >>> collection.query("Tempo>100").telling_labels(["Artist", "Album"])
        ['Artist', 'Tempo']
        """
        from musicdb.query.outputs.columns import telling_labels

        return telling_labels(self._rows, usual, most)

    def ids(self) -> Iterator[str]:
        """Stream the ids of the pieces.

        Returns
        -------
        Iterator[str]
            In the selection's order.

        Examples
        --------
        >>> list(collection.query("Artist=Kiln").ids())
        ['rock/07', 'rock/08', 'rock/09']
        """
        return (name for (name,) in self._rows.select("p.name"))

    def paths(self) -> Iterator[Path]:
        """Stream the audio files of the pieces that have one.

        Returns
        -------
        Iterator[Path]
            In the selection's order.

        Examples
        --------
        >>> next(collection.query("Artist=Kiln").paths()).name
        '07.flac'
        """
        for folder_id, path, identity in self._rows.select(AUDIO):
            if path is not None:
                yield audio_path(self._store, folder_id, path, identity)

    @checked
    def segments(
        self,
        during: str,
        min_length: float = 0.0,
        *,
        each: bool = False,
        matched: bool = False,
        fields: str | Sequence[str] = (),
    ) -> Segments:
        """Find the stretches of time in which a condition holds.

        Parameters
        ----------
        during
            The condition, such as ``DrumsOn`` or ``first(Segment=chorus)``.
        min_length
            Leave out segments that are shorter than so many seconds.
        each
            Give a segment for each match, points too. Otherwise touching ones are joined.
        matched
            Say which values matched, and who annotated them.
        fields
            Labels or amounts to give with each segment. A timed label gives what holds during it.

        Returns
        -------
        Segments
            An iterator, in the order of the pieces and then of time.

        Raises
        ------
        QueryError
            If the condition cannot be read.

        Examples
        --------
        >>> next(collection.query("Genre=jazz").segments("DrumsOn"))
        Segment(id='jazz/01', start=3.0, end=12.0)
        """
        return segments_of(
            self._rows, during, min_length, each=each, matched=matched, fields=fields
        )

    @checked
    def spans(
        self, during: str, *, clip: bool = True, each: bool = False
    ) -> Iterator[tuple[str, list[Span]]]:
        """Stream each piece's id with the time that a condition selects in it.

        Parameters
        ----------
        during
            The condition.
        clip
            Cut intervals off at the piece's end.
        each
            Give a span for each match that lasts, so that spans may touch or overlap.

        Returns
        -------
        Iterator[tuple[str, list[Span]]]
            A span is a start and an end in seconds. A piece may have none.

        Raises
        ------
        QueryError
            If the condition cannot be read.

        Examples
        --------
        >>> dict(collection.query("id=jazz/01").spans("DrumsOn"))
        {'jazz/01': [(3.0, 12.0)]}
        """
        return spans_of(self._rows, during, clip=clip, each=each)

    @checked
    def amounts(self, amount: str, *, within: str | None = None) -> dict[str, float | None]:
        """Work out a number for each piece.

        Parameters
        ----------
        amount
            An amount such as ``count(Segment=chorus)``, or a label that has numbers.
        within
            A condition that selects the only time that counts.

        Returns
        -------
        dict[str, float | None]
            By id, in the selection's order. It is None for a piece that has no such amount.

        Raises
        ------
        QueryError
            If the amount or the condition cannot be read.

        Examples
        --------
        >>> collection.query("id=jazz/01").amounts("start(DrumsOn)")
        {'jazz/01': 3.0}
        """
        return amounts_of(self._rows, amount, within)

    @checked
    def curves(self, label: str) -> Iterator[Curve]:
        """Stream the pieces' numbers over time, as arrays.

        Parameters
        ----------
        label
            A label such as ``Pitch``, or ``Arousal@Kim`` for one annotator's.

        Returns
        -------
        Iterator[Curve]
            One for each piece and annotator. A piece without timed numbers gives none.

        Examples
        --------
        >>> report = collection.add("id=jazz/01", ["Pitch= 220 @ 0 - 1", "Pitch= 330 @ 1 - 2"])
        >>> next(collection.query().curves("Pitch")).values.tolist()
        [220.0, 330.0]
        """
        return curves_of(self._rows, label)


def rows_of(selection: Selection) -> SelectedRows:
    """What the functions of ``outputs`` work on."""
    return selection._rows


def packed_pieces(
    selection: Selection, labels: Sequence[str] | None = None, *, all_predictions: bool = True
) -> Iterator[Piece]:
    """As ``pieces``, with each curve as one field.

    Without ``all_predictions``, it leaves out those of other labels, such as thousands of beats.
    """
    return selection._rows.packed_pieces(labels, all_predictions=all_predictions)


def predicted_counts(selection: Selection) -> Counter[str]:
    """For each label that its conditions have named, the pieces in which a model gave it."""
    asked = [name for name in selection._rows.compiler.conditions.asked if PREDICTED not in name]
    has_any = selection.or_predicted or has_accepted(selection._store, asked)
    return Counter(
        label
        for piece in (packed_pieces(selection, asked, all_predictions=False) if has_any else ())
        for label in dict.fromkeys(f.label for f in piece.annotations if is_predicted(f))
    )


def is_of(selection: Selection, store: Store) -> bool:
    """Whether a selection is of this database, through this connection or another."""
    ours, theirs = store.path, selection._store.path
    return selection._store is store or bool(ours and theirs and ours.resolve() == theirs.resolve())


def json_texts(selection: Selection, labels: Sequence[str] | None = None) -> Iterator[str]:
    """Each piece's ``to_json()`` as text, which is many times quicker than through a ``Piece``.

    Any amounts among the ``labels`` come under the key ``amounts``.
    """
    return texts_of(selection._rows, labels)


def find_piece(store: Store, piece_id: str) -> Piece:
    """The piece with this id. Case counts only between ids that differ in nothing else."""
    found = list(Selection(store, f"id={quote(piece_id)}", limit=2))
    if len(found) == 1:
        return found[0]
    near = Selection(store, f"id~{quote(piece_id.rpartition('.')[0] or piece_id)}", limit=3).ids()
    names = " or ".join(map(repr, near))
    raise MusicdbError(f"there is no piece {piece_id!r}" + (names and f"; did you mean {names}?"))


def occurrences(pieces: Selection, ids: Sequence[str]) -> dict[str, list[Occurrence]]:
    """Where the selection's query holds in some of its pieces."""
    from musicdb.query.outputs.occurrences import find_occurrences

    return find_occurrences(pieces._store, pieces.query, ids)
