"""One piece's lines never go into the annotation file of other music."""

import os
from pathlib import Path

import pytest

from builders import files, sound, swap, write


def rock(cli, endings=("wav", "wav")):
    for number, (name, ending) in enumerate(zip("ab", endings, strict=True)):
        write(f"m/{name}.ann", "Genre= rock\n")
        if ending == "lab":
            write(f"m/{name}.lab", f"0 1 {'CD'[number]}:maj\n1 2 G:maj\n")
        else:
            sound(f"m/{name}.{ending}", seed=number, pitch=300 + 600 * number)
    cli("import", "m")


def swap_names():
    os.rename("m", "old")
    os.mkdir("m")
    for path in Path("old").iterdir():
        path.rename(Path("m", {"a": "b", "b": "a"}[path.stem] + path.suffix))


@pytest.mark.parametrize("endings", [("wav", "wav"), ("wav", "flac"), ("lab", "lab")])
def test_write_after_a_swap(cli, endings):
    rock(cli, endings)
    cli("set", "id=a", "Mood= low")
    swap_names()
    before = files("m")
    assert "import its folder again" in cli("write", status=1).stderr
    assert files("m") == before
    cli("import", "m")
    cli("write")
    assert "low" in Path("m/b.ann").read_text() and "low" not in Path("m/a.ann").read_text()


def test_no_new_file_is_made_beside_other_music(cli):
    for number, name in enumerate("abc"):
        sound(f"m/{name}.wav", seed=number)
    cli("import", "m")
    cli("set", "", "Mood= low", "--yes")
    swap("m/a.wav", "m/b.wav")
    cli("write", status=1)
    assert [path.name for path in Path("m").glob("*.ann")] == ["c.ann"]


def test_missing_audio_does_not_stop_a_write(cli):
    rock(cli)
    cli("set", "id=a", "Mood= low")
    os.remove("m/a.wav")
    cli("write")


@pytest.mark.parametrize("step", ["undo", "import and undo", "redo"])
def test_undo_and_redo_after_a_swap(cli, step):
    rock(cli)
    cli("set", "id=a", "Genre= pop")
    cli("write")
    cli("set", "", "Genre= jazz", "--yes")
    cli("write")
    if step == "redo":
        cli("undo")
        swap("m/a.wav", "m/b.wav")
    else:
        swap_names()
    before = files("m")
    if step == "import and undo":
        cli("import", "m")
    told = cli(*{"import and undo": ["undo", 2]}.get(step, [step]), status=1).stderr
    assert told.count("import its folder again") == 2 and files("m") == before


@pytest.mark.parametrize("edited", ["a", "b"])
@pytest.mark.parametrize("target", ["m/a.ann", "shared.ann"])
def test_a_file_that_two_pieces_share_through_a_link(cli, edited, target):
    write(target, "Album= Tide\n")
    for number, name in enumerate("ab"):
        sound(f"m/{name}.wav", seed=number)
        if not os.path.exists(f"m/{name}.ann"):
            os.symlink(os.path.abspath(target), f"m/{name}.ann")
    cli("import", "m")
    cli("set", f"id={edited}", "Mood= high")
    assert "symbolic link" in cli("write", status=1).stderr
    assert Path(target).read_text() == "Album= Tide\n"
    os.remove("m/b.ann")
    write("m/b.ann", "Album= Tide\n")
    cli("write")
    cli("import", "m")
    assert cli.ids("Mood=high") == [edited]
