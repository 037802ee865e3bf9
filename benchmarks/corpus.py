"""Questions on the Harmonix Set, as whole processes, beside the jams package and DuckDB.

python benchmarks/corpus.py FOLDER_OF_JAMS_FILES

It needs the ``jams`` and ``pandas`` extras, and ``pip install duckdb``. DuckDB gets the same rows,
already in a table of its own, and SQL that was written by hand for each question.
"""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path

from generate import write_collection
from scale import Cost, cost

COPIES, GENERATED, REPEATS = 10, 100_000, 3
LOAD = """import sys, pathlib, jams
for file in pathlib.Path(sys.argv[1]).rglob("*.jam[sz]"):
    jams.load(str(file), validate=False)"""
FIELDS = "import musicdb; print(len(musicdb.open().query().to_pandas('fields')))"
TO_DUCKDB = """import duckdb, musicdb
pieces = musicdb.open().query()
fields, lengths = pieces.to_pandas("fields"), [(p.id, p.length) for p in pieces.pieces([])]
import pandas
pieces = pandas.DataFrame(lengths, columns=["id", "length"])
duckdb.connect("rows.duckdb").execute(
    'CREATE TABLE f AS FROM fields; CREATE TABLE p AS FROM pieces')"""
ASK_DUCKDB = """import duckdb, sys
found = duckdb.connect("rows.duckdb", read_only=True).execute(sys.argv[1])
print(len(found.df()) if sys.argv[1] == "FROM f" else found.fetchone()[0])"""

SECTIONS = (
    "Segment=verse -> prechorus -> chorus",
    """WITH s AS (SELECT id, start, value, lag(value) OVER (PARTITION BY id ORDER BY start) AS was
        FROM f WHERE label = 'Segment'),
    steps AS (SELECT id, value, lead(value) OVER w AS second, lead(value, 2) OVER w AS third FROM s
        WHERE was IS DISTINCT FROM value WINDOW w AS (PARTITION BY id ORDER BY start))
    SELECT count(DISTINCT id) FROM steps
    WHERE value = 'verse' AND second = 'prechorus' AND third = 'chorus'""",
)
BARS = (
    "count(Beat=1 and Segment=chorus) >= 32",
    """SELECT count(*) FROM (SELECT b.id FROM f b JOIN f s ON s.id = b.id
        AND s.start <= b.start AND b.start < s."end"
    WHERE b.label = 'Beat' AND b.value = '1' AND s.label = 'Segment' AND s.value = 'chorus'
    GROUP BY b.id HAVING count(DISTINCT b.start) >= 32)""",
)
BEATS = (
    "count(Beat) > 500",
    "SELECT count(*) FROM (SELECT 1 FROM f WHERE label = 'Beat' GROUP BY id HAVING count(*) > 500)",
)
DRUMS = (
    "duration(DrumsOn) > 60",
    """SELECT count(*) FROM (SELECT 1 FROM (SELECT id, start, least("end", length) AS stop,
        max("end") OVER (PARTITION BY id ORDER BY start
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS reached
        FROM f JOIN p USING (id) WHERE label = 'DrumsOn')
    GROUP BY id HAVING round(sum(greatest(0, stop - greatest(start, reached))), 9) > 60)""",
)


def python(folder: Path, *words: str, repeats: int = REPEATS) -> tuple[Cost, str]:
    """What a process costs, and the last word that it prints."""
    taken = cost(sys.executable, *words, folder=folder, repeats=repeats)
    return taken, "".join((folder / "out").read_text().split()[-1:])


def imported(folder: Path, files: Path) -> Cost:
    folder.mkdir(exist_ok=True)
    return python(folder, "-m", "musicdb", "import", str(files), repeats=1)[0]


def asked(folder: Path, query: str | None) -> tuple[Cost, str]:
    words = ["-m", "musicdb", "query", query, "--count"] if query else ["-c", FIELDS]
    return python(folder, *words)


def beside_duckdb(folder: Path, query: str | None, sql: str) -> tuple[Cost, Cost]:
    (ours, answer), (theirs, other) = asked(folder, query), python(folder, "-c", ASK_DUCKDB, sql)
    if answer != other:
        sys.exit(f"{query}: {answer} here, {other} in DuckDB")
    return ours, theirs


def main(files: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        once, tenfold, generated = (
            Path(scratch, name) for name in ("once", "tenfold", "generated")
        )
        source = Path(files).absolute()
        first = imported(once, source)
        base = python(once, "-c", LOAD, str(source))[0]
        python(once, "-c", TO_DUCKDB, repeats=1)
        for copy in range(COPIES):
            (own := tenfold / "files" / f"copy{copy}").mkdir(parents=True)
            for file in source.rglob("*.jam[sz]"):
                shutil.copyfile(file, own / f"{copy}_{file.name}")
        print(f"jams.load takes {base.seconds:.2f} s and {base.megabytes:.0f} MB\n")
        print(
            "| Work | Processor s | MB | Times as fast as jams | DuckDB s | Tenfold: time, memory |"
        )
        print("|---|--:|--:|--:|--:|--:|")

        def row(work: str, ours: Cost, duckdb: Cost | None, larger: Cost) -> None:
            cells = [work, f"{ours.seconds:.2f}", f"{ours.megabytes:.0f}"]
            cells += [
                f"{base.seconds / ours.seconds:.1f}",
                f"{duckdb.seconds:.2f}" if duckdb else "",
            ]
            time, memory = larger.seconds / ours.seconds, larger.megabytes / ours.megabytes
            print(f"| {' | '.join(cells)} | {time:.1f}×, {memory:.1f}× |", flush=True)

        row("import", first, None, imported(tenfold, tenfold / "files"))
        for query, sql in (SECTIONS, BARS, BEATS, (None, "FROM f")):
            work = f"`{query}`" if query else '`to_pandas("fields")`'
            row(work, *beside_duckdb(once, query, sql), asked(tenfold, query)[0])

        write_collection(generated / "music", GENERATED)
        imported(generated, generated / "music")
        python(generated, "-c", TO_DUCKDB, repeats=1)
        ours, theirs = beside_duckdb(generated, *DRUMS)
        plain = asked(generated, "has DrumsOn")[0]
        print(
            f"\n`{DRUMS[0]}` on {GENERATED:,} generated pieces takes {ours.seconds:.2f} s, "
            f"`has DrumsOn` {plain.seconds:.2f} s, and DuckDB {theirs.seconds:.2f} s"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
