"""Stored comparisons of annotators. Like runs, the journal leaves them alone."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NotRequired, TypedDict, cast

from musicdb.errors import MusicdbError
from musicdb.store.database import Store


class Question(TypedDict):
    """The arguments of ``agree``."""

    query: str
    target: str
    level: int | None
    scale: str | None
    task: NotRequired[str]


class AgreementSummary(Question):
    """A stored result of ``agree``, with the arguments that it was made with."""

    number: int
    time: str
    alpha: float | None
    pieces: int


def save_agreement(store: Store, question: Question, result: dict[str, Any]) -> None:
    """It takes the place of an earlier answer to the same question."""
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    with store.transaction():
        store.table("agreements").delete_where("question = ?", [json.dumps(question)])
        add_agreement(store, time, question, result)


def add_agreement(
    store: Store, time: str, question: Mapping[str, Any], result: dict[str, Any]
) -> int:
    """Its number, which is that of the same answer if it is stored already."""
    row = {"time": time, "question": json.dumps(question), "result": json.dumps(result)}
    for same in store.records("agreements", select="id, question, result", time=time):
        if all(json.loads(same[key]) == json.loads(row[key]) for key in ("question", "result")):
            return int(same["id"])
    summary = json.dumps({key: result[key] for key in ("alpha", "pieces")})
    return cast(int, store.table("agreements").insert(row | {"summary": summary}).last_rowid)


def list_agreements(store: Store) -> list[AgreementSummary]:
    """The newest first."""
    rows = store.records("agreements", select="id, time, question, summary", order_by="id DESC")
    return [
        cast(
            AgreementSummary,
            {"number": row["id"], "time": row["time"]}
            | json.loads(row["question"])
            | json.loads(row["summary"]),
        )
        for row in rows
    ]


def read_agreement(store: Store, number: int) -> dict[str, Any]:
    for row in store.records("agreements", select="result", id=max(0, min(number, 2**62))):
        return cast(dict[str, Any], json.loads(row["result"]))
    raise MusicdbError(f"there is no agreement {number}; a later `agree` may have replaced it")
