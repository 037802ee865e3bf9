from collections import Counter

import pytest

import musicdb
from builders import write

# Bo alone plays jazz, and also plays rock.
PIECES = [("rock", f"Act {n // 2}") for n in range(12)] + [("rock", "Bo")] * 4
PIECES += [("jazz", "Bo")] * 3 + [("classical", f"Quartet {n}") for n in range(5)]


@pytest.fixture
def records(collection):
    for number, (genre, artist) in enumerate(PIECES):
        write(f"c/{number:02}.ann", f"Genre= {genre}\nArtist= {artist}")
    write("c/unknown.ann", "Title= Untitled")
    collection.import_files("c")
    return collection


def drawn(collection, name, label):
    return Counter(piece.value(label) for piece in collection.query(f"Split.{name}=sample"))


def test_a_seed_repeats_a_sample(records):
    one, same, other = (
        records.sample(f"s{n}", size=8, seed=seed).parts for n, seed in enumerate([1, 1, 2])
    )
    assert one == same != other and len(one["sample"]) == 8


@pytest.mark.parametrize("seed", range(8))
def test_an_artist_goes_to_the_class_that_has_no_other(records, seed):
    records.sample("s", size=9, balance="Genre", max_per={"Artist": 1}, seed=seed)
    assert drawn(records, "s", "Genre") == {"rock": 4, "classical": 4, "jazz": 1}
    assert max(drawn(records, "s", "Artist").values()) == 1


def test_it_says_why_it_falls_short(records, cli):
    told = cli("sample", "s", "--size", 20, "--balance", "Genre", "--max-per", "Artist=1").stderr
    assert "has 12 piece(s), not 20" in told and "at most 1 for each Artist" in told
    assert "jazz/blues has 1, of 3" in told and "left out 1 piece(s) with no Genre" in told
    assert "only 3 can be drawn" in cli("sample", "t", "Genre=jazz", "--size", 4).stderr
    assert not cli("sample", "u", "has Genre", "--size", 9, "--balance", "Genre").stderr


def test_a_sample_travels_in_a_bundle(records, cli):
    parts = records.sample("s", size=5).parts
    cli("bundle", "--out", "b.zip")
    with musicdb.open(":memory:") as other:
        other.import_files("b.zip")
        assert other.split("s").parts == parts


def test_a_sample_is_no_train_and_test(genres, cli):
    genres.sample("s", size=12, balance="Genre")
    told = cli("evaluate", "--target", "Genre", "--split", "s", status=1).stderr
    assert "Split.s=sample" in told
