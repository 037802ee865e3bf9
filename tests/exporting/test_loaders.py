"""What is exported, as the tools that it is for read it."""

import csv
import sys

import pandas
import pytest
import soundfile

import musicdb
from builders import sound, write

TIMED = """DrumsOn= sample @ 0.5 - 1.5
DrumsOn= sample @ 1.75 - 3
Onset= sample @ 2.25
Chord= C @ 0 - 1
Chord= G @ 1 - 4
"""


@pytest.fixture
def songs(collection):
    for number in range(5):
        sound(f"c/p{number}.wav", 4, seed=number)
        write(f"c/p{number}.ann", f"Genre= jazz\nTempo= 9{number} bpm\n" + TIMED * (number == 0))
    collection.import_files("c")
    return collection


@pytest.fixture
def load_dataset(work, monkeypatch):
    """Hugging Face's loader, offline. It leaves the audio as paths, as decoding needs PyTorch."""
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    monkeypatch.setenv("HF_HOME", str(work / "cache"))
    import datasets

    monkeypatch.setattr(datasets.Audio, "encode_example", lambda _, path: {"path": path})

    def load(folder):
        parts = datasets.load_dataset(folder, cache_dir=str(work / "cache"))
        return {name: part.data.to_pylist() for name, part in parts.items()}

    return load


@pytest.mark.parametrize(
    "names",
    [
        {"development": "development", "evaluation": "evaluation"},
        {"fold1": "fold1", "fold2": "fold2", "fold3": "fold3"},
        {"train": "train", "valid": "validation", "test": "test"},
        {"all": "all_", "held-out": "held_out_", "held_out": "held_out", "no": "no", "1": "1"},
    ],
)
def test_hugging_face_finds_every_part(songs, cli, load_dataset, names):
    songs.import_split("s", {part: write(f"{n}.txt", f"p{n}") for n, part in enumerate(names)})
    cli("split", "export", "s", "--as", "audiofolder", "--out", "hf")
    parts = load_dataset("hf")
    assert {name: [(row["id"], row["part"]) for row in rows] for name, rows in parts.items()} == {
        name: [(f"p{n}", part)] for n, (part, name) in enumerate(names.items())
    }
    [first], *_ = parts.values()
    assert soundfile.info(first["audio"]["path"]).duration == 4
    assert (first["DrumsOn"], first["Onset"]) == ("0.5 - 1.5 | 1.75 - 3", "2.25")
    assert first["Chord (times)"] == "C @ 0 - 1 | G @ 1 - 4"


def test_a_part_with_no_excerpt_is_not_in_the_header(songs, load_dataset):
    songs.import_split("s", [write("train.txt", "p0"), write("test.txt", "p1")])
    songs.export(out="hf", split="s", during="DrumsOn", annotations="ann")
    assert {name: len(rows) for name, rows in load_dataset("hf").items()} == {"train": 2}


def test_the_manifest_has_times_from_the_start_of_each_excerpt(songs):
    songs.add("id=p0", ["Part@Lee= b @ 0 - 4", "Part@Kim= a @ 1 - 3"])
    songs.export("id=p0", out="out", during="", window=2)
    with open("out/manifest.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    keys = ("DrumsOn", "Onset", "Chord", "Chord (times)", "Part (times)")
    assert [[row[key] for key in keys] for row in rows] == [
        [
            "0.5 - 1.5 | 1.75 - 2",
            "",
            "C | G",
            "C @ 0 - 1 | G @ 1 - 2",
            "a @ 1 - 2 (Kim) | b @ 0 - 2 (Lee)",
        ],
        ["0 - 1", "0.25", "G", "G @ 0 - 2", "a @ 0 - 1 (Kim) | b @ 0 - 2 (Lee)"],
    ]
    with musicdb.open(":memory:") as again:
        assert not again.import_files("out").problems


def test_parquet_has_numbers_and_times(songs, cli):
    songs.add("id=p1", ["Joy@Kim= 0.25", "Joy@Lee= 0.75 # unsure", "Instruments= piano, bass"])
    songs.add("id=p2", ["Disc= 007", "Vocals@Kim= (annotated) @ 0 - 2"])
    songs.import_files(
        write("c/p2.ann", "Genre= jazz\nTempo= 92\nMood= calm # {annotator: model:net}")
    )
    report = cli.json("dump", "--as", "parquet", "--out", "all.parquet")
    assert (report["pieces"], report["fields"], report["lost"]) == (5, 20, {})
    frame = pandas.read_parquet("all.parquet").set_index("id")
    assert frame["Tempo"].tolist() == [90, 91, 92, 93, 94] and frame["duration"].sum() == 20
    p0, p1, p2 = (frame.loc[name] for name in ("p0", "p1", "p2"))
    assert [(f["value"], f["start"], f["end"]) for f in (*p0["Chord"], *p0["Onset"])] == [
        ("C", 0, 1),
        ("G", 1, 4),
        (None, 2.25, 2.25),
    ]
    assert (p1["Joy"], list(p1["Instruments"])) == (0.5, ["piano", "bass"])
    assert [(f["number"], f["annotator"], f["comment"]) for f in p1["Joy (fields)"]] == [
        (0.25, "Kim", None),
        (0.75, "Lee", "unsure"),
    ]
    assert (p2["Disc"], p2["predicted"]) == ("007", "Mood")
    assert list(p2["annotated"]) == [{"label": "Vocals", "start": 0, "end": 2, "annotator": "Kim"}]


def test_parquet_of_no_piece_and_without_its_extra(songs, cli, monkeypatch):
    cli("dump", "Genre=rock", "--as", "parquet", "--out", "none")
    assert pandas.read_parquet("none/pieces.parquet").shape == (0, 2)
    assert "ending in .parquet" in cli("dump", "--as", "parquet", "--out", "a.csv", status=2).stderr
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "parquet extra" in cli("dump", "--as", "parquet", "--out", "x", status=1).stderr
