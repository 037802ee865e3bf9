"""Damaged files give faults, never an exception; and what is read can be stored and written."""

import bz2
import gzip
import json
import os
import random
from contextlib import suppress

import pytest

import musicdb
from builders import FIXTURES, write
from data_sets import lines
from musicdb import parse_field, render_field
from musicdb.errors import FormatError
from musicdb.formats.document import Document, Record
from musicdb.formats.registry import FORMATS
from musicdb.formats.spreadsheets import xlsx

READ = [kind for kind in FORMATS.own.values() if kind.read]

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "10"))
SEEDS = {
    f.name: f.read_bytes()
    for d in ("foreign", "annotations", "tools")
    for f in (FIXTURES / d).iterdir()
}
SEEDS["book.xlsx"] = xlsx.render([["id", "Title"], ["1", "x"]])
SEEDS["two.jamz"] = gzip.compress(SEEDS["two.jams"], mtime=0)
SEEDS["packed.sv"] = bz2.compress(SEEDS["session.sv"])
SEEDS["list.jsonl"] = b'{"id": "a", "annotations": [{"label": "X", "value": "y", "start": 1}]}'
SEEDS |= {
    "x.bpm": b"#@format: tempo\ttimestamp(float)\tbpm(float)\ntempo 0 137.6\n",
    "x.key": b"F# minor\n",
    "x.f0.csv": lines("{t},{hz},0.{n}", 30, 0.01).encode(),
    "x.multif0.txt": lines("{t}\t{hz}\t0.0\t{hz}", 30, 0.01).encode(),
    "x.notes.txt": b"43.0\n0.2\t\t66.5\t\t0.4\n0.7\t\t67.0\t\t0.3\n1.5\t\t69.0\t\t0.2\n",
    "beats.txt": lines("{t} {n} 1", 12, 0.5, 0.25).encode(),
}
PIECES = [
    *(bytes([byte]) for byte in b"\t\n\r ,;\"'#@=-.:\\/[]{}<>&0\x00\xff"),
    *b"1e999 NaN -1 null id end \\ud800 \xef\xbb\xbf \xc2\x85 ../ .wav sep=".split(),
    b"9" * 20,
]
VALUES = [None, True, -1, 1e300, "", "x\ny", "\ud800", [], [[]], {}, {"value": []}, {"level": {}}]


def damaged(data, rng):
    if data.startswith((b"{\n", b"[\n")) and rng.random() < 0.5:
        return json.dumps(retyped(json.loads(data), rng)).encode()
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(data) + 1)
        moved = data[rng.randrange(len(data) + 1) :][: rng.randrange(30)]
        data = (
            data[:at]
            + rng.choice([*PIECES, moved, b"", b""])
            + data[at + rng.choice([0, 1, 3, 40]) :]
        )
    return data


def retyped(value, rng):
    if rng.random() < 0.08:
        return rng.choice(VALUES)
    if isinstance(value, dict):
        return {key: retyped(item, rng) for key, item in value.items()}
    return [retyped(item, rng) for item in value] if isinstance(value, list) else value


def survives(collection, name, data):
    report = collection.import_files(write(name, data))
    assert all(problem.where == name and problem.cause for problem in report.problems)
    for piece in collection.query():
        for field in piece.annotations:
            again = parse_field(render_field(field))
            assert (again.label, again.parts, again.span) == (
                field.label,
                field.parts,
                field.span,
            ), data


@pytest.mark.parametrize("name", sorted(SEEDS))
def test_damaged_files(work, name):
    rng = random.Random(name)
    with musicdb.open(":memory:") as collection:
        for number in range(ROUNDS):
            data = damaged(SEEDS[name], rng)
            survives(collection, name, data)
            with musicdb.open(":memory:") as fresh:
                survives(fresh, f"{number}{name}", data)


@pytest.mark.parametrize("kind", READ, ids=lambda kind: kind.name)
def test_a_reader_given_another_format(kind):
    """A layout file may name the wrong format, and a stored file may be overwritten."""
    for name, data in [*SEEDS.items(), ("empty.txt", b""), ("commas.csv", b",,\n")]:
        with suppress(FormatError):
            assert all(isinstance(r, Record) for r in kind.read(Document(name, data=data)))
