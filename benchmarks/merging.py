"""How the time of a merge and of edits grows with the number of a piece's fields.

python benchmarks/merging.py
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import musicdb
from musicdb.editing.git import merge_files

FEW, MANY = 2400, 24_000


def beats(count: int, moved: Callable[[int], bool] = lambda n: False) -> list[str]:
    return [f"Beat= 1 @ {n / 2 + 0.125 * moved(n)}" for n in range(count)]


def costs(count: int, folder: Path) -> dict[str, float]:
    base, odd, even = (
        beats(count),
        beats(count, lambda n: n % 2 == 1),
        beats(count, lambda n: n % 2 == 0),
    )
    files = [folder / f"{name}.ann" for name in ("a", "ours", "theirs")]
    for path, lines in zip(files, (base, odd, even), strict=True):
        path.write_text("\n".join(lines), "utf-8")
    found = {}
    with musicdb.open(folder / "db.sqlite") as collection:
        collection.import_files(files[0])
        collection.set("", "Mood= calm")

        def import_changed() -> None:
            files[0].write_text("\n".join(even), "utf-8")
            collection.import_files(files[0])

        steps: dict[str, Callable[[], object]] = {
            "`merge`, with every beat moved by one side": lambda: merge_files(*files),
            "`set` of all the beats": lambda: collection.set("", odd),
            "import of a file that has changed under that edit": import_changed,
            "`undo --change` of that edit": lambda: collection.undo(change=3),
            "`unset` of each beat": lambda: collection.unset("", even),
        }
        for name, step in steps.items():
            began = time.process_time()
            step()
            found[name] = time.process_time() - began
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        few, many = costs(FEW, Path(first)), costs(MANY, Path(second))
    print(f"| Work | {FEW:,} beats, processor s | Ten times as many, as a ratio |\n|---|--:|--:|")
    for name, seconds in few.items():
        print(f"| {name} | {seconds:.2f} | {many[name] / seconds:.1f} |")


if __name__ == "__main__":
    main()
