import os
import shutil

import pytest

from builders import sound, write


@pytest.fixture
def shelf(collection):
    for number, name in enumerate(["jazz/a", "jazz/b", "rock/a"]):
        write(f"c/{name}.ann", "Genre= same")
        sound(f"c/{name}.wav", seed=number)
    write("c/jazz/bare.ann", "Title= Bare")
    write("c/t.csv", "id,Key\njazz/a,minor\n")
    collection.import_files("c")
    collection.set("id=jazz/a", "Mood= calm")
    collection.make_split("s")
    return collection


def assert_followed(shelf, report, audio):
    assert (report.added, report.problems, report.relinked > 0) == (0, [], True)
    piece = shelf.piece("jazz/a")
    assert (piece.audio.samefile(audio), piece.value("Mood"), piece.value("Key")) == (
        True,
        "calm",
        "minor",
    )
    assert len(shelf.query("has Split.s")) == len(shelf) == 4
    assert [p.with_suffix(".wav") for p in shelf.write(f"id={piece.id}").changed] == [piece.audio]


def test_a_renamed_collection(shelf):
    os.rename("c", "d")
    write("d/jazz/bare.ann", "Title= Changed too")
    assert_followed(shelf, shelf.import_files("d"), "d/jazz/a.wav")
    assert shelf.piece("jazz/bare").value("Title") == "Changed too"


def test_a_renamed_folder_within_it(shelf):
    os.rename("c/jazz", "c/swing")
    write("c/swing/bare.ann", "Title= Changed too")
    assert_followed(shelf, shelf.import_files("c"), "c/swing/a.wav")


def test_a_renamed_and_changed_piece(shelf):
    os.rename("c/jazz/a.wav", "c/rock/new.wav")
    os.remove("c/jazz/a.ann")
    write("c/rock/new.ann", "Genre= changed")
    assert_followed(shelf, shelf.import_files("c"), "c/rock/new.wav")


def test_a_collection_moved_into_a_larger_one(shelf):
    os.renames("c", "all/old")
    assert_followed(shelf, shelf.import_files("all"), "all/old/jazz/a.wav")


def test_an_unmounted_disk_loses_nothing_to_another_with_the_same_names(shelf):
    os.rename("c", "away")
    for number, name in enumerate(["jazz/a", "jazz/b", "rock/a"]):
        write(f"other/{name}.ann", "Genre= same")
        sound(f"other/{name}.wav", seed=10 + number)
    report = shelf.import_files(["other", "c"])
    assert (report.added, report.relinked) == (3, 0)
    os.rename("away", "c")
    assert shelf.import_files("c").added == 0
    assert shelf.piece("jazz/a").audio.samefile("c/jazz/a.wav")


def test_a_copy_is_no_move(shelf):
    shutil.copytree("c/rock", "copy")
    assert shelf.import_files("copy").added == 1


def test_features_are_not_computed_again(collection, genre_folder, monkeypatch):
    shutil.copytree(genre_folder, "c")
    collection.import_files("c")
    first = collection.evaluate(target="Genre", folds=2)
    os.rename("c", "d")
    collection.import_files("d")
    monkeypatch.setattr("musicdb.features.blocks.stream", None)
    assert collection.evaluate(target="Genre", folds=2).predictions == first.predictions


def test_renumbered_and_swapped_files_keep_their_pieces(shelf):
    for ending in ("wav", "ann"):
        os.rename(f"c/jazz/b.{ending}", f"c/jazz/c.{ending}")
        os.rename(f"c/rock/a.{ending}", f"c/jazz/b.{ending}")
        os.rename(f"c/jazz/a.{ending}", f"c/rock/a.{ending}")
    assert_followed(shelf, shelf.import_files("c"), "c/rock/a.wav")
    assert [shelf.piece(name).audio.name for name in ("jazz/b", "rock/a")] == ["c.wav", "b.wav"]
    assert not [finding for finding in shelf.check().findings if finding.kind == "file"]


def test_like_annotations_without_the_audio_take_over_nothing(shelf):
    os.rename("c", "away")
    shutil.copytree("away", "other", ignore=shutil.ignore_patterns("*.wav", "*.csv"))
    assert shelf.import_files("other", prefix="other").relinked == 0


def test_an_annotation_file_renamed_and_changed_beside_its_audio(shelf):
    os.remove("c/jazz/a.ann")
    write("c/jazz/a.txt", "Genre= changed")
    assert shelf.import_files("c").added == 0
    assert shelf.piece("jazz/a").value("Genre") == "changed"
