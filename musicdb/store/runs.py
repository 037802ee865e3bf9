"""Stored evaluations. They record what was measured, so the journal leaves them alone."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Any

from musicdb.errors import MusicdbError
from musicdb.store.database import Store


def save_run(store: Store, result: dict[str, Any], rounds: list[dict[str, Any]]) -> int:
    """``rounds`` has the ids that each round trained and tested on."""
    summary = {key: result["settings"][key] for key in ("target", "query")}
    summary |= {key: result[key] for key in ("task", "title", "headline", "interval", "pieces")}
    summary["score"] = result[result["headline"]]
    texts = {"summary": summary, "result": result, "rounds": rounds}
    time = datetime.now().astimezone().isoformat(timespec="seconds")
    with store.transaction():
        return store.insert("runs", time=time, **{k: json.dumps(v) for k, v in texts.items()})


def list_runs(store: Store) -> list[dict[str, Any]]:
    """The newest first."""
    rows = store.rows("SELECT id, time, summary FROM runs ORDER BY id DESC")
    return [{"run": run, "time": time, **json.loads(summary)} for run, time, summary in rows]


def read_run(store: Store, run: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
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
