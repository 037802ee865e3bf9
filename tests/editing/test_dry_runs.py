"""A dry run of join, part, undo or redo gives the real result, and changes nothing."""

from pathlib import Path

import pytest

from builders import contents, files, sound, state, write
from musicdb import MusicdbError, StaleError


@pytest.fixture
def edited(collection):
    """Its changes are an import (1), an edit (2), a write (3), a join (4) and another edit (5)."""
    write("m/a.ann", "Genre= rock\n")
    write("m/b.ann", "Genre= jazz\n")
    write("m/notes.lab", "0\t1\tintro\n")
    sound("m/a.wav")
    sound("m/x.wav", pitch=900)
    collection.import_files("m")
    collection.set("id=a", "Mood= calm")
    collection.write()
    collection.join("x", "notes")
    collection.set("id=b", "Tempo= 90")
    return collection


def everything(collection):
    return contents(collection.path), files("m"), state(collection)


def assert_previewed(collection, method, *args, **options):
    before = everything(collection)
    preview = getattr(collection, method)(*args, **options, dry_run=True)
    assert everything(collection) == before
    assert preview.to_json() == getattr(collection, method)(*args, **options).to_json()
    assert everything(collection) != before
    return preview


@pytest.mark.parametrize(
    ("method", "args", "options"),
    [
        ("join", ["b", "x"], {}),
        ("join", ["b"], {"files": "m/a.wav"}),
        ("part", ["x"], {}),
        ("part", ["a"], {"files": "m/a.wav"}),
        ("undo", [], {}),
        ("undo", [5], {}),
        *(("undo", [], {"change": number}) for number in (3, 4, 5)),
    ],
)
def test_a_dry_run_gives_the_real_result(edited, method, args, options):
    assert assert_previewed(edited, method, *args, **options).to_json()


def test_an_earlier_edit_alone(edited):
    edited.set("id=a", "Tempo= 60")
    assert [change.id for change in assert_previewed(edited, "undo", change=5).changes] == [5]


def test_a_dry_run_keeps_what_can_be_redone(edited):
    edited.undo(3)
    edited.join("a", "b", dry_run=True)
    assert len(assert_previewed(edited, "redo", 3).changes) == 3


def test_a_dry_run_names_a_file_that_would_stay(edited):
    write("m/a.ann", "Genre= folk\n")
    [note] = assert_previewed(edited, "undo", 3).notes
    assert Path(note.where).name == "a.ann"


def test_a_dry_run_fails_as_the_real_one_would(edited):
    with pytest.raises(MusicdbError, match="nothing to redo"):
        edited.redo(dry_run=True)
    with pytest.raises(StaleError):
        edited.undo(only=2, dry_run=True)
    with pytest.raises(MusicdbError, match="nothing would be left"):
        edited.part("b", files="m/b.ann", dry_run=True)


def test_the_commands(edited, cli):
    edited.undo()
    before = everything(edited)
    assert cli("join", "a", "b", "--dry-run").stdout == "Would join b to a.\n"
    assert cli("part", "x", "--dry-run").stdout == "Would part notes from x.\n"
    assert (
        cli("undo", "2", "--dry-run").stdout == "Would undo 4: join x notes\nWould undo 3: write\n"
    )
    assert cli("redo", "--dry-run").stdout.startswith("Would redo 5: set")
    assert cli.json("part", "x", "--dry-run")["id"] == "notes"
    assert everything(edited) == before
