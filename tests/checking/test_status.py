"""``status``, ``join``, ``part``, and finding the database."""

import os

import pytest

from builders import said, sound, state, write


def test_status_shows_each_kind(collection, cli, work):
    for name in ("edited", "contested", "changed", "missing", "touched"):
        write(f"m/{name}.ann", f"Title= {name}\nTempo= 1\n")
    sound("m/touched.wav")
    sound("m/bare.wav", seed=1)
    collection.import_files("m")
    assert "agree" in cli("status").stdout
    collection.set("id in (edited, contested)", "Tempo= 2")
    write("m/contested.ann", "Title= contested\nTempo= 3\n")
    collection.import_files("m")
    write("m/changed.ann", "Tempo= 4\n")
    os.remove("m/missing.ann")
    os.utime("m/touched.ann", (0, 0))
    found = cli.json("status")
    assert [conflict["id"] for conflict in found.pop("conflicts")] == ["contested"]
    assert found == {
        "unrecorded": [],
        "unwritten_files": [],
        "unmerged": [],
        "pieces": 6,
        "unwritten": ["contested", "edited"],
        "changed": [str(work / "m/changed.ann")],
        "missing": [str(work / "m/missing.ann")],
        "misplaced": [],
        "labels_without_audio": ["changed", "contested", "edited", "missing"],
        "audio_without_labels": ["bare"],
    }
    assert "Missing: 1 file; if they have moved" in cli("status").stdout


def test_the_database_is_found_above_but_not_by_import(cases, cli, monkeypatch):
    write("deep/er/a.ann", "Genre= rock")
    monkeypatch.chdir("deep/er")
    assert len(cli.ids()) == 6
    assert "no database" in cli("query", "--db", "musicdb.sqlite", status=1).stderr
    assert "the one above" in cli("import", ".").stderr
    assert cli.ids() == ["a"]


@pytest.mark.parametrize(("path", "status"), [("nope", 1), ("m", 0), ("m/cover.jpg", 1)])
def test_an_import_that_reads_nothing_makes_no_database(cli, path, status):
    write("m/cover.jpg", "\0" * 99)
    cli("import", path, status=status)
    assert os.listdir() == ["m"]


def test_remove_warns_of_unwritten_edits(cases, cli):
    assert "warning" not in cli("remove", "id=pop/01").stderr
    cases.add("id=jazz/01", "Mood= sad")
    assert "unwritten edits" in cli("remove", "id=jazz/01").stderr


@pytest.fixture
def halves(collection):
    sound("m/song.wav")
    write("m/notes.ann", "Genre= rock\n")
    write("m/t.csv", "id,Key\nnotes,minor\nother,major\n")
    collection.import_files("m")
    collection.add("id=song", "Mood= sad")
    collection.add("id=notes", "Tempo= 90")
    collection.make_split("s", "id!=song", group="none", stratify="none")
    return collection


def test_a_join_outlasts_imports_and_is_parted_later(halves, cli):
    before = state(halves)
    cli("join", "song", "notes")
    assert list(halves.query("Genre=rock and Mood=sad and Tempo=90 and has Split.s").ids()) == [
        "song"
    ]
    write("m/t.csv", "id,Key\nother,major\nnotes,modern\n")
    write("m/notes.ann", "Genre= pop\n")
    assert halves.import_files("m").added == 0
    assert len(halves.query("id=song and Genre=pop and Key=modern")) == 1
    assert cli.json("part", "song")["id"] == "notes"
    assert said(halves.piece("song")) == [("Mood", "sad"), ("Length", "1")]
    assert said(halves.piece("notes")) == [("Genre", "pop"), ("Tempo", "90"), ("Key", "modern")]
    assert sorted(halves.query("has Split.s").ids()) == ["notes", "other"]
    halves.undo(3)
    assert state(halves) == before


def test_two_annotated_pieces_are_joined_and_written(collection):
    write("m/a.ann", "Genre= rock\n")
    write("m/b.ann", "Genre= pop\nKey= minor\n")
    collection.import_files("m")
    collection.join("a", "b")
    collection.set("", "Genre= jazz")
    assert [path.name for path in collection.write().changed] == ["a.ann"]
    collection.remove("")
    collection.import_files("m")
    assert [sorted(said(p)) for p in collection.query()] == [[("Genre", "jazz"), ("Key", "minor")]]


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["join", "song"], 2, "name the other piece"),
        (["join", "song", "song"], 2, "one piece already"),
        (["join", "notes", "other"], 1, "both pieces have a row in m/t.csv"),
        (["join", "song", "--file", "m/t.csv"], 1, "several pieces"),
        (["join", "song", "--file", "m/nope.ann"], 1, "has not been imported"),
        (["part", "notes"], 2, "its files are m/notes.ann, m/t.csv"),
        (["part", "song", "--file", "m/notes.ann"], 1, "is no file of 'song'"),
    ],
)
def test_what_cannot_be_joined_or_parted(halves, cli, words, status, message):
    before = state(halves)
    assert message in cli(*words, status=status).stderr
    assert state(halves) == before
