"""Stored evaluations. They record what was measured, so the journal leaves them alone."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Any, TypedDict, cast

from musicdb.errors import MusicdbError
from musicdb.store.database import Store


class StoredRound(TypedDict):
    """The ids that one round trained and tested on."""

    name: str
    train: list[str]
    test: list[str]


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


def save_run(store: Store, result: dict[str, Any], rounds: list[StoredRound]) -> int:
    summary = {key: result["settings"][key] for key in ("target", "query")}
    summary |= {key: result[key] for key in ("task", "title", "headline", "interval", "pieces")}
    summary["score"] = result[result["headline"]]
    texts = {"summary": summary, "result": result, "rounds": rounds}
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    with store.transaction():
        return store.insert("runs", time=time, **{k: json.dumps(v) for k, v in texts.items()})


def list_runs(store: Store) -> list[RunSummary]:
    """The newest first."""
    rows = store.rows("SELECT id, time, summary FROM runs ORDER BY id DESC")
    return [
        cast(RunSummary, {"run": run, "time": time, **json.loads(text)}) for run, time, text in rows
    ]


def read_run(store: Store, run: int) -> tuple[dict[str, Any], list[StoredRound]]:
    """A run's result and its rounds."""
    row = store.execute(
        "SELECT result, rounds FROM runs WHERE id = ?", [min(run, 2**62)]
    ).fetchone()
    if row is None:
        raise MusicdbError(f"there is no run {run}; see `musicdb runs list`")
    return json.loads(row[0]) | {"run": run}, json.loads(row[1])


def drop_run(store: Store, run: int) -> None:
    with store.transaction():
        read_run(store, run)
        store.execute("DELETE FROM runs WHERE id = ?", [run])
