"""Find and count pieces and segments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import Base, PathLike, several
from musicdb.query.facets import Facet, completions, facet
from musicdb.query.labels import LabelUse, ValueUse, label_names, list_labels, list_values
from musicdb.query.segments import Segments
from musicdb.query.select import Selection, find_piece, packed_pieces
from musicdb.store.pieces import Piece

if TYPE_CHECKING:
    from musicdb.query.stats import Stats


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
        """The pieces that match, to iterate over, to count with ``len``, or for their ``ids()``.

        With ``or_predicted``, saved predictions stand in for each label that a piece lacks.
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
        """The piece with this id."""
        return find_piece(self._store, piece_id)

    def table(self, pieces: Selection, columns: Sequence[str]) -> Iterator[list[str]]:
        """A header, then a row of texts for each piece.

        A column is ``id``, ``audio``, a label, a part of one, ``Split.NAME``, an amount or a
        condition.
        """
        from musicdb.query.columns import Columns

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
        """The stretches of time that ``during`` selects in the matching pieces.

        ``query`` and ``or_predicted`` are as for ``query``, and the rest as for
        ``Selection.segments``.
        """
        pieces = self.query(query, or_predicted=or_predicted)
        return pieces.segments(during, min_length, each=each, matched=matched, fields=fields)

    def labels(self) -> list[LabelUse]:
        """Each ``label`` in use, with its ``kind``, how it lies in ``time``, and counts.

        The counts are ``pieces``, ``fields``, ``timed`` and ``values``.
        """
        return list_labels(self._store)

    def label_names(self) -> list[str]:
        """The labels in use. Quick, as nothing is counted."""
        return label_names(self._store)

    def values(self, label: str) -> list[ValueUse]:
        """Each ``value`` of a label with its number of ``pieces``, the commonest first."""
        return list_values(self._store, label)

    def facet(self, query: str, label: str, limit: int = 8) -> list[Facet]:
        """A label's commonest values among the matching pieces, each with its ``condition``."""
        return facet(self._store, query, label, limit)

    def complete(self, label: str, start: str = "", limit: int = 30) -> list[str]:
        """The terms of a label's vocabulary, values and taxonomy that begin with ``start``."""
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
            The pieces to count; all by default.
        by
            Labels, amounts or conditions to group by.
        level
            The depth in the genre or instrument hierarchy.
        count
            Conditions. Each group gets the number of its pieces that match each.
        during
            Expressions. Each group gets the seconds that each selects.
        or_predicted
            Let saved predictions stand in for the labels that a piece lacks.
        mean, median
            Amounts, or labels that have numbers, to average over the pieces that have them.
        within
            An expression that selects the only time that counts.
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

        Examples
        --------
        >>> collection.stats(by="Genre", mean="start(Segment=chorus)", sort="-pieces", limit=5)
        """
        from musicdb.query.tallying import Question, collect_stats

        question = Question(
            query, several(by), level, several(count), several(during), or_predicted,
            several(mean), several(median), within, ngram, several(sort), limit,
        )  # fmt: skip
        stats = collect_stats(self._store, question)
        if plot is not None:
            from musicdb.reports import plots, stats_plots

            plots.save(stats_plots.draw(stats, question.sort), Path(plot))
        return stats
