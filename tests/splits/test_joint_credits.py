import csv

import pytest

from builders import tagged, write


def table(collection, rows, header=("Artist", "Album")):
    with open("pieces.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["id", *header, "Genre"])
        for number, row in enumerate(rows):
            cells = [row, ""] if isinstance(row, str) else row
            writer.writerow([f"p{number}", *cells, "rock"])
    assert not collection.import_files("pieces.csv").problems


def leaks(collection, rows):
    """What the first piece shares with the others."""
    table(collection, rows)
    write("train.txt", "p0\n")
    write("test.txt", "\n".join(f"p{number}" for number in range(1, len(rows))))
    collection.import_split("s", ["train.txt", "test.txt"])
    return {(leak.label, leak.value) for leak in collection.check_split("s")}


@pytest.mark.parametrize(
    "joiner", [" & ", ", ", " and ", " with ", "/", " / ", " x ", " + ", " w/ "]
)
@pytest.mark.parametrize(("first", "second"), [("Ada Vale", "Bo Renn"), ("Ada", "Renn")])
def test_a_joint_credit_is_tied_to_a_member_who_occurs_alone(collection, joiner, first, second):
    assert leaks(collection, [first + joiner + second, second, "Cy Orr"]) == {("Artist", second)}


@pytest.mark.parametrize(
    ("credits", "shared"),
    [
        (["Ada Vale & Bo Renn", "Cy Orr with Bo Renn"], "Bo Renn"),
        (["Ada & Renn", "Orr & Renn", "Ada", "Orr"], "Renn"),
        (["Ada x Renn", "Orr x Renn"], "Renn"),
        (["Ada & Renn", "Renn, Ada"], "Ada & Renn"),
        (["Ada Vale, Bo Renn & Cy Orr", "Cy Orr"], "Cy Orr"),
        (["Ada, Renn & Orr", "Ada", "Renn", "Orr"], "Renn"),
        (["Ada, Renn, Orr", "Renn"], "Renn"),
        (["Ada Vale & The Lanterns", "Ada Vale"], "Ada Vale"),
        (["Ada Vale and her Orchestra", "ada vale"], "ada vale"),
        (["Queen & Ada Vale", "Queen"], "Queen"),
        (["Earth, Wind & Fire with Ada Vale", "Earth, Wind and Fire"], "Earth, Wind and Fire"),
        (["Ada Vale feat. Bo Renn & Cy Orr", "Cy Orr"], "Cy Orr"),
        (["Vale, Ada", "Ada Vale"], "Ada Vale"),
        (["Lil Ada X & Bo Renn", "Lil Ada X"], "Lil Ada X"),
        (["山田太郎、鈴木花子", "佐藤一郎×鈴木花子"], "鈴木花子"),
    ],
)
def test_other_ties(collection, credits, shared):
    assert ("Artist", shared) in leaks(collection, credits)


@pytest.mark.parametrize(
    "credits",
    [
        ["Earth, Wind & Fire", "Fire"],
        ["Earth, Wind & Fire", "Earth", "Wind", "Fire"],
        ["Earth, Wind & Fire with Ada Vale", "Fire"],
        ["Earth, Wind & Fire", "Fire & Ice", "Ice"],
        ["AC/DC", "DC", "AC"],
        ["Iron & Wine", "Wine"],
        ["Vale, Lake & Renn", "Lake"],
        ["Ada and the Machine", "The Machine"],
        ["Ada Vale & His Orchestra", "Bo Renn & His Orchestra"],
        ["Ada Vale & Friends", "Friends"],
        ["Ada Vale & the Lanterns", "Bo Renn & the Lanterns"],
        ["Ada Vale, Jr.", "Bo Renn, Jr."],
        ["Vale, Ada", "Vale, Bo", "Renn, Ada"],
        ["Vale, Ada Mae", "Renn, Ada Mae"],
        ["Ada & Unknown", "Renn & Unknown"],
    ],
)
def test_the_name_of_a_band_is_not_cut(collection, credits):
    assert leaks(collection, credits) == set()


def test_a_shared_album_settles_a_doubt(collection):
    rows = [("Vale, Lake & Renn", "Nine Harbours"), ("Lake", "Nine Harbours")]
    assert ("Artist", "Lake") in leaks(collection, rows)


def test_an_artists_tag_names_the_members(collection):
    tagged("c/duo.flac", artist="Salt & Pepper", artists=["Salt", "Pepper"])
    tagged("c/solo.flac", seed=1, artist="Pepper")
    tagged("c/other.flac", seed=2, artist="Bo Renn")
    collection.import_files("c")
    assert ["duo", "solo"] in collection.make_split("s", folds=2).parts.values()


def test_guesses_are_shown(collection, cli):
    table(collection, ["Ada & Renn", "Ada", "Earth, Wind & Fire", "Fire", "Orr & Kim"])
    said = cli("split", "make", "s", "--folds", 4).stderr
    assert "'Ada & Renn' to 'Ada'" in said and "not tied to 'Fire'" in said
    assert ["p0", "p1"] in collection.split("s").parts.values()
    guesses = cli.json("split", "check", "s")["joint_credits"]
    assert [(g["credit"], g["member"], g["tied"]) for g in guesses] == [
        ("Ada & Renn", "Ada", True),
        ("Earth, Wind & Fire", "Fire", False),
    ]
    assert "everyday words" in cli("split", "check", "s").stdout


@pytest.mark.parametrize(
    ("rows", "is_shared"),
    [
        ([("Ada", "Nine Harbours"), ("Renn", "nine harbours")], True),
        ([("", "Nine Harbours"), ("", "Nine Harbours")], True),
        ([("Ada", "Greatest Hits"), ("Ada", "Greatest Hits")], True),
        ([("Ada", "Greatest Hits"), ("Renn", "Greatest Hits")], False),
        ([("Ada", "The Best Of, Vol. 2"), ("Renn", "The Best Of, Vol. 2")], False),
        ([("Ada", "[Unknown Album]"), ("Renn", "[Unknown Album]")], False),
    ],
)
def test_shared_albums(collection, rows, is_shared):
    assert any(label == "Album" for label, _ in leaks(collection, rows)) == is_shared


def test_grouping_by_album_agrees_with_the_check(collection):
    table(collection, [("Ada", "Live"), ("Renn", "Live"), ("Orr", "Tides"), ("Kim", "Tides")])
    parts = collection.make_split("s", folds=3, group="Album").parts
    assert sorted(parts.values()) == [["p0"], ["p1"], ["p2", "p3"]]
    assert collection.check_split("s") == []
