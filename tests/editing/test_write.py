import os
from pathlib import Path

import pytest

import musicdb
from builders import files, said, seen, sound, state, write

TEXT = (
    "# née à Paris\n\nrecording_year  =  1984   # or 1985\nInstruments= piano,\n  # aside\n"
    "    drums\nwhat is this\nDrumsOn=sample@1:00-1:30\nMood= calm\nKey= major"
)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_only_the_edit_changes(collection, encoding, end):
    path = write("c/a.ann", TEXT.replace("\n", end), encoding)
    path.chmod(0o640)
    collection.import_files("c")
    collection.set("", ["Recording year= 1990", "Instruments= flûte", "Tempo= 90"])
    collection.add("", "DrumsOn= sample @ 100 - 110")
    collection.unset("", "Mood")
    before = sorted(said(collection.piece("a")))
    assert collection.write().changed == [path.absolute()]
    expected = (
        "# née à Paris\n\nrecording_year  =  1990   # or 1985\nInstruments= flûte\n  # aside\n"
        "what is this\nDrumsOn=sample@1:00-1:30\nDrumsOn= sample @ 100 - 110\nKey= major\n"
        "Tempo= 90\n"
    )
    assert path.read_bytes() == expected.replace("\n", end).encode(encoding)
    assert path.stat().st_mode & 0o777 == 0o640
    assert collection.import_files("c").updated == 0
    assert sorted(said(collection.piece("a"))) == before
    assert collection.write().changed == []


def test_a_renamed_label_stays_on_its_line(collection):
    path = write("c/a.ann", "Mood= calm # hm\nKey= major\nMood= sad @ 1-2\n")
    collection.import_files("c")
    collection.rename_label("mood", "Feel")
    collection.write()
    assert path.read_text() == "Feel= calm # hm\nKey= major\nFeel= sad @ 1-2\n"


def test_an_unreadable_line_does_not_join_the_field_above(collection):
    path = write("c/a.ann", "Mood= calm,\nKey= major\nstray words\n")
    collection.import_files("c")
    collection.unset("", "Key")
    collection.write()
    assert path.read_text() == "Mood= calm,\n\nstray words\n"


def test_a_character_that_the_encoding_lacks_keeps_the_edit_waiting(collection):
    path = write("c/a.ann", "Title= Café", "cp1252")
    collection.import_files("c")
    collection.set("", "Artist= Хор")
    assert "save it as UTF-8" in collection.write().problems[0].cause
    write(path, "Title= Café")
    collection.import_files("c")
    collection.write()
    assert path.read_text("utf-8") == "Title= Café\nArtist= Хор\n"


def test_pieces_with_no_annotation_file_get_one(collection):
    sound("c/a.wav")
    sound("c/a.flac", seed=1)
    sound("c/b.wav", seed=2)
    write("c/t.csv", "id,Genre\n../row,pop\nx/y,pop\n")
    collection.import_files("c")
    before = files("c")
    collection.set("", "Mood= calm")
    collection.set("id in (a.flac, x/y)", "Genre= jazz")
    report = collection.write()
    assert (report.kept, report.problems) == (1, [])
    after = files("c")
    assert after.items() >= before.items()
    assert after.keys() - before.keys() == {
        "a.wav.ann",
        "a.flac.ann",
        "b.ann",
        "x/y.ann",
        "__/row.ann",
    }
    assert after["b.ann"].startswith(b"# musicdb id: b\n# musicdb with: ")
    assert after["b.ann"].endswith(b"}\nMood= calm\nLength= 1\n")
    assert collection.import_files("c").added == 0
    assert said(collection.piece("x/y")) == [("Mood", "calm"), ("Genre", "jazz")]
    with musicdb.open(":memory:") as fresh:
        fresh.import_files("c")
        assert seen(fresh) == seen(collection)
    collection.undo()
    assert files("c") == before


def test_a_link_is_written_through(collection):
    real = write("real/a.ann", "Key= major\n")
    os.mkdir("c")
    os.symlink(real.absolute(), "c/a.ann")
    collection.import_files("c")
    collection.set("", "Key= minor")
    collection.write()
    assert (Path("c/a.ann").is_symlink(), real.read_text()) == (True, "Key= minor\n")


@pytest.fixture
def edited(collection):
    write("c/a.ann", "Genre= jazz\nTempo= 90\nKey= major\n")
    collection.import_files("c")
    collection.set("", "Tempo= 100")
    return collection


def test_a_changed_file_is_not_overwritten_and_other_labels_merge(edited, cli):
    path = write("c/a.ann", "# new\nGenre= blues\nTempo= 90\n")
    assert "has changed since it was imported" in cli("write", status=1).stderr
    assert path.read_text() == "# new\nGenre= blues\nTempo= 90\n"
    cli("import", "c")
    cli("write")
    assert path.read_text() == "# new\nGenre= blues\nTempo= 100\n"


def test_a_missing_file_is_not_made_again(edited):
    os.remove("c/a.ann")
    assert edited.write().problems and not os.listdir("c")


def test_a_file_that_caught_up_ends_the_edit(edited):
    write("c/a.ann", "Tempo= 100\n")
    assert not edited.import_files("c").problems
    assert [(f.value, f.origin != "edit") for f in edited.piece("a").annotations] == [("100", True)]


@pytest.mark.parametrize(("keep", "written"), [("edit", "Tempo= 100\n"), ("file", "Tempo= 110\n")])
def test_a_conflict_keeps_both_sides_until_one_is_picked(edited, cli, keep, written):
    path = write("c/a.ann", "Tempo= 105\n")
    assert "edit: Tempo= 100\n    file: Tempo= 105" in cli("import", "c", status=1).stderr
    write(path, "Tempo= 110\n")
    cli("import", "c", status=1)
    assert sorted(f.value for f in edited.piece("a").annotations) == ["100", "110"]
    assert (
        "conflict" in cli("write", status=1).stderr and "conflict" in cli("check", status=1).stdout
    )
    assert cli.json("conflicts")[0]["in_file"] == ["Tempo= 110"]
    cli("resolve", "--keep", keep)
    cli("write")
    assert (path.read_text(), edited.conflicts()) == (written, [])


@pytest.mark.parametrize(
    ("edit", "theirs", "kept"),
    [
        (("unset", "X"), "X= 3", []),
        (("set", "X= 3"), "", ["3"]),
        (("set", ["X= 2", "X= 3"]), "X= 2\nX= 4", ["2", "3"]),
    ],
)
def test_keeping_the_edit_gives_exactly_what_it_was(collection, edit, theirs, kept):
    path = write("c/a.ann", "X= 1\nX= 2\n")
    collection.import_files("c")
    getattr(collection, edit[0])("", edit[1])
    write(path, f"Y= 0\n{theirs}")
    assert len(collection.import_files("c").problems) == 1
    collection.resolve(keep="edit")
    collection.write()
    assert sorted(path.read_text().split("\n")) == sorted(["Y= 0", *(f"X= {x}" for x in kept), ""])


def test_an_edit_outlasts_its_row_in_a_table(collection):
    write("t.csv", "id,Genre\na,pop\nb,pop\n")
    collection.import_files("t.csv")
    collection.set("", "Genre= jazz")
    write("t.csv", "id,Genre,Key\na,pop,minor\n")
    collection.import_files("t.csv")
    assert [said(p) for p in collection.query()] == [
        [("Genre", "jazz"), ("Key", "minor")],
        [("Genre", "jazz")],
    ]


def test_undoing_a_write_spares_a_file_changed_since(edited):
    before = state(edited)
    edited.write()
    path = write("c/a.ann", "Tempo= 100\nMood= mine\n")
    assert "left as it is" in edited.undo().notes[0].cause
    assert (state(edited), path.read_text()) == (before, "Tempo= 100\nMood= mine\n")


@pytest.mark.parametrize("table_first", [True, False])
def test_the_annotation_file_gets_a_value_that_a_table_has_too(collection, table_first):
    path = write("c/a.ann", "Genre= jazz\n")
    write("c/t.csv", f"id,Genre\na,{'rock' if table_first else 'jazz'}\n")
    collection.import_files("c")
    collection.set("", "Genre= rock")
    write("c/t.csv", "id,Genre\na,rock\n")
    assert not collection.import_files("c").problems
    collection.write()
    assert (path.read_text(), said(collection.piece("a"))) == ("Genre= rock\n", [("Genre", "rock")])


def test_setting_a_label_settles_its_conflict(edited):
    write("c/a.ann", "Genre= jazz\n")
    edited.import_files("c")
    edited.set("", "Tempo= 100")
    assert edited.conflicts() == []


def test_a_ruined_file_is_not_written(edited):
    write("c/a.ann", "all lost\n")
    edited.import_files("c")
    assert edited.write().problems and edited.piece("a").value("Genre") == "jazz"


def test_an_undo_that_fails_changes_no_file_and_one_after_a_move_finds_them(edited):
    write("c/sub/b.ann", "Tempo= 1\n")
    edited.import_files("c")
    before = files("c")
    edited.set("", "Tempo= 2")
    edited.write()
    os.rename("c/sub", "away")
    with pytest.raises(musicdb.MusicdbError, match="folder is missing"):
        edited.undo()
    assert "Tempo= 2" in Path("c/a.ann").read_text()
    os.rename("away", "c/sub")
    os.rename("c", "d")
    edited.import_files("d")
    edited.undo()
    assert files("d") == before
