from pathlib import Path

import pytest

import musicdb
from builders import sound, write
from musicdb import Field, UsageError


def said(collection, label="Mood", piece="a"):
    return sorted((f.annotator or "", f.value) for f in collection.piece(piece).fields(label))


def fresh(label="Mood", **options):
    with musicdb.open(":memory:", **options) as other:
        assert not other.import_files("m").problems
        return said(other, label)


def signed(name):
    return musicdb.open("musicdb.sqlite", annotator=name)


@pytest.fixture
def moods(collection):
    write("m/a.ann", "Genre= rock\nMood= dark\nMood= sad # slow {annotator: Kim}\n")
    collection.import_files("m")
    return collection


def test_a_named_edit_survives_write_import_and_undo(moods):
    before = Path("m/a.ann").read_text()
    moods.set("id=a", ["Mood@Lee= calm", "mood @ kim= tense"])
    wanted = [("", "dark"), ("Kim", "tense"), ("Lee", "calm")]
    assert said(moods) == wanted and not moods.write().problems
    assert fresh() == wanted
    assert "Mood= tense # slow {annotator: Kim}" in Path("m/a.ann").read_text()
    moods.undo(2)
    assert said(moods) == [("", "dark"), ("Kim", "sad")] and Path("m/a.ann").read_text() == before


def test_add_and_unset_by_name(moods):
    assert not moods.add("id=a", "Mood@KIM= Sad").differences
    moods.add("id=a", ["Mood@Lee= sad, calm", Field("Mood@bo@example.org", "sad")])
    moods.unset("id=a", ["Mood@Lee=sad", "Mood@kim"])
    assert said(moods) == [("", "dark"), ("Lee", "calm"), ("bo@example.org", "sad")]


def test_a_plain_set_replaces_everyone_and_says_so(moods):
    report = moods.set("id=a", "Mood= calm")
    assert said(moods) == [("", "calm")] and "Mood of Kim" in report.warnings[0]


def test_the_value_is_read_as_the_label_reads_it(moods):
    moods.set("id=a", "Title@Kim= Earth, Wind #5")
    assert moods.piece("a").fields("Title")[0].terms == ["Earth, Wind #5"]


def test_a_label_with_an_at_sign_stays_one(collection):
    write("m/a.ann", "Genre= rock\nP@10= 0.5\n")
    collection.import_files("m")
    collection.set("id=a", "P@10= 0.7")
    collection.set("id=a", "P@10@Kim= 0.9")
    assert said(collection, "P@10") == [("", "0.7"), ("Kim", "0.9")]


@pytest.mark.parametrize(
    "line",
    [
        "Mood@= a",
        "@Kim= a",
        "Mood@model:m= a",
        "Mood@K{= a",
        "Mood@A= a # {annotator: B}",
        "id@A= b",
    ],
)
def test_bad_names(moods, line):
    with pytest.raises(UsageError):
        moods.set("id=a", line)


@pytest.mark.parametrize("name", ["model:m", " Model:m", " ", 3, "a; confidence: 1"])
def test_bad_signatures(work, name):
    with pytest.raises(UsageError):
        signed(name)
    assert not Path("musicdb.sqlite").exists()


def test_signed_edits_keep_to_their_own(moods):
    with signed("Lee") as lee:
        lee.set("id=a", "Mood= warm")
        assert "names no annotator stays" in lee.set("id=a", "Mood= calm").warnings[0]
        assert said(lee) == [("", "dark"), ("Kim", "sad"), ("Lee", "calm")]
        lee.unset("id=a", "Mood")
        lee.replace_fields("a", [*lee.piece("a").annotations, "Mood= odd", "Mood@Bo= shy"])
        assert said(lee) == [("", "dark"), ("Bo", "shy"), ("Kim", "sad"), ("Lee", "odd")]


def test_the_option_the_variable_and_the_editor(moods, cli, monkeypatch):
    monkeypatch.setenv("MUSICDB_ANNOTATOR", "Lee")
    cli("set", "id=a", "Mood= calm")
    cli("set", "id=a", "Mood= shy", "--annotator", "Bo")
    cli("add", "id=a", "Mood= odd", "--annotator", "")
    cli("add", "id=a", "Mood= odd", "--annotator=model:m", status=2)
    monkeypatch.setattr(
        "musicdb.cli.edits._open_editor",
        lambda path: path.write_text(path.read_text().replace("Mood= dark", "Mood@Al= dark")),
    )
    cli("edit", "a")
    assert said(moods) == [
        ("", "odd"),
        ("Al", "dark"),
        ("Bo", "shy"),
        ("Kim", "sad"),
        ("Lee", "calm"),
    ]


def test_another_annotators_row_stays_in_its_table(collection):
    write("m/a.ann", "Genre= rock\nMood= sad # {annotator: Kim}\n")
    write("m/t.csv", "id,Mood,annotator\na,calm,Lee\n")
    collection.import_files("m")
    collection.set("id=a", "Mood@Kim= dark")
    collection.write()
    assert "Lee" not in Path("m/a.ann").read_text()
    assert fresh() == [("Kim", "dark"), ("Lee", "calm")]


def test_only_new_files_are_signed(collection):
    write("m/a.ann", "Mood= sad\nGenre= rock\n")
    collection.import_files("m")
    with signed("Kim") as kim, signed("Lee") as lee:
        assert "signed nothing" in str(kim.import_files("m").notes[0])
        write("m/b.ann", "Genre= rock\nMood= calm\nMood= odd # {annotator: Bo}\n")
        kim.import_files("m")
        write("m/b.ann", "Genre= rock\nMood= warm\nMood= odd # {annotator: Bo}\n")
        write("m/a.ann", "Mood= dark\nGenre= rock\n")
        lee.import_files("m")
        Path("m/b.ann").rename("m/c.ann")
        lee.import_files("m")
    assert said(collection) == [("", "dark")]
    assert said(collection, piece="b") == [("Bo", "odd"), ("Kim", "warm")]


def test_equal_files_of_two_annotators_and_no_tags(collection):
    sound("m/a.wav", 12)
    for name in ("Kim", "Lee"):
        write(f"m/{name}/a.lab", "0\t5\tverse\n5\t9\tchorus\n")
        with signed(name) as own:
            own.import_files(["m/a.wav", f"m/{name}"])
    assert [name for name, _ in said(collection, "Segment")] == ["Kim", "Kim", "Lee", "Lee"]
    assert said(collection, "Length")[0][0] == ""


def test_writing_into_a_signed_file(collection):
    write("m/a.ann", "Genre= rock\nMood= sad\n")
    with signed("Kim") as kim:
        kim.import_files("m")
        kim.set("id=a", "Mood= dark")
        assert not kim.write().problems
    assert Path("m/a.ann").read_text() == "Genre= rock\nMood= dark # {annotator: Kim}\n"
    assert said(collection, "Genre") == [("Kim", "rock")]
    collection.add("id=a", "Genre= jazz")
    assert not collection.write().problems
    write("m/a.ann", Path("m/a.ann").read_text() + "# read me again\n")
    collection.import_files("m")
    assert said(collection, "Genre") == fresh("Genre") == [("", "jazz"), ("Kim", "rock")]


@pytest.mark.parametrize(("first", "second"), [("Kim", None), (None, "Kim")])
def test_a_replaced_cell_stays_hidden_however_its_table_is_signed(work, first, second):
    write("m/t.csv", "id,Mood,Title\na,sad,Tide\n")
    with signed(first) as own:
        own.import_files("m")
        own.set("id=a", "Mood= calm")
        own.write()
    assert fresh(annotator=second) == [("Kim", "calm")]
