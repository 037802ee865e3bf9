"""Label piece after piece, and compare annotators."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

from musicdb.api.base import Base
from musicdb.errors import MusicdbError, UsageError
from musicdb.labels.kinds import TaskKind
from musicdb.store import agreements
from musicdb.store.agreements import AgreementSummary, Question
from musicdb.store.blinds import Blinds

if TYPE_CHECKING:
    from musicdb.agreement.results import Agreement
    from musicdb.labelling.labeller import Labeller


class AnnotatorMethods(Base):
    """Annotators"""

    def labeller(
        self, label: str, *, values: Sequence[str] = (), several: bool = False
    ) -> Labeller:
        """Makes queues of pieces, and saves this collection's annotator's ``label`` for each.

        What a piece has is spelled as in ``values``. With ``several``, any label is a list.
        """
        from musicdb.labelling.labeller import Labeller

        self._store.refresh()
        return Labeller(self._store, self.annotator, label, values, several=several)

    def hide(
        self, *, others: bool = False, predictions: bool = False, but: Sequence[str] = ()
    ) -> None:
        """Until it is closed, read the collection as if it lacked these. Edits keep them.

        ``others`` are the fields that its annotator did not sign, ``but`` for these labels and for
        those that say which piece it is. Stored results are hidden with either.
        """
        if self._store.blinds:
            raise UsageError("this collection hides something already; open it anew")
        if others or predictions:
            self._store.blind(Blinds(self.annotator, others, predictions, tuple(but)))

    def agree(
        self,
        query: str = "",
        *,
        target: str,
        level: int | None = None,
        scale: Literal["nominal", "interval"] | None = None,
        task: TaskKind | None = None,
    ) -> Agreement:
        """How far the annotators of the label ``target`` agree, and on which pieces they do not.

        ``level`` cuts a hierarchy. ``scale`` says whether numbers are codes or ratings, where the
        label leaves that open; ``task`` takes the label for another kind.
        Raises ``MusicdbError`` unless some piece has two annotators.
        The result is stored, in place of the last one with the same arguments.
        """
        from musicdb.agreement.compare import agree

        self._store.refresh()
        result = agree(self._store, query, target, level, scale, task)
        question = Question(query=str(query), target=result.target, level=level, scale=scale)
        if task:
            question["task"] = task
        with suppress(MusicdbError):  # a database that is read-only or busy still gives the answer
            agreements.save_agreement(self._store, question, result.to_json())
        return result

    def agreements(self) -> list[AgreementSummary]:
        """A summary of each stored result of ``agree``, the newest first."""
        return agreements.list_agreements(self._store)

    def agreement(self, number: int) -> Agreement:
        """A stored result of ``agree``."""
        from musicdb.agreement.results import Agreement

        return Agreement.from_json(agreements.read_agreement(self._store, number))
