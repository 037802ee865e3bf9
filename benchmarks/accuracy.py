"""Each recipe's score and time on a collection, from an empty cache.

python benchmarks/accuracy.py FOLDER RECIPE... -- EVALUATE_OPTION...
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path


def main(arguments: list[str]) -> None:
    cut = arguments.index("--")
    (folder, *recipes), options = arguments[:cut], arguments[cut + 1 :]
    with tempfile.TemporaryDirectory() as scratch:
        musicdb = [sys.executable, "-m", "musicdb", "--db", f"{scratch}/db"]
        subprocess.run([*musicdb, "import", folder], check=True, capture_output=True)
        print("| Recipe | Score | 95% interval | Processor s | Wall s |\n|---|--:|--:|--:|--:|")
        for recipe in recipes:
            Path(scratch, "db.cache").unlink(missing_ok=True)
            command = [*musicdb, "evaluate", *options, "--recipe", recipe, "--format", "json"]
            before = os.times()
            run = subprocess.run(command, check=False, capture_output=True, text=True)
            after = os.times()
            if not run.stdout:
                sys.exit(run.stderr)
            result = json.loads(run.stdout)
            ends = "–".join(f"{end:.2f}" for end in result["interval"] or ())
            processor = sum(after[2:4]) - sum(before[2:4])
            row = f"`{recipe}` | {result[result['headline']]:.3f} | {ends} | {processor:.0f}"
            print(f"| {row} | {after.elapsed - before.elapsed:.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
