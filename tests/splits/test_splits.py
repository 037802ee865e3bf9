import random
import shutil
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from builders import sound, write
from musicdb import MusicdbError, UsageError
from musicdb.splits.assign import assign


@pytest.fixture
def many(collection):
    """200 pieces in unequal genres, by artists of unequal output."""
    rng = random.Random(1)
    for number in range(200):
        artist = int(rng.random() ** 2 * 70)
        genre = ["jazz", "blues", "rock", "rock", "classical"][artist % 5]
        drums = "DrumsOn= sample @ 0 - 1" * (number % 3 == 0)
        write(f"c/{number:03}.ann", f"Artist= Act {artist}\nGenre= {genre}\n{drums}")
    collection.import_files("c")
    return collection


def test_the_default_is_stratified_and_keeps_artists_apart(many, cli):
    cli("split", "make", "main")
    shown = cli.json("split", "show", "main")
    assert (shown["query"], shown["seed"], list(shown["parts"])) == ("", 0, ["train", "test"])
    assert sorted(shown["parts"]["train"] + shown["parts"]["test"]) == cli.ids()
    assert cli.ids("Split.main=test") == shown["parts"]["test"]
    train, test = ({many.piece(i).value("Artist") for i in ids} for ids in shown["parts"].values())
    assert not train & test
    assert list(shown["sizes"]) == ["classical", "jazz/blues", "rock/pop"]
    for sizes in shown["sizes"].values():
        assert sizes["test"] == pytest.approx(0.3 * sum(sizes.values()), abs=1)


def test_seeds_repeat_and_repeats_differ(many):
    first = many.make_split("a", seed=7, repeats=3)
    assert many.make_split("b", seed=7, repeats=3).repeats == first.repeats
    assert many.make_split("c", seed=8).parts != first.parts
    tests = [set(parts["test"]) for parts in first.repeats]
    assert len(tests[0] & tests[1]) < 0.8 * len(tests[0])
    assert set(many.query("Split.a[3]=test").ids()) == tests[2]


def test_three_parts_and_folds(many):
    parts = many.make_split("a", test=0.2, valid=0.1).parts
    assert {p: len(i) for p, i in parts.items()} == pytest.approx(
        {"train": 140, "valid": 20, "test": 40}, abs=3
    )
    folds = many.make_split("b", folds=4).parts
    assert {p: len(i) for p, i in folds.items()} == pytest.approx(
        {f"fold{n}": 50 for n in (1, 2, 3, 4)}, abs=5
    )
    assert many.check_split("a") == many.check_split("b") == []


def test_several_strata(many):
    split = many.make_split("a", test=0.5, stratify=["Genre", "has DrumsOn"], group="none")
    assert len(split.sizes) == 6
    assert all(abs(sizes["train"] - sizes["test"]) <= 1 for sizes in split.sizes.values())


def test_spellings_guests_and_recordings_join_groups(collection):
    artists = [
        "The Björk Band",
        "BJORK  BAND",
        "bjork-band, the",
        "Bjork Band feat. Lee",
        "Lee\nArtist= Kim",
    ]
    for number, artist in enumerate([*artists, "kim"]):
        write(f"c/tied{number}.ann", f"Artist= {artist}")
    shutil.copy(sound("c/tied5.wav"), "c/tied6.wav")
    for number in range(7):
        write(f"c/free{number}.ann", "Artist= Unknown" * (number % 2))
    collection.import_files("c")
    parts = collection.make_split("s", folds=8).parts
    assert sorted(parts.values())[-1] == [f"tied{number}" for number in range(7)]


def test_impossible_balance_is_said(cases, cli):
    result = cli("split", "make", "s")
    assert "rock/pop cannot be balanced" in result.stderr
    assert "1 group(s)" in cli("split", "make", "t", "Artist~salt", status=1).stderr
    assert "no piece" in cli("split", "make", "t", "Tempo=1", status=1).stderr


def test_wrong_calls_and_names(many):
    for options in (
        {"test": 1},
        {"test": 0.6, "valid": 0.5},
        {"folds": 1},
        {"folds": 3, "test": 0.2},
        {"group": "Artst"},
    ):
        with pytest.raises(UsageError):
            many.make_split("s", **options)
    first = many.make_split("s")
    assert many.make_split("s").parts == first.parts
    with pytest.raises(MusicdbError, match="overwrite=True"):
        many.make_split("S", seed=1)
    many.drop_split("s")
    assert many.splits() == []


def test_a_published_split_is_imported_and_its_leaks_found(cases, cli):
    write(
        "train_filtered.txt",
        "\ufeffjazz/01.wav\r\naudio/jazz/02.mp3\r\n\r\nclassical/01\r\nlost\r\n",
    )
    write("b.txt", "pop/01\nclassical/01\n")
    result = cli("split", "import", "pub", "train_filtered.txt", "test=b.txt", status=1)
    assert "train_filtered.txt:5: there is no piece 'lost'" in result.stderr
    assert cases.split("pub").parts["train"] == ["jazz/01", "jazz/02", "classical/01"]
    leaks = cli.json("split", "check", "pub", status=1)["leaks"]
    assert {leak["value"] for leak in leaks} == {
        "Salt and the Sea",
        "classical/01",
        "Ääni-kvartetti",
    }
    assert [row["name"] for row in cli.json("split", "list")] == ["pub"]


def test_a_published_table_has_its_parts_in_a_column(cases):
    write("s.csv", "split,track_id\ntraining,jazz/01\nvalidation,jazz/03\ntest,pop/01\n")
    parts = cases.import_split("pub", ["s.csv"]).parts
    assert parts == {"train": ["jazz/01"], "valid": ["jazz/03"], "test": ["pop/01"]}


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(1, 9), st.sampled_from("abc")), min_size=3, max_size=12))
def test_no_group_is_divided_and_no_part_is_empty(artists):
    groups = [group for group, (size, _) in enumerate(artists) for _ in range(size)]
    parts = assign(groups, [[artists[group][1]] for group in groups], [0.8, 0.1, 0.1], seed=0)
    assert set(parts) == {0, 1, 2}
    assert len(Counter(zip(groups, parts, strict=True))) == len(artists)
