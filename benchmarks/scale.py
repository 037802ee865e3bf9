"""Import and queries on a generated collection, as whole processes, beside beets if it is given.

python benchmarks/scale.py PIECES [PYTHON_WITH_BEETS]
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from generate import artist, write_collection

QUERY = "Genre=jazz/blues and Drums=set"
THROUGH_PIECES = """import json, musicdb
for piece in musicdb.open().query():
    print(json.dumps(piece.to_json(), ensure_ascii=False))"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    lines: int = 0
    wall: float = 0.0


def cost(*command: str, folder: Path, repeats: int = 1) -> Cost:
    """The least processor time of some runs. What the last printed is left in ``folder/out``."""
    costs = []
    for _ in range(repeats):
        with (folder / "out").open("wb") as out:
            began = time.perf_counter()
            process = subprocess.Popen(command, stdout=out, cwd=folder, env=_environment(folder))
            _, status, usage = os.wait4(process.pid, 0)
            wall = time.perf_counter() - began
        if status:
            sys.exit(f"failed: {' '.join(command)}")
        with (folder / "out").open("rb") as printed:
            lines = sum(1 for _ in printed)
        costs.append(Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, lines, wall))
    return min(costs)


def _environment(folder: Path) -> dict[str, str]:
    unusual = ("PYTHONUNBUFFERED", "PYTHONDONTWRITEBYTECODE", "MUSICDB_DB")
    return {k: v for k, v in os.environ.items() if k not in unusual} | {"BEETSDIR": str(folder)}


def evict(folder: Path) -> None:
    """Drop a folder's files from memory, so that they are read from the disk."""
    os.sync()
    for parent, _, names in os.walk(folder) if hasattr(os, "posix_fadvise") else ():
        for name in names:
            with open(os.path.join(parent, name), "rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def report(work: str, ours: Cost, base: Cost | None, name: str) -> None:
    ratio = f"{ours.seconds / base.seconds:.3f} of {name} ({base.seconds:.2f} s)" if base else ""
    print(f"| {work} | {ours.seconds:.2f} | {ours.wall:.2f} | {ours.megabytes:.0f} | {ratio} |")


def main(pieces: str, beets_python: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, name = Path(scratch), artist(int(pieces) // 30)
        write_collection(folder / "music", int(pieces))

        def ours(*words: str, repeats: int = 1) -> Cost:
            return cost(sys.executable, "-m", "musicdb", *words, folder=folder, repeats=repeats)

        def theirs(*words: str, repeats: int = 1) -> Cost | None:
            if not beets_python:
                return None
            command = (beets_python, "-m", "beets", "ls", "-f", "$path", *words)
            return cost(*command, folder=folder, repeats=repeats)

        added = None
        if beets_python:
            (folder / "config.yaml").write_text("library: beets.db\nplugins: []\n")
            script = str(Path(__file__).absolute().with_name("beets_library.py"))
            cost(beets_python, script, "beets.db", pieces, folder=folder)
            seconds, wall = map(float, (folder / "out").read_text().split()[-2:])
            added = Cost(seconds, 0, wall=wall)
        print("| Work | Processor s | Wall s | MB | Ratio |\n|---|--:|--:|--:|---|")
        evict(folder / "music")
        report("import", first := ours("import", "music"), added, "beets")
        if added:
            print(f"| import, in wall time | | | | {added.wall / first.wall:.1f} times as fast |")
        report("import again", ours("import", "music"), first, "the first")
        size = (folder / "musicdb.sqlite").stat().st_size
        pairs = {
            f"`{QUERY}`": (QUERY, ["my_genre:jazz/blues", "my_drums::^set"], 1),
            "one artist": (f"Artist={name}", [f"artist:={name}"], 5),
        }
        costs = []
        for work, (query, words, repeats) in pairs.items():
            costs.append(ours("query", query, "--format", "ids", repeats=5))
            peer = theirs(*words, repeats=repeats)
            if peer and peer.lines != costs[-1].lines:
                sys.exit(f"{work}: {costs[-1].lines} pieces here, {peer.lines} in beets")
            report(f"{work}, {costs[-1].lines:,} pieces", costs[-1], peer, "beets")
        for text in (name.split()[-1], " ".join(name.split()[1:3]), name):
            found = ours("query", text, "--format", "ids", repeats=5)
            report(f"the words `{text}`, {found.lines:,} pieces", found, costs[-1], "one artist")
        for words in (
            ["query", "duration(DrumsOn) > 60", "--format", "ids"],
            ["stats", "--by", "Genre"],
            ["split", "make", "cv", "--folds", "5"],
            ["status"],
        ):
            report(f"`{' '.join(words)}`", ours(*words), costs[0], "that query")
        base = cost(sys.executable, "-c", THROUGH_PIECES, folder=folder)
        report("`query --format jsonl`", ours("query", "--format", "jsonl"), base, "`to_json()`")
        shorter = None
        for conditions in (250, 1000):
            lists = (f"Genre in (jazz, {n}, {n}..{n + 2}, x{n})" for n in range(conditions))
            taken = ours("query", " or ".join(lists), "--count")
            report(f"{conditions:,} `in` conditions", taken, shorter, "250")
            shorter = taken
        onsets = "".join(f"Onset= sample @ {n / 100}\n" for n in range(200_000))
        (folder / "long.ann").write_text(f"Genre= rock\n{onsets}")
        imported = ours("import", "long.ann", "--db", "long.db")
        report("import of one piece with 200,000 fields", imported, None, "")
        for field in ("Genre= jazz", "Onset= sample @ 1"):
            report(
                f"`set '{field}'` on it",
                ours("set", "", field, "--db", "long.db"),
                imported,
                "that",
            )
        print(f"\n{size / int(pieces):,.0f} bytes a piece")


if __name__ == "__main__":
    main(*sys.argv[1:])
