"""Stored evaluations. They record what was measured, so the journal leaves them alone."""

from __future__ import annotations

import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NotRequired, TypedDict, cast

from musicdb.errors import NotStoredError
from musicdb.store.database import Store

Checksums = dict[str, dict[str, str]]
"""For ``annotations``, ``audio``, ``predictions`` and the like, a checksum for each piece's id."""


class StoredRound(TypedDict):
    """The ids that one round trained and tested on.

    The first round has the ``groups`` of all, by which the run was tuned and got its intervals,
    and the ``checksums`` of what it has read.
    """

    name: str
    train: list[str]
    test: list[str]
    groups: NotRequired[dict[str, int]]
    checksums: NotRequired[Checksums]


class RunSummary(TypedDict):
    """``score`` is the figure that ``headline`` names, and ``interval`` its 95% interval."""

    run: int
    time: str
    target: str
    query: str
    task: str
    title: str
    headline: str
    score: float
    interval: list[float] | None
    pieces: int


def stored_groups(rounds: list[StoredRound] | None, ids: Sequence[str]) -> list[int] | None:
    """The groups that these pieces had in a run, whatever else the collection holds by now."""
    groups = rounds[0].get("groups", {}) if rounds else {}
    if not all(name in groups for name in ids):
        return None
    numbers = {group: at for at, group in enumerate(sorted({groups[name] for name in ids}))}
    return [numbers[groups[name]] for name in ids]


def summary_of(result: dict[str, Any]) -> dict[str, Any]:
    summary = {key: result["settings"][key] for key in ("target", "query")}
    summary |= {key: result[key] for key in ("task", "title", "headline", "interval", "pieces")}
    return summary | {"score": result[result["headline"]]}


def save_run(store: Store, result: dict[str, Any], rounds: list[StoredRound]) -> int:
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    with store.transaction():
        return add_run(store, time, result, rounds)


def add_run(
    store: Store,
    time: str,
    result: dict[str, Any],
    rounds: list[StoredRound],
    number: int | None = None,
) -> int:
    """Needs an open transaction."""
    texts = {"summary": summary_of(result), "result": result, "rounds": rounds}
    row = {key: json.dumps(value, separators=(",", ":")) for key, value in texts.items()}
    return cast(int, store.table("runs").insert({"id": number, "time": time, **row}).last_rowid)


def list_runs(store: Store) -> list[RunSummary]:
    """The newest first."""
    return [
        cast(RunSummary, {"run": row["id"], "time": row["time"], **json.loads(row["summary"])})
        for row in store.records("runs", select="id, time, summary", order_by="id DESC")
    ]


def runs_at(store: Store, time: str) -> list[tuple[int, dict[str, Any], list[StoredRound]]]:
    """The number, summary and rounds of each run that was stored at this time."""
    return [
        (row["id"], json.loads(row["summary"]), json.loads(row["rounds"]))
        for row in store.records("runs", select="id, summary, rounds", order_by="id", time=time)
    ]


def read_run(store: Store, run: int) -> tuple[dict[str, Any], list[StoredRound]]:
    """A run's result and its rounds."""
    for row in store.records("runs", select="result, rounds", id=min(run, 2**62)):
        return json.loads(row["result"]) | {"run": run}, json.loads(row["rounds"])
    raise NotStoredError(f"there is no run {run}; see `musicdb runs list`")


def drop_run(store: Store, run: int) -> None:
    with store.transaction():
        read_run(store, run)
        store.table("runs").delete(run)
