"""Listening experiments and their answers. Like runs, the journal leaves them alone.

Callers that write hold ``store.transaction()``.
"""

from __future__ import annotations

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from musicdb.errors import MusicdbError
from musicdb.store.database import Store


class UnknownKey(MusicdbError):
    """A link's key is no experiment's, or no listener's."""

    def __init__(self) -> None:
        super().__init__("This link leads to no experiment. Ask whoever sent it for a new one.")


@dataclass(frozen=True, slots=True)
class Stimulus:
    """``ms`` milliseconds of a piece from ``start`` seconds. Familiarisation is ``block`` 0."""

    piece: str
    truth: str
    start: float
    ms: int
    block: int

    @property
    def practice(self) -> bool:
        return self.block == 0


@dataclass(frozen=True, slots=True)
class Trial:
    """``played`` and ``answered`` are times. One that is answered with no answer was skipped."""

    row: int
    number: int
    stimulus: Stimulus
    played: str | None
    answer: str | None
    answered: str | None


@dataclass(frozen=True, slots=True)
class Enrolment:
    """A listener as stored. ``number`` counts people and scripts apart, each from 1."""

    row: int
    key: str
    time: str
    scripted: bool
    number: int
    group: int
    buttons: list[str]
    questionnaire: dict[str, str]


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def names(store: Store) -> list[str]:
    return store.column("SELECT name FROM listenings ORDER BY name")


def save_listening(store: Store, name: str, design: Mapping[str, Any]) -> None:
    store.insert("listenings", name=name, key=_new_key(), design=json.dumps(design))


def read_listening(store: Store, name: str) -> tuple[int, str, dict[str, Any]]:
    """An experiment's row, key and design."""
    for row, key, design in store.rows(
        "SELECT id, key, design FROM listenings WHERE name = ?", [name]
    ):
        return row, key, json.loads(design)
    known = ", ".join(names(store)) or "none yet; see `musicdb listen make`"
    raise MusicdbError(f"there is no listening experiment {name!r} (experiments: {known})")


def name_of(store: Store, key: str) -> str:
    name: str | None = store.one("SELECT name FROM listenings WHERE key = ?", [key])
    if name is None:
        raise UnknownKey
    return name


def drop_listening(store: Store, row: int) -> None:
    theirs = "SELECT id FROM listeners WHERE listening_id = ?"
    store.execute(f"DELETE FROM trials WHERE listener_id IN ({theirs})", [row])
    store.execute("DELETE FROM listeners WHERE listening_id = ?", [row])
    store.execute("DELETE FROM listenings WHERE id = ?", [row])


def count_answers(store: Store, listening: int) -> int:
    sql = """SELECT count(answer) FROM trials JOIN listeners l ON l.id = listener_id
        WHERE listening_id = ?"""
    return int(store.one(sql, [listening]))


def add_listener(
    store: Store,
    listening: int,
    scripted: bool,
    details: Mapping[str, Any],
    stimuli: Sequence[Stimulus],
) -> str:
    """Store a listener with all their trials, and return their key."""
    key = _new_key()
    row = store.insert(
        "listeners",
        listening_id=listening,
        key=key,
        time=now(),
        scripted=scripted,
        details=json.dumps(details),
    )
    store.execute_many(
        "INSERT INTO trials (listener_id, number, stimulus) VALUES (?, ?, ?)",
        [(row, number, json.dumps(asdict(s))) for number, s in enumerate(stimuli, 1)],
    )
    return key


def read_listeners(store: Store, listening: int, key: str | None = None) -> list[Enrolment]:
    """An experiment's listeners in the order they came, or the one with a key."""
    rows = store.rows(
        """SELECT id, key, time, scripted, details FROM listeners
        WHERE listening_id = ? AND key = coalesce(?, key) ORDER BY id""",
        [listening, key],
    )
    return [
        Enrolment(row, own, time, bool(scripted), **json.loads(details))
        for row, own, time, scripted, details in rows
    ]


def read_trials(store: Store, listener: int) -> list[Trial]:
    rows = store.rows(
        """SELECT id, number, stimulus, played, answer, answered FROM trials
        WHERE listener_id = ? ORDER BY number""",
        [listener],
    )
    return [
        Trial(row, number, Stimulus(**json.loads(text)), *rest) for row, number, text, *rest in rows
    ]


def _new_key() -> str:
    return secrets.token_hex(16)
