"""Time `agree` with many raters and `score` with many classes, as whole processes.

python benchmarks/scoring.py

Each is held against the same command on a hundredth of the raters or classes.
"""

from __future__ import annotations

import random
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from scale import Cost, cost

RATERS, CLIPS, CLASSES, PIECES = 300, 100, 2000, 10_000


def musicdb(folder: Path, *words: str) -> Cost:
    return cost(sys.executable, "-m", "musicdb", *words, folder=folder)


def write(path: Path, header: str, rows: Iterable[Iterable[object]]) -> str:
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), "utf-8")
    return path.name


def agree(folder: Path, raters: int, label: str, values: list[str], style: str) -> Cost:
    rows = ((f"t{c}", f"w{r}", random.choice(values)) for c in range(CLIPS) for r in range(raters))
    musicdb(folder, "import", write(folder / "t.csv", f"id,annotator,{label}", rows))
    return musicdb(folder, "agree", "--target", label, "--format", style)


def score(folder: Path, classes: int, each: int, style: str) -> Cost:
    def drawn(piece: int) -> str:
        names = [
            f"bird{piece % classes}",
            *(f"bird{random.randrange(classes)}" for _ in range(each)),
        ]
        return '"' + ", ".join(names[random.random() < 0.3 :][:each]) + '"'

    truth = ((f"p{n}", f"artist{n // 5}", drawn(n)) for n in range(PIECES))
    musicdb(folder, "import", write(folder / "t.csv", "id,Artist,Species", truth))
    predicted = write(folder / "p.csv", "id,Species", ((f"p{n}", drawn(n)) for n in range(PIECES)))
    musicdb(folder, "import", "--predictions", "mine", predicted)
    return musicdb(folder, "score", "--target", "Species", "--format", style)


def main() -> None:
    moods, stars, keys = ["calm", "sad", "glad"], [*"12345"], ["C major", "A minor", "G major"]
    cases: dict[str, tuple[int, Callable[[Path, int], Cost]]] = {
        "`agree` on classes": (RATERS, lambda f, n: agree(f, n, "Mood", moods, "table")),
        "`agree` on ratings, as JSON": (RATERS, lambda f, n: agree(f, n, "Energy", stars, "json")),
        "`agree` on keys": (RATERS, lambda f, n: agree(f, n, "Key", keys, "table")),
        "`score` on classes": (CLASSES, lambda f, n: score(f, n, 1, "table")),
        "`score` on classes, as JSON": (CLASSES, lambda f, n: score(f, n, 1, "json")),
        "`score` on tags": (CLASSES, lambda f, n: score(f, n, 3, "table")),
    }
    random.seed(0)
    print("| Work | Raters or classes | Processor s | MB | Against a hundredth |")
    print("|---|--:|--:|--:|--:|")
    for name, (size, run) in cases.items():
        with tempfile.TemporaryDirectory() as few, tempfile.TemporaryDirectory() as many:
            small, large = run(Path(few), size // 100), run(Path(many), size)
        ratio = large.seconds / small.seconds
        print(f"| {name} | {size:,} | {large.seconds:.1f} | {large.megabytes:.0f} | {ratio:.1f} |")


if __name__ == "__main__":
    main()
