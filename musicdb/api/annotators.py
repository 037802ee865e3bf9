"""Label piece after piece, and compare annotators."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

from musicdb.api.base import Base
from musicdb.errors import MusicdbError, UsageError
from musicdb.labels.kinds import TaskKind
from musicdb.store.experiments import agreements
from musicdb.store.experiments.agreements import AgreementSummary, Question
from musicdb.store.sqlite.blinding import Blinding

if TYPE_CHECKING:
    from musicdb.agreement.results import Agreement
    from musicdb.labelling.labeller import Labeller


class AnnotatorMethods(Base):
    """Annotators"""

    def labeller(
        self, label: str, *, values: Sequence[str] = (), several: bool = False
    ) -> Labeller:
        """Start to give one label to piece after piece, as the collection's annotator.

        Parameters
        ----------
        label
            The label's name.
        values
            The values on offer. What a piece has already is spelled as here.
        several
            Let a piece have a list of values, whatever the kind of the label.

        Returns
        -------
        Labeller
            It makes queues of pieces, and saves the answers.

        Raises
        ------
        UsageError
            If the label cannot be given in this way.

        Examples
        --------
        >>> collection.labeller("Mood", values=["calm", "angry"]).save("jazz/01", ["calm"]).saved
        True
        """
        from musicdb.labelling.labeller import Labeller

        self._store.refresh()
        return Labeller(self._store, self.annotator, label, values, several=several)

    def hide(
        self, *, others: bool = False, predictions: bool = False, but: Sequence[str] = ()
    ) -> None:
        """Hide what could sway an annotator, until the collection is closed. Edits keep it.

        Stored results are hidden too.

        Parameters
        ----------
        others
            Hide the fields that the collection's annotator did not sign, except those that say
            which piece it is.
        predictions
            Hide the saved predictions.
        but
            Labels that ``others`` leaves in view.

        Raises
        ------
        UsageError
            If the collection hides something already.

        Examples
        --------
        >>> collection.hide(predictions=True)
        >>> collection.piece("jazz/01").predictions
        ()
        """
        if self._store.blinding:
            raise UsageError("this collection hides something already; open it anew")
        if others or predictions:
            self._store.blind(Blinding(self.annotator, others, predictions, tuple(but)))

    def agree(
        self,
        query: str = "",
        *,
        target: str,
        level: int | None = None,
        scale: Literal["nominal", "ordinal", "interval"] | None = None,
        task: TaskKind | None = None,
    ) -> Agreement:
        """Measure how far annotators agree, and find the pieces on which they do not.

        The result is stored, in place of the last one with the same arguments.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        target
            The label to compare.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        scale
            Whether values are codes, ranks or ratings. Words rank as the vocabulary lists them.
        task
            Take the target for a ``class``, ``tags`` or a ``number``, whatever the kind of its
            label.

        Returns
        -------
        Agreement
            Krippendorff's ``alpha``, figures for the ``pairs`` of annotators, and the
            ``disagreements``.

        Raises
        ------
        MusicdbError
            If no piece has two annotators.

        Examples
        --------
        >>> report = collection.add("id=jazz/01", ["Mood@Kim= calm", "Mood@Lee= sad"])
        >>> collection.agree(target="Mood").disagreements
        ['jazz/01']
        """
        from musicdb.agreement.comparison import agree

        self._store.refresh()
        result = agree(self._store, query, target, level, scale, task)
        question = Question(query=str(query), target=result.target, level=level, scale=scale)
        if task:
            question["task"] = task
        with suppress(MusicdbError):  # a database that is read-only or busy still gives the answer
            agreements.save_agreement(self._store, question, result.to_json())
        return result

    def agreements(self) -> list[AgreementSummary]:
        """List the stored results of ``agree``, the newest first.

        Returns
        -------
        list[AgreementSummary]
            Each with its ``number``, ``target`` and ``alpha``.

        Examples
        --------
        >>> collection.agreements()
        []
        """
        return agreements.list_agreements(self._store)

    def agreement(self, number: int) -> Agreement:
        """Get a stored result of ``agree``.

        Parameters
        ----------
        number
            Its number in ``agreements``.

        Returns
        -------
        Agreement
            As ``agree`` gave it.

        Raises
        ------
        MusicdbError
            If there is none with that number.

        Examples
        --------
        >>> report = collection.add("id=jazz/01", ["Mood@Kim= calm", "Mood@Lee= sad"])
        >>> collection.agree(target="Mood").pairs == collection.agreement(1).pairs
        True
        """
        from musicdb.agreement.results import Agreement

        return Agreement.from_json(agreements.read_agreement(self._store, number))
