"""A database of format 1, made by the first release, opens whole."""

import gzip
import json
import os
import shutil

import pytest

import musicdb
from builders import FIXTURES, files, write
from musicdb.store.database import VERSION

FOLDER = FIXTURES / "version-1"


@pytest.fixture
def expected(work):
    """Lays the database and its collection out, and gives what that release saw of them."""
    shutil.copytree(FOLDER / "collection", "collection")
    write("musicdb.sqlite", gzip.decompress((FOLDER / "musicdb.sqlite.gz").read_bytes()))
    text = gzip.decompress((FOLDER / "expected.json.gz").read_bytes()).decode()
    return json.loads(text.replace("ROOT", work.as_posix()))


def as_json(value):
    return json.loads(json.dumps(value))


def seen(collection):
    return as_json(
        {
            "pieces": [piece.to_json() for piece in collection.query()],
            "splits": {name: collection.split(name).repeats for name in collection.splits()},
            "conflicts": [conflict.to_json() for conflict in collection.conflicts()],
            "models": [model["name"] for model in collection.models()],
        }
    )


def test_it_opens_whole(expected):
    with musicdb.open() as collection:
        assert collection._store.one("PRAGMA user_version") == VERSION
        assert seen(collection) == expected["states"][-2]  # the last change is undone
        assert [change.to_json() for change in collection.log()] == expected["log"]
        assert as_json(collection.run(1).to_json()) == expected["run"]


def test_its_journal_is_undone_to_the_start_and_redone(expected):
    with musicdb.open() as collection:
        on_disk = files("collection")
        for state in expected["states"][-3::-1]:
            collection.undo()
            assert seen(collection) == state
        assert files("collection").keys() == on_disk.keys() - {"r1.ann"}
        for state in expected["states"][1:]:
            collection.redo()
            assert seen(collection) == state
        assert files("collection") == on_disk


@pytest.mark.parametrize("name", ["classes", "presence", "detection", "lists"])
def test_its_models_predict_as_they_did(expected, name):
    def answers(result):
        return [
            (item["id"], f["label"], f["value"], f["start"], f["end"], f["confidence"])
            for item in result
            for f in item["fields"]
        ]

    with musicdb.open(jobs=1) as collection:
        found = answers(collection.predict(name, "has Genre").to_json())
    wanted = answers(expected["predictions"][name])
    assert len(wanted) >= 4
    assert found == [pytest.approx(answer, abs=0.02) for answer in wanted]


def test_its_files_are_known_again_and_its_edits_written(expected):
    with musicdb.open() as collection:
        os.rename("collection/rock/4.ogg", "collection/rock/moved.ogg")
        assert collection.import_files("collection").added == 1  # the removed row is back
        assert collection.piece("rock/4").audio.name == "moved.ogg"
        collection.resolve(keep="edit")
        assert not collection.write().problems
        with musicdb.open(":memory:") as fresh:
            fresh.import_files("collection")
            assert list(fresh.query("Mood=sad and Mood!=calm").ids()) == ["r1", "rock/4"]


def test_it_is_read_without_write_permission(expected, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    before = files(".")
    with musicdb.open() as collection:
        assert seen(collection) == expected["states"][-2]  # the last change is undone
        assert collection.status().unwritten == ["r1", "r2", "rock/5"]
        with pytest.raises(musicdb.MusicdbError, match="read-only"):
            collection.set("", "Mood= calm")
    assert files(".") == before
