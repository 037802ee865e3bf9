"""Undoing one change alone, a piece's history, and files that change under an edit."""

import random
from pathlib import Path

import pytest

from builders import said, seen, state, write
from musicdb import MusicdbError, StaleError


@pytest.fixture
def two(collection):
    write("m/a.ann", "Genre= rock # sure\n" + "".join(f"Beat= 1 @ {n}\n" for n in range(1, 6)))
    write("m/b.ann", "Genre= jazz\n")
    collection.import_files("m")
    return collection


def times(collection):
    return sorted(field.start for field in collection.piece("a").fields("Beat"))


def move(collection, old, new):
    kept = [f for f in collection.piece("a").annotations if f.start != old]
    collection.replace_fields("a", [*kept, f"Beat= 1 @ {new}"])


def test_an_earlier_edit_of_the_same_label_is_undone_alone(cli, two):
    move(two, 2, 2.1)
    move(two, 3, 3.1)
    assert "Undid 2: edit a" in cli("undo", "--change", 2).stdout
    assert times(two) == [1, 2, 3.1, 4, 5]
    with pytest.raises(MusicdbError, match="nothing is left"):
        two.undo(change=2)
    two.undo()
    assert times(two) == [1, 2.1, 3.1, 4, 5]


def test_an_edit_is_undone_alone_after_it_was_written(two):
    two.set("", "Genre= pop")
    two.write()
    two.undo(change=2)
    two.write()
    assert Path("m/a.ann").read_text().startswith("Genre= rock # sure\nBeat")


def test_a_value_that_was_changed_again_is_shown_and_stays(two):
    two.set("", "Genre= pop")
    two.set("id=b", "Genre= folk")
    before = state(two)
    with pytest.raises(
        StaleError, match=r"Genre of b.*\n.*before it: Genre= jazz\n.*now: Genre= folk"
    ):
        two.undo(change=2)
    assert state(two) == before


def test_an_undone_acceptance_can_be_accepted_again(two):
    two.import_files(write("p.csv", "id,Mood\na,sad\n"), predictions="k")
    two.accept()
    two.set("id=b", "Tempo= 9")
    two.undo(change=3)
    assert not two.query("has Mood")
    assert two.accept().differences[0].id == "a"


@pytest.mark.parametrize("kind", ["split", "remove", "import", "predictions", "write", "taxonomy"])
def test_other_changes_are_undone_alone_and_that_can_be_undone(two, kind):
    two.set("id=b", "Mood= sad")
    before, files = seen(two), sorted(Path("m").iterdir())
    if kind == "write":
        two.import_files(write("m/t.csv", "id,Tempo\nc,9\n"))
        two.set("id=c", "Mood= sad")
        before, files = seen(two), sorted(Path("m").iterdir())
    {
        "split": lambda: two.make_split("s", test=0.5, stratify=()),
        "remove": lambda: two.remove("id=b"),
        "import": lambda: two.import_files(write("n/d.ann", "Genre= pop")),
        "predictions": lambda: two.import_files(
            write("p.csv", "id,Mood\nb,sad\n"), predictions="k"
        ),
        "write": two.write,
        "taxonomy": lambda: two.load_vocabulary(write("v.toml", '[Mood]\nkind = "list"')),
    }[kind]()
    number = two.log(1)[0].id
    two.add("id=a", "Tempo= 9")
    changed = state(two)
    two.undo(change=number)
    assert seen(two) == before | {"a": seen(two)["a"]} and two.piece("a").value("Tempo") == "9"
    assert (two.splits(), two.piece("b").predictions) == ([], ())
    assert sorted(Path("m").iterdir()) == files
    two.undo()
    assert state(two) == changed


def test_an_import_whose_pieces_were_edited_since_stays(two):
    two.set("id=b", "Mood= sad")
    with pytest.raises(StaleError, match="before change 2: set"):
        two.undo(change=1)
    with pytest.raises(MusicdbError, match="not in the log"):
        two.undo(change=9)


@pytest.mark.parametrize("seed", range(4))
def test_undoing_one_of_many_edits_gives_what_the_others_would(two, seed):
    rng = random.Random(seed)
    edits = [lambda n=n: move(two, n, n + 0.1) for n in range(1, 6)]
    edits += [lambda: two.unset("", "Genre"), lambda: two.add("", "Mood@Kim= sad"), two.write]
    rng.shuffle(edits)
    skipped = rng.choice([edit for edit in edits if edit != two.write])
    start = len(two.log())
    for edit in edits:
        if edit is not skipped:
            edit()
    wanted = seen(two)
    two.undo(len(two.log()) - start)
    for edit in edits:
        edit()
        if edit is skipped:
            number = two.log(1)[0].id
    two.undo(change=number)
    assert seen(two) == wanted


def test_the_history_of_one_piece(cli, two):
    two.set("id=b", "Genre= pop")
    two.set("id=a", "Mood= sad")
    two.write()
    write("m/b.ann", "Genre= pop\nTempo= 9\n")
    two.import_files("m")
    two.add("id=b", "Key= C")
    two.undo()
    found = [(c["id"], c["removed"], c["added"]) for c in cli.json("log", "b")]
    assert found == [
        (5, [], ["Tempo= 9"]),
        (2, ["Genre= jazz"], ["Genre= pop"]),
        (1, [], ["Genre= jazz"]),
    ]
    assert "  - Genre= jazz\n  + Genre= pop\n" in cli("log", "b").stdout


def test_a_file_that_changes_under_an_edit_is_merged_by_field(two):
    move(two, 2, 2.1)
    move(two, 4, 4.1)
    two.add("id=a", ["Tempo= 9", "Mood@Kim= sad"])
    text = Path("m/a.ann").read_text() + "Tempo= 9\nMood= calm # {annotator: Lee}\n"
    write("m/a.ann", text.replace("@ 3", "@ 3.1"))
    assert not two.import_files("m").problems
    assert times(two) == [1, 2.1, 3.1, 4.1, 5]
    assert len(two.piece("a").fields("Tempo")) == 1
    assert not two.write().problems
    assert ("Mood", "calm") in said(two.piece("a"))


@pytest.mark.parametrize(("keep", "time"), [("edit", 2.1), ("file", 1.8)])
def test_settling_a_conflict_keeps_the_other_changes_to_its_label(two, keep, time):
    move(two, 2, 2.1)
    move(two, 4, 4.1)
    for theirs in ("@ 1.9", "@ 1.8"):
        text = "Genre= rock # sure\n" + "".join(f"Beat= 1 @ {n}\n" for n in range(1, 6))
        write("m/a.ann", text.replace("@ 2", theirs).replace("@ 5", "@ 5.1"))
        assert "conflict in Beat" in two.import_files("m").problems[0].cause
    [conflict] = two.conflicts()
    assert [[f.start for f in side] for side in (conflict.edited, conflict.in_file)] == [
        [2.1],
        [1.8],
    ]
    two.resolve(keep=keep)
    assert times(two) == [1, time, 3, 4.1, 5.1]


def test_neither_side_of_a_conflict_in_git_is_read(collection):
    write("m/a.ann", "Foo= 1\n<<<<<<< HEAD\nBar= 120\n=======\nBar= 60\n>>>>>>> kim\nBaz= 2\n")
    [problem] = collection.import_files("m").problems
    assert (problem.line, "conflict" in problem.cause) == (2, True)
    assert said(collection.piece("a")) == [("Foo", "1"), ("Baz", "2")]
    assert [path.name for path in collection.status().unmerged] == ["a.ann"]


def test_a_table_with_a_conflict_in_git_stays_as_it_was_imported(collection):
    collection.import_files(write("t.csv", "id,Genre\na,rock\nb,pop\n"))
    write("t.csv", "id,Genre\n<<<<<<< HEAD\na,jazz\n=======\na,folk\n>>>>>>> kim\nb,pop\n")
    [problem] = collection.import_files("t.csv").problems
    assert (problem.line, len(collection), said(collection.piece("a"))) == (
        2,
        2,
        [("Genre", "rock")],
    )
    assert [path.name for path in collection.status().unmerged] == ["t.csv"]


@pytest.mark.parametrize("is_written", [False, True])
def test_undoing_an_edit_shows_a_tables_value_again_and_makes_no_copy(collection, is_written):
    collection.import_files(write("m/t.csv", "id,Genre\nr,rock\n").parent)
    collection.set("", "Genre= pop")
    collection.write() if is_written else collection.set("", "Mood= calm")
    collection.undo(change=2)
    collection.write()
    write("m/t.csv", "id,Genre\nr,jazz\n")
    collection.import_files("m")
    assert [field.value for field in collection.piece("r").fields("Genre")] == ["jazz"]


def test_a_restored_value_returns_to_its_place(collection):
    path = write("m/a.ann", text := "Genre= rock\nGenre= jazz\nTitle= t\n")
    collection.import_files("m")
    collection.unset("", "Genre=rock")
    collection.write()
    collection.undo(change=2)
    assert collection.piece("a").value("Genre") == "rock"
    collection.write()
    assert path.read_text() == text


def test_what_a_later_change_has_built_on_is_refused_in_words(two):
    two.set("id=b", "Tempo= 2")
    two.join("a", "b")
    with pytest.raises(StaleError, match="before change 3"):
        two.undo(change=2)
    two.undo()
    two.remove("id=b")
    number = two.log(1)[0].id
    two.import_files("m")
    with pytest.raises(StaleError, match="cannot be undone"):
        two.undo(change=number)


def test_a_file_with_gits_markers_is_not_written(collection):
    collection.import_files(write("a.ann", "Title= t\n<<<<<<< a\nTempo= 1\n=======\n>>>>>>> b\n"))
    collection.set("", "Tempo= 9")
    assert "git has marked a conflict" in collection.write().problems[0].cause


def test_the_merge_driver_knows_the_folders_vocabulary(cli):
    files = [
        write(name, f"Title= a\n{more}")
        for name, more in (("b", ""), ("o", "Aura= x\n"), ("t", "Aura= y\n"))
    ]
    write(".musicdb/vocabulary.toml", '[Aura]\nkind = "list"')
    cli("merge", *files)
    assert files[1].read_text() == "Title= a\nAura= x\nAura= y\n"
    cli("merge", files[0], files[1], write("t", "Title= b\n"))
    assert (
        "conflict in Title"
        in cli("merge", files[0], files[1], write("t", "Title= c\n"), status=1).stderr
    )
