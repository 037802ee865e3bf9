"""After ``write``, the folder alone gives the collection, in a new database or in a clone's."""

import os
import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

import musicdb
from builders import files, seen, sound, swap, write


def whole(collection):
    """All that a folder must carry."""
    pieces = {
        name: (audio and audio.name, said) for name, (audio, said) in seen(collection).items()
    }
    splits = {name: collection.split(name).to_json() for name in collection.splits()}
    for split in splits.values():
        split["parts"] = [{p: sorted(ids) for p, ids in r.items()} for r in split.pop("repeats")]
    trees = [collection.taxonomy(name) for name in ("genre", "instrument")]
    return pieces, splits, collection.vocabulary(), trees


def fresh(folder="m", **options):
    with musicdb.open(":memory:", jobs=1) as other:
        assert other.import_files(folder, **options).problems == []
        assert other.status().unwritten_files == other.status().unrecorded == []
        return whole(other)


def pull(source="m", target="clone"):
    """Touches only the files that differ, as git does."""
    new, old = files(source), files(target)
    for name in old.keys() - new.keys():
        Path(target, name).unlink()
    for name in (name for name in new if new[name] != old.get(name)):
        write(Path(target, name), new[name])


@pytest.fixture
def ours(collection):
    for name in "abcd":
        write(f"m/{name}.ann", f"Artist= {name}\nGenre= rock\n")
    collection.import_files("m")
    write("list.csv", "id,split\nb,train\na,train\nc,test\nd,test\n")
    collection.import_split("main", ["list.csv"])
    return collection


@pytest.fixture
def theirs(ours):
    ours.write()
    pull()
    with musicdb.open("clone.sqlite", jobs=1) as other:
        other.import_files("clone")
        yield other


MAIN = Path("m/.musicdb/main.split")
LINES = "a\ttrain\nb\ttrain\nc\ttest\nd\ttest\n"


def test_write_saves_splits_and_definitions_and_undo_takes_them_back(ours):
    ours.load_vocabulary(write("v.toml", '[Mood]\nvalues = ["calm"]\n'))
    ours.load_taxonomy("genre", write("g.txt", "# ours\nchiptune\n  bitpop"))
    ours.load_taxonomy("genre", write("g.txt", "  polska"))
    ours.load_taxonomy("instrument", write("i.txt", "kantele"), replace=True)
    names = ["genre.taxonomy", "instrument.taxonomy", "main.split", "vocabulary.toml"]
    before = files("m")
    assert [path.name for path in ours.status().unwritten_files] == names
    assert [path.name for path in ours.write(dry_run=True).created] == names
    assert (ours.write("id=a").created, files("m")) == ([], before)
    ours.write()
    header = '# musicdb parts: ["train", "test"]\n# musicdb files: ["list.csv"]\n'
    assert MAIN.read_text() == header + LINES
    assert files("m")[".musicdb/genre.taxonomy"] == b"# ours\nchiptune\n  bitpop\npolska\n"
    assert fresh() == whole(ours)
    assert ours.status().unwritten_files == ours.import_files("m").loaded == []
    ours.undo()
    assert (files("m"), len(ours.status().unwritten_files)) == (before, 4)


def test_a_dropped_split_leaves_the_folder_and_the_clone(ours, theirs):
    ours.drop_split("main")
    assert ours.import_files("m").loaded == ours.splits() == []
    assert [path.name for path in ours.write().deleted] == ["main.split"]
    pull()
    assert (theirs.import_files("clone").dropped, theirs.splits()) == (["split main"], [])
    theirs.undo()
    assert theirs.splits() == ["main"]
    ours.undo()
    assert MAIN.read_text().endswith(LINES)


@pytest.mark.parametrize("keep", ["file", "database"])
def test_an_unwritten_change_is_not_overwritten(ours, theirs, keep):
    ours.load_taxonomy("genre", write("g.txt", "chiptune"))
    ours.write()
    pull()
    theirs.load_taxonomy("genre", write("g.txt", "polska"))
    [problem] = theirs.import_files("clone").problems
    assert "`musicdb taxonomy reset genre`" in problem.cause
    assert "has changed since" in theirs.write().problems[0].cause
    assert files("clone") == files("m")
    if keep == "file":
        theirs.load_taxonomy("genre", None)
    else:
        os.remove("clone/.musicdb/genre.taxonomy")
    assert theirs.import_files("clone").problems == theirs.write().problems == []
    word = "chiptune" if keep == "file" else "polska"
    assert files("clone")[".musicdb/genre.taxonomy"] == f"{word}\n".encode()
    assert theirs.taxonomy("genre").endswith(f"\n{word}\n")


def test_changes_to_different_pieces_of_a_split_merge(ours):
    ours.write()
    ours.join("a", "b")
    write(MAIN, MAIN.read_text().replace("c\ttest", "c\ttrain").replace("\n", "\r\n"))
    assert ours.import_files("m").problems == []
    assert ours.split("main").parts == {"train": ["a", "c"], "test": ["d"]}
    ours.write()
    assert MAIN.read_bytes().endswith(b"\r\na\ttrain\r\nc\ttrain\r\nd\ttest\r\n")


def test_a_piece_that_is_not_here_keeps_its_line_and_gets_its_part_back(ours):
    ours.write()
    ours.remove("id=d")
    assert (ours.write().changed, ours.split("main").lost) == ([], {"test": 1})
    ours.import_files("m")
    assert (ours.split("main").parts["test"], ours.split("main").lost) == (["c", "d"], {})


def test_each_folder_gets_its_own_pieces_without_the_prefix(ours):
    write("n/a.ann", "Artist= e\n")
    ours.import_files("n", prefix="new")
    write("list.csv", "id,split\nb,train\nnew/a,test\n")
    ours.import_split("main", ["list.csv"], overwrite=True)
    ours.write()
    assert MAIN.read_text().endswith("]\nb\ttrain\n")
    assert files("n")[".musicdb/main.split"].endswith(b"]\na\ttest\n")
    with musicdb.open(":memory:") as other:
        other.import_files("m")
        other.import_files("n", prefix="new")
        assert whole(other) == whole(ours)


def test_a_folder_that_was_imported_after_its_subfolder(collection):
    write("m/jazz/a.ann", "Genre= jazz\n")
    write("m/b.ann", "Genre= rock\n")
    collection.import_files("m/jazz")
    collection.import_files("m")
    collection.sample("all", size=2)
    collection.write()
    assert fresh() == whole(collection)


def test_odd_names_and_ids_come_back(collection):
    ids = ["#1", '"q"', "<<<<<<< x", "é\u00a0ü", "a b"]
    write(
        "m/t.csv",
        "id,Genre\n" + "".join(f'"{i.replace(chr(34), 2 * chr(34))}",rock\n' for i in ids),
    )
    collection.import_files("m")
    for name in ["con", "_con", "x.", "音" * 99, "音" * 100]:
        collection.make_split(name, folds=2, repeats=2)
    assert len(collection.write().created) == 5
    assert fresh() == whole(collection)


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("main.split", "a\ttrain\n<<<<<<< HEAD\n", 2, "git has marked a conflict"),
        ("main.split", "a train\n", 1, "expected an id, a tab"),
        ("main.split", "# musicdb group: 3\n", 1, "group must be"),
        ("main.split", '"a\ttrain\n', 1, "is not JSON"),
        ("my own.split", "a\ttrain\n", None, "a split's name is"),
        ("genre.taxonomy", "a\n    b\n  c\n", 3, "the indentation"),
        ("vocabulary.toml", "[Mood\n", None, "this is not TOML"),
    ],
)
def test_a_faulty_file_changes_nothing(ours, name, text, line, cause):
    ours.write()
    before = whole(ours)
    write(f"m/.musicdb/{name}", text)
    [problem] = ours.import_files(f"m/.musicdb/{name}").problems
    assert (Path(problem.where).name, problem.line) == (name, line)
    assert cause in problem.cause and whole(ours) == before


def test_pieces_that_a_pattern_joins_need_no_files(collection):
    for number in range(1, 4):
        sound(f"m/audio/song_{number:03}.wav", seed=number)
    write("m/t.csv", "id,Genre\n001,rock\n002,pop\n003,jazz\n")
    assert collection.import_files("m").added == 3
    assert collection.write().created == []


def step(collection, rng):
    ids = [*collection.query().ids()]
    one, other = rng.sample(ids, 2) if ids[1:] else ids * 2
    query, number = f'id="{one}"', rng.randrange(100)
    path = rng.choice(sorted(p for p in Path("m").glob("[!.]*")))
    actions = [
        lambda: collection.set(query, f"Genre= g{number}"),
        lambda: collection.add(query, f"Mood= m{number}"),
        lambda: collection.unset(query, ["Genre"]),
        lambda: collection.join(one, other),
        lambda: collection.join(one, files=path),
        lambda: collection.part(one),
        lambda: collection.part(one, files=path),
        lambda: collection.part(path.stem, files=path),
        lambda: collection.make_split(f"s{number % 2}", folds=2, seed=number, overwrite=True),
        lambda: collection.drop_split(f"s{number % 2}"),
        lambda: collection.load_taxonomy("genre", write("g.txt", f"g{number}")),
    ]
    with suppress(musicdb.MusicdbError):
        rng.choice(actions)()


@pytest.mark.parametrize("seed", range(int(os.environ.get("MUSICDB_EXAMPLES", "8"))))
def test_random_changes_reach_a_new_database_and_a_clone(collection, seed):
    rng = random.Random(seed)
    for number, name in enumerate("abc"):
        sound(f"m/{name}.wav", seconds=0.3, pitch=300 + 200 * number, seed=number)
    for name in "ad":
        write(f"m/{name}.ann", f"Genre= rock\nComposer= {name}\n")
    write("m/b.lab", "0\t0.1\tintro\n0.1\t0.2\tverse\n")
    write("m/t.csv", "id,Genre\nc,pop\ne,folk\nf,soul\n")
    collection.import_files("m")
    shutil.copytree("m", "clone")
    with musicdb.open(":memory:", jobs=1) as clone:
        clone.import_files("clone")
        for _ in range(3):
            for _ in range(4):
                step(collection, rng)
            assert collection.write().problems == []
            assert fresh() == whole(collection)
            pull()
            assert clone.import_files("clone", prune=True).problems == []
            assert whole(clone) == whole(collection)
            assert clone.write().changed == [] and files("clone") == files("m")


def test_ids_that_went_round_are_found_when_subfolders_are_imported_in_turn(collection):
    """The audio has changed places, and the files that record its ids have stayed."""
    places = [
        sound(f"m/{name}.wav", seed=n, pitch=300 * (n + 1))
        for n, name in enumerate(["a/1", "b/2", "b/3"])
    ]
    collection.import_files("m")
    for _ in range(2):
        swap(places[0], places[1])
        swap(places[1], places[2])
        collection.import_files("m")
        collection.write()
    for order in ("ab", "ba"):
        with musicdb.open(":memory:") as other:
            other._store.folders.add(Path("m").resolve(), "")
            for part in order:
                other.import_files(f"m/{part}")
            assert sorted(map(repr, seen(other).values())) == sorted(
                map(repr, seen(collection).values())
            )
