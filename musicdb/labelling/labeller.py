"""One annotator at work on one label."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.annotations.annotators import signed
from musicdb.annotations.syntax import quote, render_field
from musicdb.arguments import checked
from musicdb.checking.review import Review
from musicdb.editing.edits import EditReport, run_edit
from musicdb.errors import MusicdbError, UsageError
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
        """Values to choose from: the vocabulary's, or the 36 commonest of the collection."""
        return self._question.offer(source)

    def models(self) -> list[str]:
        """The models that have saved predictions of the label, the latest first."""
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
        """The matching pieces in order; if ``unlabelled``, without those that it has labelled."""
        store, question = self._store, self._question
        pieces = Selection(store, query, sort=sort)
        done = answered_by(store, question, self._annotator) if unlabelled else set()
        return arrange(store, question, pieces, done, order, seed=seed, model=model)

    @checked
    def cards(
        self, ids: Sequence[str], *, others: bool = False, model: str | None = None
    ) -> list[Card]:
        """What to show of these pieces: only if asked, the ``others``' values or a model's."""
        return answers.cards(
            self._store, self._question, ids, self._annotator, others=others, model=model
        )

    @checked
    def save(
        self, piece_id: str, values: Sequence[str] | None, *, adds: bool = False
    ) -> EditReport:
        """Make ``values`` the annotator's answer, as one change in the journal. None clears it.

        If it ``adds``, the values that the annotator has given before stay.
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
            settles=None,
            labels=[self.label],
            review=Review(store),
        )
        if not report.matched:
            raise MusicdbError(f"there is no piece {piece_id!r}")
        return report
