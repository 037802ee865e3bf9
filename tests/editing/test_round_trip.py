"""What ``write`` saves comes back in a new database."""

import os
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import musicdb
from builders import FIXTURES, files, said, seen, sound, tagged, write
from musicdb.formats.spreadsheets.cells import write_rows


def fresh(**options):
    with musicdb.open(":memory:") as collection:
        report = collection.import_files("m", **options)
        return seen(collection), report.problems


def assert_comes_back(collection, **options):
    before = seen(collection)
    assert collection.write().problems == []
    assert fresh(**options) == (before, [])
    report = collection.import_files("m")
    assert (report.added, report.updated, seen(collection)) == (0, 0, before)
    assert collection.status().unwritten == collection.write().changed == []


@pytest.mark.parametrize("options", [{}, {"prefix": "set"}])
def test_edits_to_tables_tags_and_jams(collection, options):
    tagged("m/tagged.flac", artist="Kiln", genre="pop", album="L")
    sound("m/audio/x.wav", pitch=300)
    write(
        "m/t.csv", "id,path,Genre,Key\nc1,audio/x.wav,rock,a\nc2,audio/x.wav,folk,b\nc3,,soul,c\n"
    )
    shutil.copy(FIXTURES / "foreign" / "two.jams", "m")
    collection.import_files("m", **options)
    collection.set("Genre!=folk", "Genre= jazz")
    collection.unset("", ["Album", "Key", "Segment"])
    collection.add("Genre=folk", "Vocals= yes")
    assert len(collection.status().unwritten) == 5
    assert_comes_back(collection, **options)
    collection.set("Genre=folk", "Key= b")
    assert_comes_back(collection, **options)


ODD_IDS = [
    "-0Gj8",
    "spotify:track:4u",
    "Why?",
    "a/../b",
    "~$x/y",
    "__MACOSX/z",
    "t.csv/x",
    "a.wav",
    "CON",
]
ODD_IDS += ['"quoted"', "A", "a", "x" * 400, "é # @ =", "README", "a.ann/b", "a.ann"]


@settings(max_examples=15)
@given(st.lists(st.text(st.characters(categories="LNPSZ"), min_size=1, max_size=8), max_size=6))
def test_whatever_characters_the_ids_hold(tmp_path_factory, monkeypatch, ids):
    monkeypatch.chdir(tmp_path_factory.mktemp("ids"))
    with write("m/t.csv", "").open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [["id", "Genre"], *([name, "rock"] for name in ODD_IDS + ids)], ",")
    with musicdb.open(":memory:") as collection:
        collection.import_files("m")
        collection.set("", "Genre= jazz")
        assert collection.write().problems == []
        assert fresh()[0] == seen(collection)
    assert os.listdir() == ["m"]


def test_a_written_edit_finds_its_row_after_a_renumbering(collection):
    write("m/t.csv", "No,Artist,Title\n1,Abba,One\n2,Blur,Two\n")
    collection.import_files("m")
    collection.add("Title=One", "Mood= sad")
    collection.write()
    write("m/t.csv", "No,Artist,Title\n1,Zappa,Zero\n2,Abba,One\n3,Blur,Two\n")
    sound("m/1.wav")
    pieces = fresh()[0]
    assert pieces["1"] == (None, ["Artist= Abba", "Mood= sad", "Title= One"])
    assert "Artist= Zappa" in pieces["t/1"][1] and pieces["t/1"][0].name == "1.wav"


def test_a_written_edit_finds_its_renamed_audio_and_takes_no_other(collection):
    sound("m/01.wav", pitch=300)
    collection.import_files("m")
    collection.add("", "Mood= sad")
    collection.write()
    os.rename("m/01.wav", "m/02.wav")
    sound("m/01.wav", pitch=900)
    assert fresh()[0]["01"][0].name == "02.wav"
    os.remove("m/02.wav")
    assert fresh()[0]["01"] == (None, ["Length= 1", "Mood= sad"])


def test_a_written_file_copied_for_other_audio_goes_with_that(collection):
    sound("m/a.wav", pitch=300)
    sound("m/b.wav", pitch=900)
    collection.import_files("m")
    collection.add("id=a", "Mood= sad")
    collection.write()
    shutil.copy("m/a.ann", "m/b.ann")
    collection.import_files("m")
    assert fresh()[0] == seen(collection)
    assert [(p.id, p.audio.name) for p in collection.query("Mood=sad")] == [
        ("a", "a.wav"),
        ("b", "b.wav"),
    ]


def test_ids_and_joins_of_unedited_pieces_are_written(collection):
    write("m/a.ann", "Genre= rock\n")
    write("m/plain.ann", "Genre= pop\n")
    write("m/other.lab", "0\t1\tintro\n")
    sound("m/x.wav")
    sound("m/y.wav", pitch=900)
    collection.import_files("m")
    collection.join("x", "other")
    collection.join("x", "y")
    os.rename("m/a.ann", "m/b.ann")
    collection.import_files("m")
    before = files("m")
    assert collection.status().unrecorded == ["a", "x"]
    collection.write()
    assert files("m")["b.ann"] == b"Genre= rock\n# musicdb id: a\n"
    assert files("m")["plain.ann"] == before["plain.ann"]
    assert fresh()[0] == seen(collection)


@pytest.mark.parametrize("when", ["unwritten", "written", "in a new database"])
@pytest.mark.parametrize(("keep", "left"), [("edit", "jazz"), ("file", "pop")])
def test_a_conflict_with_a_table(collection, when, keep, left):
    write("m/t.csv", "id,Genre\n1,rock\n")
    collection.import_files("m")
    collection.set("", "Genre= jazz")
    if when != "unwritten":
        collection.write()
    if when == "in a new database":
        collection.remove("")
    write("m/t.csv", "id,Genre\n1,pop\n")
    [problem] = collection.import_files("m").problems
    assert "edit: Genre= jazz\n    file: Genre= pop" in problem.cause
    collection.resolve(keep=keep)
    assert said(collection.piece("1")) == [("Genre", left)]
    assert_comes_back(collection)


@pytest.mark.parametrize(("cell", "conflicts", "unwritten"), [("sad", 0, []), ("glad", 1, ["1"])])
def test_a_table_that_gains_an_edited_label(collection, cell, conflicts, unwritten):
    write("m/t.csv", "id,Genre\n1,rock\n")
    collection.import_files("m")
    collection.add("", "Mood= sad")
    write("m/t.csv", f"id,Genre,Mood\n1,rock,{cell}\n")
    assert len(collection.import_files("m").problems) == conflicts
    assert collection.status().unwritten == unwritten


def test_deleting_a_hiding_line_shows_the_field_again(collection):
    write("m/t.csv", "id,Genre,Key\n1,rock,minor\n")
    collection.import_files("m")
    collection.unset("", "Genre")
    [path] = collection.write().created
    write(path, path.read_text().replace("# musicdb hides: Genre= rock\n", ""))
    assert collection.import_files("m").updated == 1
    assert collection.piece("1").value("Genre") == "rock"


@pytest.mark.parametrize(
    "line", ['id: "', "id: ", "with: []", 'with: {"file": 1}', "hides: x", 'id: "\\ud800"']
)
def test_a_bad_stated_line_is_a_fault_of_that_line(collection, line):
    write("m/a.ann", f"Genre= rock\n# musicdb {line}\n")
    [problem] = collection.import_files("m").problems
    assert (problem.line, said(collection.piece("a"))) == (2, [("Genre", "rock")])


def test_read_only_and_hard_linked_files(collection, cli):
    write("m/a.ann", "Genre= rock\n").chmod(0o444)
    os.link(write("other.ann", "Genre= rock\n"), "m/b.ann")
    collection.import_files("m")
    collection.set("", "Genre= jazz")
    errors = cli("write", status=1).stderr
    assert "a.ann: it is read-only" in errors and "b.ann: it had further names" in errors
    assert files("m") == {"a.ann": b"Genre= rock\n", "b.ann": b"Genre= jazz\n"}
