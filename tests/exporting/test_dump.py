import csv
import json
import shutil
from collections import Counter
from pathlib import Path

import jams
import mir_eval
import openpyxl
import pytest

import musicdb
from builders import FIXTURES, sound, write
from musicdb import MusicdbError


@pytest.fixture
def mixed(cases):
    shutil.copytree(FIXTURES / "foreign", "foreign")
    shutil.copy(FIXTURES / "annotations" / "every-row.ann", "foreign")
    write("foreign/odd.ann", 'Title= -2+3\nTitle= \'=quoted\nNote= @SUM(A1)\nX= "a#b" @ 1-2 # why')
    assert not cases.import_files("foreign").problems
    return cases


def fields(collection, keep=lambda field: True):
    return Counter(
        (p.id, f.label, f.value, f.span)
        for p in collection.query()
        for f in p.annotations
        if keep(f)
    )


def imported(path, **options):
    collection = musicdb.open(":memory:")
    assert not collection.import_files(path, **options).problems
    return collection


@pytest.mark.parametrize(
    ("kind", "out", "holds"),
    [
        ("ann", "out", lambda field: True),
        ("jams", "out", lambda field: True),
        ("table", "out.jsonl", lambda field: True),
        *[(kind, "out", lambda field: field.span) for kind in ("audacity", "lab", "events")],
        *[("table", out, lambda field: not field.span) for out in ("out", "t.tsv", "t.xlsx")],
    ],
)
def test_what_is_dumped_imports_again_and_the_rest_is_told(mixed, kind, out, holds):
    report = mixed.dump(as_format=kind, out=out)
    assert fields(imported(out)) == fields(mixed, holds)
    lost = Counter(key[1] for key in (fields(mixed) - fields(mixed, holds)).elements())
    if kind == "table" and out != "out.jsonl":
        lost["Mood"] += 1  # a cell has no quotes to protect the comma in its first term
    assert report.lost == +lost


def test_details_survive_or_are_told(mixed, cli):
    for kind in ("jams", "events", "ann"):
        assert not mixed.dump("id in (two, odd)", as_format=kind, out=kind).simplified
        again = imported(kind)
        assert {f.annotator: f.confidence for f in again.piece("two").fields("Segment")} == {
            "A": 0.5,
            "B": None,
        }
        assert again.piece("odd").fields("X")[0].comment == "why"
    errors = cli("dump", "id=two", "--as", "lab", "--out", "lab").stderr
    assert "lab cannot hold 4 fields: Artist (1)" in errors
    errors = cli("dump", "id=two", "--as", "lab", "--label", "Segment", "--out", "plain").stderr
    assert "the annotator of 2 fields" in errors


def test_audacitys_own_file_comes_back_as_it_was(mixed):
    mixed.dump("id=audacity", as_format="audacity", out="a.txt")
    assert Path("a.txt").read_text("utf-8").startswith("0\t1.5\tentrée\n\\\t100\t2500.5\n1.5\t")


def test_the_jams_package_loads_ours(mixed):
    files = mixed.dump(as_format="jams", out="out").files
    loaded = {file.stem: jams.load(str(file), validate=True, strict=True) for file in files}
    assert loaded["two"].file_metadata.artist == "Åsa Lindé"
    assert [a.namespace for a in loaded["two"].annotations] == [
        *["segment_open"] * 2,
        "beat",
        "tag_open",
    ]
    assert loaded["chords"].search(namespace="chord")[0].data[1].value == "F#:min"


def test_mir_eval_loads_our_labs(mixed):
    mixed.dump("has Chord", as_format="lab", out="out", labels="Chord")
    intervals, labels = mir_eval.io.load_labeled_intervals("out/chords.lab")
    assert (intervals[2].tolist(), labels[2]) == ([1.5, 3.25], "C:maj(9,11)")
    assert mir_eval.chord.evaluate(intervals, labels, intervals, labels)["root"] == pytest.approx(1)
    mixed.dump("id=jazz/02", as_format="lab", out="one.lab", labels="Tempo")
    assert mir_eval.io.load_labeled_intervals("one.lab")[1] == ["60", "120"]


def test_no_cell_is_a_formula(mixed):
    mixed.dump(as_format="table", out="t.csv")
    with open("t.csv", encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert "'=1+1" in cells and not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
    mixed.dump(as_format="table", out="t.xlsx")
    cells = [cell for row in openpyxl.load_workbook("t.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value in ("=1+1", "00601")} == {"s"}


def test_dumps_stay_inside_and_overwrite_nothing(collection, work):
    write("t.csv", "id,Genre\n../../up,jazz\n/abs,rock\n")
    write("c/a.ann", "Genre= pop # keep")
    collection.import_files(["t.csv", "c"])
    report = collection.dump(as_format="ann", out="x/y/out")
    assert all(file.resolve().is_relative_to(work / "x/y/out") for file in report.files)
    assert report.renamed == ["../../up", "/abs"]
    with pytest.raises(MusicdbError, match="overwrite=True"):
        collection.dump(as_format="ann", out="x/y/out")
    with pytest.raises(MusicdbError, match="part of the collection"):
        collection.dump(as_format="ann", out="c", overwrite=True)


def test_a_split_exports_as_lists_that_import_again(genres, cli):
    split = genres.make_split("s", valid=0.25, test=0.25)
    cli("split", "export", "s", "--out", "lists")
    assert genres.import_split("t", sorted(Path("lists").iterdir())).parts == split.parts


def test_a_split_exports_as_an_audiofolder_that_imports_again(genres, cli):
    split = genres.make_split("s")
    cli("split", "export", "s", "--as", "audiofolder", "--out", "hf")
    for part, ids in split.parts.items():
        with open(f"hf/{part}/metadata.csv", encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        assert [row["id"] for row in rows] == ids and "Genre" in rows[0]
        assert all(Path("hf", part, row["file_name"]).is_file() for row in rows)
    again = imported("hf")
    assert (len(again), len(again.query("Genre=jazz")), len(list(again.query().paths()))) == (
        24,
        8,
        24,
    )


@pytest.mark.parametrize("ids", [("000003", "000010"), ("3", "1e5"), ("-xY_z", "NA")])
def test_ids_stay_text_in_an_audiofolder(collection, cli, ids):
    for seed, (name, more) in enumerate(
        zip(ids, ["Tempo= 96\nDisc= 07", "Tempo= 96.5"], strict=True)
    ):
        write(f"c/{name}.ann", more)
        sound(f"c/{name}.wav", seed=seed)
    collection.import_files("c")
    collection.import_split("s", [write("train.txt", ids[0]), write("test.txt", ids[1])])
    write("hf/train/metadata.csv", "file_name\nold.wav\n")
    cli("split", "export", "s", "--as", "audiofolder", "--out", "hf", "--overwrite")
    assert not list(Path("hf").glob("*/*.csv"))
    rows = [
        json.loads(Path("hf", part, "metadata.jsonl").read_text()) for part in ("train", "test")
    ]
    assert [(row["id"], row["Disc"], repr(row["Tempo"])) for row in rows] == [
        (ids[0], "07", "96.0"),
        (ids[1], "", "96.5"),
    ]
    assert Path("hf/train", rows[0]["file_name"]).is_file()
    again = imported("hf")
    assert (len(again), len(list(again.query("Tempo>90").paths()))) == (2, 2)
