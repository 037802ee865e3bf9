"""Stored comparisons of annotators. Like runs, the journal leaves them alone."""

from __future__ import annotations

import json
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
    time, asked = datetime.now().astimezone().isoformat(timespec="seconds"), json.dumps(question)
    summary = json.dumps({key: result[key] for key in ("alpha", "pieces")})
    with store.transaction():
        table = store.table("agreements")
        table.delete_where("question = ?", [asked])
        table.insert(
            {"time": time, "question": asked, "summary": summary, "result": json.dumps(result)}
        )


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
