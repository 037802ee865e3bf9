"""An import says which files have gone, and drops what came from them on request."""

import os
import shutil

import musicdb
from builders import seen, sound, state, tagged, write


def fresh():
    with musicdb.open(":memory:") as other:
        other.import_files("m")
        return seen(other)


def test_a_gone_file_is_named_and_pruned_with_its_splits_and_predictions(cli, collection):
    write("m/a.ann", "Genre= rock\n")
    write("m/b.ann", "Genre= jazz\n")
    collection.import_files("m")
    collection.sample("all", size=2)
    collection.import_files(write("p.csv", "id,Genre\nb,pop\n"), predictions="mine")
    before = state(collection)
    os.remove("m/b.ann")
    assert "1 file has gone; --prune drops" in cli("import", "m").stdout
    report = cli.json("import", "m", "--prune", "--dry-run")
    assert (report["gone"], report["pruned"], state(collection)) == (["m/b.ann"], ["b"], before)
    assert "1 pruned" in cli("import", "m", "--prune").stdout
    assert (seen(collection), collection.split("all").lost) == (fresh(), {"sample": 1})
    assert collection.import_files("m").gone == collection.status().missing == []
    collection.undo()
    assert state(collection) == before


def test_what_a_deleted_annotation_file_hid_comes_back(collection):
    tagged("m/a.flac", genre="pop", album="L")
    write("m/t.csv", "id,Key\na,C major\n")
    collection.import_files("m")
    collection.set("", "Genre= jazz")
    collection.unset("", ["Album", "Key"])
    collection.write()
    os.remove("m/a.ann")
    assert collection.import_files("m", prune=True).updated == 1
    assert seen(collection) == fresh()
    assert seen(collection)["a"][1] == ["Album= L", "Genre= pop", "Key= C major", "Length= 1"]
    assert collection.status().unwritten == collection.write().created == []


def test_a_deleted_table_leaves_unwritten_edits_until_they_are_written(collection):
    write("m/t.csv", "id,Genre\na,rock\nb,pop\nc,folk\n")
    sound("m/c.wav")
    collection.import_files("m")
    collection.add("id=a", "Mood= sad")
    os.remove("m/t.csv")
    report = collection.import_files("m", prune=True)
    assert (report.pruned, report.spared) == (["b"], ["a"])
    assert seen(collection)["a"][1] == ["Genre= rock", "Mood= sad"]
    collection.write()
    assert collection.import_files("m", prune=True).spared == []
    assert seen(collection) == fresh() and seen(collection)["a"][1] == ["Mood= sad"]


def test_a_deleted_row_that_a_split_held(collection):
    write("m/t.csv", "id,Genre\na,rock\nb,pop\n")
    collection.import_files("m")
    collection.sample("all", size=2)
    write("m/t.csv", "id,Genre\na,rock\n")
    collection.import_files("m")
    assert collection.import_files("m", prune=True).pruned == ["b"]


def test_only_the_named_folder_is_pruned_and_a_moved_file_has_not_gone(collection):
    for number, name in enumerate(["x/a", "x/b", "x/c", "y/d", "y/e"]):
        sound(f"m/{name}.wav", seed=number)
    collection.import_files("m")
    os.rename("m/x/a.wav", "m/y/a.wav")
    os.remove("m/x/b.wav")
    os.remove("m/y/d.wav")
    assert collection.import_files("m/x", prune=True).pruned == ["x/b"]
    assert collection.piece("x/a").audio.parent.name == "y"
    shutil.rmtree("m/x")
    assert collection.import_files("m", prune=True).pruned == ["x/c", "y/d"]


def test_nothing_on_an_unmounted_disk_has_gone(collection):
    for name in ["m/a", "m/mount/b", "disk/c", "n/d"]:
        write(f"{name}.ann", f"Title= {name}\n")
    os.symlink("../disk", "m/link")
    collection.import_files(["m", "n"])
    collection.sample("all", size=4)
    collection.write()
    before = state(collection)
    os.remove("m/mount/b.ann")
    os.rename("disk", "away")
    shutil.rmtree("n")
    os.mkdir("n")
    report = collection.import_files(["m", "n"], prune=True)
    assert (report.gone, [note.where for note in report.notes]) == ([], ["m/mount", "n"])
    assert state(collection) == before


def test_a_clone_without_the_audio_leaves_the_files_as_they_are(collection):
    sound("m/a.wav")
    sound("m/b.wav", pitch=900)
    write("m/x.lab", "0\t1\tintro\n")
    collection.import_files("m")
    collection.join("a", "x")
    collection.sample("all", size=2)
    collection.write()
    shutil.copytree("m", "clone", ignore=shutil.ignore_patterns("*.wav"))
    with musicdb.open(":memory:") as clone:
        clone.import_files("clone")
        assert (clone.write().changed, clone.split("all").parts) == ([], {"sample": ["a"]})
        shutil.copytree("m", "clone", dirs_exist_ok=True)
        clone.import_files("clone")
        assert clone.split("all").parts == {"sample": ["a", "b"]}
        assert clone.piece("a").audio.name == "a.wav"
