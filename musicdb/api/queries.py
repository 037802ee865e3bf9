"""Find and count pieces and segments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import Base, PathLike, several
from musicdb.query.outputs.segments import Segments
from musicdb.query.select import Selection, find_piece, packed_pieces
from musicdb.query.statistics.facets import Facet, completions, facet
from musicdb.query.statistics.labels import (
    LabelUse,
    ValueUse,
    label_names,
    list_labels,
    list_values,
)
from musicdb.store.pieces import Piece

if TYPE_CHECKING:
    from musicdb.query.statistics.stats import Stats


class QueryMethods(Base):
    """Queries and statistics"""

    def query(
        self,
        query: str = "",
        *,
        sort: str | Sequence[str] = (),
        limit: int | None = None,
        offset: int = 0,
        or_predicted: bool = False,
    ) -> Selection:
        """Find the pieces that match a query.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        sort
            Labels or amounts to sort by. ``-Tempo`` sorts downwards.
        limit
            The most pieces to give.
        offset
            The number of pieces to skip first.
        or_predicted
            Let saved predictions stand in for the labels that a piece lacks.

        Returns
        -------
        Selection
            Iterate over it for the pieces, or count them with ``len``.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> len(collection.query("Genre=jazz/blues and Drums=set"))
        12
        """
        return Selection(
            self._store,
            query,
            sort=several(sort),
            limit=limit,
            offset=offset,
            or_predicted=or_predicted,
        )

    def piece(self, piece_id: str) -> Piece:
        """Get one piece by its id.

        Parameters
        ----------
        piece_id
            The id of the piece.

        Returns
        -------
        Piece
            With its annotations and saved predictions.

        Raises
        ------
        MusicdbError
            If there is no such piece.

        Examples
        --------
        >>> collection.piece("jazz/01").value("Artist")
        'Dock Street Trio'
        """
        return find_piece(self._store, piece_id)

    def table(self, pieces: Selection, columns: Sequence[str]) -> Iterator[list[str]]:
        """Lay out pieces as a table of texts.

        Parameters
        ----------
        pieces
            The result of ``query``.
        columns
            Each is ``id``, ``audio``, a label, a part of one, ``Split.NAME``, an amount or a
            condition.

        Returns
        -------
        Iterator[list[str]]
            The header, and then a row for each piece.

        Raises
        ------
        QueryError
            If a column cannot be read.

        Examples
        --------
        >>> list(collection.table(collection.query("id=jazz/01"), ["id", "Title"]))
        [['id', 'Title'], ['jazz/01', 'First light']]
        """
        from musicdb.query.outputs.columns import Columns

        chosen = Columns(self._store, columns, pieces.amounts, or_predicted=pieces.or_predicted)
        yield chosen.names
        yield from map(chosen.cells, packed_pieces(pieces, chosen.labels, all_predictions=False))
        chosen.tell()

    def segments(
        self,
        query: str = "",
        *,
        during: str,
        min_length: float = 0,
        or_predicted: bool = False,
        each: bool = False,
        matched: bool = False,
        fields: str | Sequence[str] = (),
    ) -> Segments:
        """Find the stretches of time in which a condition holds.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        during
            The condition, such as ``DrumsOn`` or ``first(Segment=chorus)``.
        min_length
            Leave out segments that are shorter than so many seconds.
        or_predicted
            Let saved predictions stand in for the labels that a piece lacks.
        each
            Give a segment for each match, points too. Otherwise touching ones are joined.
        matched
            Say which values matched, and who annotated them.
        fields
            Labels or amounts to give with each segment.

        Returns
        -------
        Segments
            An iterator, in the order of the pieces and then of time.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> next(collection.segments("Genre=jazz", during="DrumsOn"))
        Segment(id='jazz/01', start=3.0, end=12.0)
        """
        pieces = self.query(query, or_predicted=or_predicted)
        return pieces.segments(during, min_length, each=each, matched=matched, fields=fields)

    def labels(self) -> list[LabelUse]:
        """List the labels in use, with their kinds and counts.

        Returns
        -------
        list[LabelUse]
            Each has its ``label``, its ``kind``, how it lies in ``time``, and its numbers of
            ``pieces``, ``fields``, ``timed`` fields and ``values``.

        Examples
        --------
        >>> {row["label"]: row["pieces"] for row in collection.labels()}["Drums"]
        24
        """
        return list_labels(self._store)

    def label_names(self) -> list[str]:
        """List the names of the labels in use. This is quick, as nothing is counted.

        Returns
        -------
        list[str]
            With ``Predicted.LABEL`` for each label that has saved predictions.

        Examples
        --------
        >>> "Tempo" in collection.label_names()
        True
        """
        return label_names(self._store)

    def values(self, label: str) -> list[ValueUse]:
        """List a label's values, the commonest first.

        Parameters
        ----------
        label
            The label's name.

        Returns
        -------
        list[ValueUse]
            Each ``value`` with its number of ``pieces``.

        Examples
        --------
        >>> collection.values("Title")[0]
        {'value': 'First light', 'pieces': 12}
        """
        return list_values(self._store, label)

    def facet(self, query: str, label: str, limit: int = 8) -> list[Facet]:
        """List a label's commonest values among the matching pieces.

        Parameters
        ----------
        query
            A query that selects the pieces.
        label
            The label's name.
        limit
            The most values to give.

        Returns
        -------
        list[Facet]
            Each ``value`` with its number of ``pieces`` and the ``condition`` that selects them.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> collection.facet("Genre=jazz", "Title")[0]["pieces"]
        4
        """
        return facet(self._store, query, label, limit)

    def complete(self, label: str, start: str = "", limit: int = 30) -> list[str]:
        """Complete a term from a label's vocabulary, values and taxonomy.

        Parameters
        ----------
        label
            The label's name.
        start
            How the term begins.
        limit
            The most terms to give.

        Returns
        -------
        list[str]
            The terms that begin so.

        Examples
        --------
        >>> collection.complete("Artist", "Dock")
        ['Dock Street Trio']
        """
        return completions(self._store, label, start, limit)

    def stats(
        self,
        query: str = "",
        *,
        by: str | Sequence[str] = (),
        level: int | None = None,
        count: str | Sequence[str] = (),
        during: str | Sequence[str] = (),
        or_predicted: bool = False,
        mean: str | Sequence[str] = (),
        median: str | Sequence[str] = (),
        within: str | None = None,
        ngram: int | None = None,
        sort: str | Sequence[str] = (),
        limit: int | None = None,
        plot: PathLike | None = None,
    ) -> Stats:
        """Count pieces and seconds for each combination of some labels' values.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        by
            Labels, amounts or conditions to group by.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        count
            Conditions. Each group gets the number of its pieces that match each.
        during
            Conditions. Each group gets the seconds that each selects.
        or_predicted
            Let saved predictions stand in for the labels that a piece lacks.
        mean, median
            Amounts, or labels that have numbers, to average over the pieces that have them.
        within
            A condition that selects the only time that counts.
        ngram
            Group by the runs of so many steps of the last label in ``by`` that lies in time.
        sort
            Columns to order the groups by, such as ``-pieces`` or ``mean Tempo``.
        limit
            The most groups to give. The total is still that of all.
        plot
            A PNG, SVG or PDF file to draw the table into.

        Returns
        -------
        Stats
            Its ``groups`` and their ``total``.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> [group.pieces for group in collection.stats(by="Genre", mean="Tempo").groups]
        [12, 12, 12]
        """
        from musicdb.query.statistics.counts import Question, collect_stats

        question = Question(
            query, several(by), level, several(count), several(during), or_predicted,
            several(mean), several(median), within, ngram, several(sort), limit,
        )  # fmt: skip
        stats = collect_stats(self._store, question)
        if plot is not None:
            from musicdb.reports import plots, stats_plots

            plots.save(stats_plots.draw(stats, question.sort), Path(plot))
        return stats
