"""An excerpt for each match, with its own annotations."""

import csv

import pytest
import soundfile

import musicdb
from builders import said, sound, write

SONG = """Artist= Ada
Segment= verse @ 0 - 2
Segment= chorus @ 2 - 5
Segment= chorus @ 5 - 8
Chord= C:maj @ 0 - 3
Chord= G:maj @ 3 - 8
""" + "\n".join(f"Beat= {n % 2 + 1} @ {n}" for n in range(8))


@pytest.fixture
def song(collection):
    sound("c/song.wav", 8)
    write("c/song.ann", SONG)
    collection.import_files("c")
    return collection


def test_touching_matches_are_joined_unless_each_is_asked_for(song):
    joined = song.export(out="joined", during="Segment=chorus")
    assert [(e.start, e.end) for e in joined.excerpts] == [(2, 8)]
    apart = song.export(out="apart", during="Segment=chorus", each=True)
    assert [soundfile.info(e.file).duration for e in apart.excerpts] == [3, 3]
    with open(apart.manifest, encoding="utf-8") as file:
        assert [row["Chord"] for row in csv.DictReader(file)] == ["C:maj | G:maj", "G:maj"]


@pytest.mark.parametrize("kind", ["ann", "jams", "lab"])
def test_annotations_are_cut_to_the_excerpt_and_timed_from_its_start(song, cli, kind):
    cli("export", "--during", "first(Segment=chorus)", "--annotations", kind, "--out", "out")
    with musicdb.open(":memory:") as other:
        other.import_files(f"out/song_2-5.{kind}")
        [piece] = other.query()
    assert sorted(field for field in said(piece) if field[2:]) == [
        ("Beat", "1", 0, 0),
        ("Beat", "1", 2, 2),
        ("Beat", "2", 1, 1),
        ("Chord", "C:maj", 0, 1),
        ("Chord", "G:maj", 1, 3),
        ("Segment", "chorus", 0, 3),
    ]
    assert (piece.value("Artist") == "Ada") is (kind != "lab")


def test_points_get_a_hint_and_its_advice_can_be_taken_at_once(song, cli):
    assert "`between(Beat=1)`" in cli("export", "--during", "Beat=1", "--out", "out").stderr
    bars = ["export", "--during", "between(Beat=1)", "--each", "--out", "out"]
    assert "3 excerpts" in cli(*bars).stdout
    assert "exists" in cli(*bars, status=1).stderr


def test_an_annotation_file_is_not_replaced_unasked(song, cli):
    write("out/song_2-8.ann", "Mood= mine")
    asked = ["export", "--during", "Segment=chorus", "--annotations", "ann", "--out", "out"]
    assert "song_2-8.ann exists" in cli(*asked, status=1).stderr
