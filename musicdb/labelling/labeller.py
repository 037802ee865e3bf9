"""One annotator at work on one label."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.annotations.annotators import signed
from musicdb.annotations.syntax import quote, render_field
from musicdb.checking.review import Review
from musicdb.editing.edits import EditReport, run_edit
from musicdb.errors import MusicdbError, UsageError
from musicdb.interface.arguments import checked
from musicdb.labelling import answers
from musicdb.labelling.answers import Card
from musicdb.labelling.question import Question, Source
from musicdb.labelling.queue import Order, Queue, answered_by, arrange
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.label_usage import predicting_models


class Labeller:
    """With no annotator, the fields that name nobody are its own."""

    def __init__(
        self,
        store: Store,
        annotator: str | None,
        label: str,
        values: Sequence[str],
        *,
        several: bool,
    ) -> None:
        self._store, self._annotator = store, annotator
        self._question = question = Question(store, label, values, several=several)
        self.label, self.values, self.several = (
            question.label.name,
            question.values,
            question.several,
        )

    @checked
    def offer(self, source: Source | None = None) -> list[str]:
        """List values to choose from.

        Parameters
        ----------
        source
            ``vocabulary`` for the declared values or the taxonomy, or ``collection`` for the 36
            commonest in use. By default the first of declared, in use and taxonomy that has any.

        Returns
        -------
        list[str]
            The values.

        Examples
        --------
        >>> collection.labeller("Title").offer("collection")
        ['First light', 'Night train', 'Slow river']
        """
        return self._question.offer(source)

    def models(self) -> list[str]:
        """List the models that have saved predictions of the label.

        Returns
        -------
        list[str]
            Their names, the latest first.

        Examples
        --------
        >>> collection.labeller("Genre").models()
        ['genres']
        """
        return predicting_models(self._store, self._question.label.key)

    @checked
    def queue(
        self,
        query: str = "",
        *,
        order: Order = "query",
        sort: Sequence[str] = (),
        seed: int = 0,
        model: str | None = None,
        unlabelled: bool = False,
    ) -> Queue:
        """Put the pieces to label in order.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        order
            That of the ``query``, ``shuffled``, the most ``uncertain`` predictions first, or the
            largest ``disagreement`` of annotators first.
        sort
            Labels or amounts that give the query's order.
        seed
            The random seed for ``shuffled``.
        model
            The model for ``uncertain``; by default the latest.
        unlabelled
            Leave out the pieces that the annotator has labelled.

        Returns
        -------
        Queue
            The ``ids``, and ``notes`` on what the order could not go by.

        Raises
        ------
        MusicdbError
            If the order needs predictions, and there are none.

        Examples
        --------
        >>> collection.labeller("Mood").queue("Artist=Kiln").ids
        ['rock/07', 'rock/08', 'rock/09']
        """
        store, question = self._store, self._question
        pieces = Selection(store, query, sort=sort)
        done = answered_by(store, question, self._annotator) if unlabelled else set()
        return arrange(store, question, pieces, done, order, seed=seed, model=model)

    @checked
    def cards(
        self, ids: Sequence[str], *, others: bool = False, model: str | None = None
    ) -> list[Card]:
        """Get what to show an annotator of some pieces.

        Parameters
        ----------
        ids
            The ids of the pieces.
        others
            Add the other annotators' values.
        model
            Add this model's prediction.

        Returns
        -------
        list[Card]
            Each has the annotator's ``own`` values, if there are any yet.

        Examples
        --------
        >>> print(collection.labeller("Mood").cards(["jazz/01"])[0].own)
        None
        """
        return answers.cards(
            self._store, self._question, ids, self._annotator, others=others, model=model
        )

    @checked
    def save(
        self, piece_id: str, values: Sequence[str] | None, *, adds: bool = False
    ) -> EditReport:
        """Store the annotator's answer for a piece, as one change in the journal.

        Parameters
        ----------
        piece_id
            The id of the piece.
        values
            The answer. None clears it.
        adds
            Keep the values that the annotator has given before.

        Returns
        -------
        EditReport
            The ``differences``, and any ``warnings``.

        Raises
        ------
        MusicdbError
            If there is no such piece, or values are added to a label that takes only one.

        Examples
        --------
        >>> collection.labeller("Mood").save("jazz/01", ["calm"]).saved
        True
        """
        store, question, annotator = self._store, self._question, self._annotator
        if adds and not self.several:
            raise UsageError(f"{self.label} takes one value here, so none can be added")
        lines = [f"no {self.label}" + (f" by {annotator}" if annotator else "")]
        if values is not None:
            lines = [*map(render_field, signed(question.fields_of(values), annotator))]
        report = run_edit(
            store,
            " ".join(["label", *map(quote, [piece_id, *lines])]),
            answers.exactly([piece_id]),
            answers.answering(question, values, annotator, adds=adds),
            None,
            resolves=None,
            labels=[self.label],
            review=Review(store),
        )
        if not report.matched:
            raise MusicdbError(f"there is no piece {piece_id!r}")
        return report
