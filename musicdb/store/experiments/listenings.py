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


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def names(store: Store) -> list[str]:
    return [row["name"] for row in store.records("listenings", select="name", order_by="name")]


def save_listening(store: Store, name: str, design: Mapping[str, Any]) -> None:
    row = {"name": name, "key": _new_key(), "design": json.dumps(design)}
    store.table("listenings").insert(row)


def read_listening(store: Store, name: str) -> tuple[int, str, dict[str, Any]]:
    """An experiment's row, key and design."""
    for row in store.records("listenings", name=name):
        return row["id"], row["key"], json.loads(row["design"])
    known = ", ".join(names(store)) or "none yet; see `musicdb listen make`"
    raise MusicdbError(f"there is no listening experiment {name!r} (experiments: {known})")


def name_of(store: Store, key: str) -> str:
    for row in store.records("listenings", select="name", key=key):
        return str(row["name"])
    raise UnknownKey


def drop_listening(store: Store, row: int) -> None:
    theirs = "listener_id IN (SELECT id FROM listeners WHERE listening_id = ?)"
    store.table("trials").delete_where(theirs, [row])
    store.table("listeners").delete_where("listening_id = ?", [row])
    store.table("listenings").delete(row)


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
    listener = {"listening_id": listening, "key": key, "time": _now(), "scripted": scripted}
    row = store.table("listeners").insert(listener | {"details": json.dumps(details)}).last_rowid
    store.table("trials").insert_all(
        {"listener_id": row, "number": number, "stimulus": json.dumps(asdict(stimulus))}
        for number, stimulus in enumerate(stimuli, 1)
    )
    return key


def read_listeners(store: Store, listening: int, key: str | None = None) -> list[Enrolment]:
    """An experiment's listeners in the order they came, or the one with a key."""
    only = {} if key is None else {"key": key}
    return [
        Enrolment(r["id"], r["key"], r["time"], bool(r["scripted"]), **json.loads(r["details"]))
        for r in store.records("listeners", order_by="id", listening_id=listening, **only)
    ]


def read_trials(store: Store, listener: int) -> list[Trial]:
    return [
        Trial(
            row["id"],
            row["number"],
            Stimulus(**json.loads(row["stimulus"])),
            row["played"],
            row["answer"],
            row["answered"],
        )
        for row in store.records("trials", order_by="number", listener_id=listener)
    ]


def mark_played(store: Store, trial: Trial) -> None:
    store.table("trials").update(trial.row, {"played": _now()})


def save_answer(store: Store, trial: Trial, answer: str | None) -> None:
    """With no ``answer``, the trial was skipped."""
    store.table("trials").update(trial.row, {"answer": answer, "answered": _now()})


def _new_key() -> str:
    return secrets.token_hex(16)
