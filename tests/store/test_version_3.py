"""A database of format 3 gets packed curves and reference annotations, and keeps its journal."""

import gzip
import json
import shutil

import pytest

import musicdb
from builders import FIXTURES, write

FOLDER = FIXTURES / "version-3"


@pytest.fixture
def expected(work):
    shutil.copytree(FOLDER / "collection", "collection")
    write("musicdb.sqlite", gzip.decompress((FOLDER / "musicdb.sqlite.gz").read_bytes()))
    return json.loads(gzip.decompress((FOLDER / "expected.json.gz").read_bytes()))


def curves(collection):
    return {p.id: [*map(musicdb.render_field, p.fields("Pitch"))] for p in collection.query()}


def test_its_curves_are_packed_and_read_as_before(expected, collection):
    assert curves(collection) == expected["states"][-2]  # the last change is undone
    assert [change.to_json() for change in collection.log()] == expected["log"]
    rows = "SELECT count(*) FROM annotations WHERE piece = 'plain' AND label = 'Pitch'"
    assert collection._store.one(rows) == 1
    assert [len(curve.times) for curve in collection.query().curves("Pitch")] == [40, 40]


def test_its_copies_and_corrections_are_settled(expected, collection):
    assert len(collection.piece("copied").fields("Beat")) == 8
    assert [field.value for field in collection.piece("plain").fields("Genre")] == ["jazz"]


def test_its_journal_goes_back_and_forth(expected, collection):
    collection.redo()
    for state in expected["states"][-2::-1]:
        collection.undo()
        assert curves(collection) == state
        assert all(len(piece.fields("Beat")) == 8 for piece in collection.query("has Beat"))
    for state in expected["states"][1:]:
        collection.redo()
        assert curves(collection) == state
    assert [field.value for field in collection.piece("plain").fields("Genre")] == ["jazz"]


def test_the_next_import_finds_its_raters_and_keeps_the_rest(expected, collection):
    assert not collection.import_files("collection").problems
    assert curves(collection) == expected["states"][-2]
    assert collection.agree(target="calm").nameless == 5
