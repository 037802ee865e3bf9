"""The stored queues of one annotator, and which of the answers given in them still stand."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from musicdb.annotations.fold import fold
from musicdb.errors import MusicdbError, NotStoredError, UsageError
from musicdb.labelling.answers import cards
from musicdb.labelling.question import Question
from musicdb.store import queues
from musicdb.store.database import Store
from musicdb.store.queues import StoredQueue


class Progress:
    """A ``signer`` has the queues that label in their name. With none, names are freely chosen,
    and the queues are those that were started in that way.

    A queue's settings have its ``task``. A piece's mark may have the ``answer`` that was given,
    which either replaces the earlier values or ``adds`` to them.
    """

    def __init__(self, store: Store, signer: str | None) -> None:
        self._store, self._signer = store, signer

    def start(self, settings: Mapping[str, Any], ids: Sequence[str]) -> str:
        """Store a queue, and return its name."""
        return queues.add_queue(self._store, self._signer, settings, ids)

    def summaries(self) -> list[dict[str, Any]]:
        return [*map(_summary, self._own())]

    def resume(self, name: str) -> dict[str, Any]:
        queue = self._named(name)
        marks = {place: mark for place, _, mark in queues.queue_marks(self._store, queue)}
        return _summary(queue) | {"ids": queues.queue_ids(self._store, queue), "marks": marks}

    def move(self, name: str, at: int, marks: Mapping[int, Mapping[str, Any]]) -> None:
        queue = self._named(name)
        if not 0 <= at <= queue.size or not all(0 <= place < queue.size for place in marks):
            raise UsageError(f"the queue has only {queue.size:,} piece(s)")
        queues.move_queue(self._store, queue, at, marks)

    def forget(self, name: str) -> None:
        queues.drop_queue(self._store, self._named(name))

    def undone(self, name: str) -> list[int]:
        """The places whose pieces do not have the answer that was given there."""
        queue = self._named(name)
        task, marks = queue.settings["task"], queues.queue_marks(self._store, queue)
        marks = [(place, piece, mark) for place, piece, mark in marks if "answer" in mark]
        question = Question(self._store, task["label"], task["values"], several=task["several"])
        ids = [piece for _, piece, _ in marks]
        found = cards(self._store, question, ids, task["annotator"], others=False, model=None)
        now = {card.id: set(card.own) for card in found if card.own is not None}

        @cache
        def as_stored(*answer: str) -> set[str] | None:
            try:
                return set(question.values_of(question.fields_of(answer)))
            except MusicdbError:  # so its save was refused too
                return None

        def stands(piece: str, mark: Mapping[str, Any]) -> bool:
            if piece not in now or (given := as_stored(*mark["answer"])) is None:
                return False
            return given <= now[piece] if mark.get("adds") else given == now[piece]

        return [place for place, piece, mark in marks if not stands(piece, mark)]

    def _own(self) -> list[StoredQueue]:
        stored = queues.list_queues(self._store)
        if self._signer is None:
            return [queue for queue in stored if queue.signer is None]
        return [q for q in stored if fold(q.settings["task"]["annotator"]) == fold(self._signer)]

    def _named(self, name: str) -> StoredQueue:
        for queue in self._own():
            if queue.name == name:
                return queue
        raise NotStoredError("you have no such queue; start a new one")


def _summary(queue: StoredQueue) -> dict[str, Any]:
    return queue.settings | {"name": queue.name, "size": queue.size, "at": queue.at}
