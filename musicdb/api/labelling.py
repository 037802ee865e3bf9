"""Label piece after piece, and keep an annotator from seeing what would sway them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from musicdb.api.base import Base
from musicdb.errors import UsageError
from musicdb.store.blinds import Blinds

if TYPE_CHECKING:
    from musicdb.labelling.labeller import Labeller


class Labelling(Base):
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
