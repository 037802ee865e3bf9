"""Compare a collection's annotators."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from musicdb.api.base import Base

if TYPE_CHECKING:
    from musicdb.agreement.results import Agreement


class Agreeing(Base):
    def agree(
        self,
        query: str = "",
        *,
        target: str,
        level: int | None = None,
        scale: Literal["nominal", "interval"] | None = None,
    ) -> Agreement:
        """How far the annotators of the label ``target`` agree, and on which pieces they do not.

        ``level`` cuts a hierarchy. ``scale`` says whether numbers are codes or ratings, where the
        label leaves that open. Raises ``MusicdbError`` unless some piece has two annotators.
        """
        from musicdb.agreement.compare import agree

        self._store.refresh()
        return agree(self._store, query, target, level, scale)
