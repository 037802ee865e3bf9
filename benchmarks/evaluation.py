"""How the default's evaluation grows with the pieces, on random vectors of 500 values.

python benchmarks/evaluation.py [PIECES...]
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import musicdb

COLUMNS, CLASSES = 500, 8


def measure(pieces: int, folder: Path) -> None:
    ids = [f"{number:07}" for number in range(pieces)]
    classes = np.arange(pieces) // 10 % CLASSES
    rows = (f"{name},band {n // 10},kind {classes[n]}\n" for n, name in enumerate(ids))
    (folder / "pieces.csv").write_text("id,Artist,Kind\n" + "".join(rows))
    values = np.random.default_rng(0).normal(size=(pieces, COLUMNS)).astype(np.float32)
    values[np.arange(pieces), classes] += 2
    np.savez(folder / "vectors.npz", ids=ids, values=values)
    with musicdb.open(folder / "db", jobs=1) as collection:
        collection.import_files(folder / "pieces.csv")
        began = time.process_time()
        result = collection.evaluate(target="Kind", folds=5, vectors=folder / "vectors.npz")
    print(f"{pieces:,} pieces: {time.process_time() - began:.0f} s", *result.warnings, sep="\n  ")


if __name__ == "__main__":
    for count in sys.argv[1:] or ["10000", "50000"]:
        with tempfile.TemporaryDirectory() as scratch:
            measure(int(count), Path(scratch))
