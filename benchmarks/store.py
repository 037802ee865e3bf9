"""Time sqlite-utils against the store's own SQL, on the paths where the store keeps that.

    python benchmarks/store.py [--rows 200000] [--repeats 5]

Each figure is the least processor time of the repeats, in which the two sides take turns.
"""

from __future__ import annotations

import argparse
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tabulate import tabulate

from musicdb.store.database import Store
from musicdb.store.imports.bulk import Bulk

COLUMNS = ["piece_id", "source_id", "line", "value_id", "start"]
Rows = list[tuple[int, int, int, int, float]]
Timer = Callable[[], float]


def bulk(store: Store, rows: Rows) -> None:
    with Bulk(store, "fields", COLUMNS) as fields:
        for row in rows:
            fields.add(row)


def bulk_by_utils(store: Store, rows: Rows) -> None:
    """In its quickest form: lists in place of dicts, and the largest batches."""
    store.table("fields").insert_all([COLUMNS, *rows], batch_size=len(rows))


def singly(store: Store, rows: Rows) -> None:
    for row in rows:
        store.insert("fields", **dict(zip(COLUMNS, row, strict=True)))


def singly_by_utils(store: Store, rows: Rows) -> None:
    table = store.table("fields")
    for row in rows:
        table.insert(dict(zip(COLUMNS, row, strict=True)))


def time_insert(insert: Callable[[Store, Rows], None], count: int) -> float:
    """Into a new database, with its indexes, and with the commit."""
    rows = [(n // 10 + 1, n // 10 + 1, n % 10 + 1, n % 500 + 1, n / 4) for n in range(count)]
    with TemporaryDirectory() as folder, closing(Store(Path(folder, "a.sqlite"))) as store:
        start = time.process_time()
        with store.transaction():
            insert(store, rows)
        seconds = time.process_time() - start
        assert store.highest_id("fields") == count
        return seconds


def time_query(database: Path, first: str) -> float:
    """A whole ``musicdb query --count``, in a process that runs the statement ``first``."""
    code = f"{first}; from musicdb.cli import main; main()"
    command = [sys.executable, "-c", code, "query", "--count", "--db", str(database)]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(name: str, raw: Timer, utils: Timer, repeats: int) -> list[str]:
    times = [(raw(), utils()) for _ in range(repeats)]
    ours, theirs = map(min, zip(*times, strict=True))
    return [name, f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    many, few = options.rows, max(options.rows // 40, 1)
    with TemporaryDirectory() as folder:
        Store(database := Path(folder, "a.sqlite")).close()
        cases = {
            f"insert {many:,} rows in bulk": (
                partial(time_insert, bulk, many),
                partial(time_insert, bulk_by_utils, many),
            ),
            f"insert {few:,} rows one by one": (
                partial(time_insert, singly, few),
                partial(time_insert, singly_by_utils, few),
            ),
            "start and run a query": (
                partial(time_query, database, "pass"),
                partial(time_query, database, "import sqlite_utils"),
            ),
        }
        table = [compare(name, *timers, options.repeats) for name, timers in cases.items()]
    print(tabulate(table, ["", "raw SQL (s)", "sqlite-utils (s)", "ratio"], disable_numparse=True))


if __name__ == "__main__":
    main()
