"""Import curves, and set their time and size against those of the same numbers as fields.

    python benchmarks/curves.py FOLDER [--curves 1000] [--points 50000]

The curves are pitch tracks with three decimals, unvoiced for a fifth of their time.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from tabulate import tabulate

HOP = 256 / 44100
FEW = 10
"""So many curves stand for the forms that take long to write or to read."""


def contour(seed: int, points: int) -> list[tuple[float, float]]:
    random = np.random.default_rng(seed)
    hertz = 220 * 2 ** np.sin(np.cumsum(random.normal(0, 0.01, points)))
    voiced = np.repeat(random.random(points // 100 + 1) < 0.8, 100)[:points]
    times = (np.arange(points) * HOP).round(6)
    return [*zip(times.tolist(), (hertz * voiced).round(3).tolist(), strict=True)]


def as_track(frames: list[tuple[float, float]]) -> str:
    return "".join(f"{time:.6f}\t{hertz:.3f}\n" for time, hertz in frames)


def as_table(frames: list[tuple[float, float]]) -> str:
    rows = (f"{time:.6f},{hertz:.3f},{hertz % 1:.3f}\n" for time, hertz in frames)
    return "time,frequency,confidence\n" + "".join(rows)


def as_jams(frames: list[tuple[float, float]]) -> str:
    data = [
        {"time": time, "duration": 0.0, "confidence": None}
        | {"value": {"index": 0, "frequency": hertz, "voiced": hertz > 0}}
        for time, hertz in frames
    ]
    annotations = [{"namespace": "pitch_contour", "data": data}]
    return json.dumps({"file_metadata": {}, "annotations": annotations})


def as_fields(frames: list[tuple[float, float]]) -> str:
    return "".join(f"Pitch= {hz} @ {t} - {t + HOP:.6f}\n" for t, hz in frames if hz)


def run(*arguments: object) -> tuple[float, float]:
    """The processor seconds and the peak megabytes of a command."""
    command = [sys.executable, "-m", "musicdb", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--curves", type=int, default=1000)
    parser.add_argument("--points", type=int, default=50_000)
    options = parser.parse_args()
    forms: list[tuple[str, str, Callable[[list[tuple[float, float]]], str], int, str]] = [
        ("fields", ".ann", as_fields, FEW, "Pitch"),
        ("track", ".f0.txt", as_track, options.curves, "Pitch"),
        ("table", ".csv", as_table, options.curves, "frequency"),
        ("JAMS", ".jams", as_jams, FEW * 5, "Pitch"),
    ]
    rows = []
    for name, ending, render, count, label in forms:
        folder, database = options.folder / name, options.folder / f"{name}.sqlite"
        folder.mkdir(parents=True, exist_ok=True)
        for seed in range(count := min(count, options.curves)):
            if not (path := folder / f"take{seed:04}{ending}").exists():
                path.write_text(render(contour(seed, options.points)))
        database.unlink(missing_ok=True)
        seconds, megabytes = run("--db", database, "import", folder)
        selecting, _ = run("--db", database, "stats", "--during", f"{label}>300")
        size = database.stat().st_size / count / options.points
        rows.append([name, count, seconds, megabytes, size, seconds / count, selecting / count])
    base = [*rows[0]]
    for row in rows:
        row[5:] = [base[at] / row[at] for at in (5, 6)]  # type: ignore[operator]
    header = ["form", "curves", "import s", "peak MB", "bytes a point"]
    print(tabulate(rows, [*header, "import × fields", "select × fields"], floatfmt=".1f"))


if __name__ == "__main__":
    main()
