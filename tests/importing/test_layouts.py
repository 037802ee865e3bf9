"""Layout files, and the summary from which they are written."""

import os
import shutil

import pytest

import musicdb
from builders import said, seen, sound, write
from data_sets import SETS, build

LAYOUT = """
[[files]]
glob = "ref/*.txt"
columns = ["start", "duration", "label"]
label = "Playing"
annotator = "Ann"
unit = "ms"
id = "ref-{number}-*"
piece = "song{number:2}"
values = { v = "violin" }

[[files]]
glob = "index.csv"
id_column = "key"
map = { feel = "Mood", n = "" }

[[files]]
glob = "old/**"
format = "skip"
"""


@pytest.fixture
def mixed(work):
    sound("m/audio/song07.wav", 2)
    write("m/ref/ref-7-final.txt", "500\t250\tv\n")
    write("m/index.csv", "n,key,feel\n1,song07,calm\n")
    write("m/old/deep/song07.lab", "0\t1\tstale\n")


def is_read_right(collection):
    [piece] = collection.query()
    assert sorted(said(piece)) == [
        ("Length", "2"),
        ("Mood", "calm"),
        ("Playing", "violin", 0.5, 0.75),
    ]
    return [field.annotator for field in piece.annotations if field.span] == ["Ann"]


def test_a_folder_with_a_layout_needs_no_option_anywhere(mixed, collection):
    write("m/musicdb.toml", LAYOUT)
    assert collection.import_files("m").layouts == ["Used the layout m/musicdb.toml."]
    assert is_read_right(collection)
    shutil.copytree("m", "elsewhere/copy")
    with musicdb.open("colleague.sqlite") as colleague:
        colleague.import_files("elsewhere")
        assert is_read_right(colleague)


def test_a_named_layout_is_remembered(mixed, collection):
    collection.import_files("m", layout=write("mine.toml", LAYOUT))
    os.remove("mine.toml")
    write("m/ref/ref-7-final.txt", "500\t250\tv\n\n")
    assert collection.import_files("m").problems == []
    assert is_read_right(collection)


def test_a_corrected_layout_reads_unchanged_files_again(mixed, collection):
    write("m/musicdb.toml", LAYOUT.replace('"ms"', '"cs"').replace("violin", "viola"))
    collection.import_files("m")
    write("m/musicdb.toml", LAYOUT)
    collection.import_files("m")
    assert is_read_right(collection)


def test_what_write_saves_comes_back_under_a_layout(mixed, collection):
    write("m/musicdb.toml", LAYOUT)
    collection.import_files("m")
    collection.set("", "Mood= sad")
    collection.write()
    with musicdb.open("fresh.sqlite") as fresh:
        fresh.import_files("m")
        assert seen(fresh) == seen(collection)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[files]\n", "not TOML"),
        ('glob = "*"', "[[files]]"),
        ('[[files]]\nlabel = "X"', "rule 1: it needs a glob"),
        ('[[files]]\nglob = "*"\nlable = "X"', "no key 'lable'"),
        ('[[files]]\nglob = "*"\nunit = "min"', "unit is one of"),
        ('[[files]]\nglob = "*"\ncolumns = "a,b"', "columns is a list"),
        ('[[files]]\nglob = "*"\nid = "{a}"\npiece = "{b}"', "names 'b'"),
    ],
)
def test_a_faulty_layout_stops_the_import(mixed, cli, text, cause):
    write("m/musicdb.toml", text)
    error = cli("import", "m", status=1).stderr
    assert "m/musicdb.toml: " in error and cause in error
    assert not os.path.exists("musicdb.sqlite")


def test_a_known_set_is_named_and_can_be_read_plainly(work, cli):
    build("set", *SETS["GTZAN with rhythm"][:2])
    assert "Read it as GTZAN" in cli("import", "set").stdout
    assert len(cli.ids("has Genre")) == 3
    assert "GTZAN" not in cli("import", "set", "--layout", "none").stdout
    assert cli.ids("has Genre") == []


def test_a_dry_run_shows_each_family_and_writes_its_guesses(work, cli):
    build("set", *SETS["MDB Drums"][:2])
    shown = cli(
        "import", "set", "--dry-run", "--layout=none", "--write-layout", "guess.toml"
    ).stdout
    assert (
        "annotations/class/*_class.txt: 2 label tracks, as Hit, columns time,label, "
        "joined by {id}_class to {id}_mix\n"
        "    Hit= KD @ 0.01\n"
    ) in shown
    assert not os.path.exists("musicdb.sqlite")
    write("set/musicdb.toml", (work / "guess.toml").read_text().replace('"Hit"', '"Stroke"'))
    cli("import", "set")
    assert len(cli.ids("Stroke=KD and has Beat")) == 2
    assert "exists" in cli("import", "set", "--write-layout", "guess.toml", status=1).stderr


def test_two_tracks_with_one_label_are_told_of(collection):
    sound("m/x.wav")
    for name in ("ann", "bob"):
        write(f"m/x.{name}.lab", "0\t1\tintro\n")
    [note] = collection.import_files("m").notes
    assert "both give their piece Segment" in note.cause
