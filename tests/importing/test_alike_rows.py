"""Rows that ids and titles do not tell apart, in the old database and in a new one."""

import pytest

import musicdb
from builders import sound, write


def table(cli, *lines):
    write("m/t.csv", "\n".join(lines) + "\n")
    return cli("import", "m").output


def sad(label, database="musicdb.sqlite"):
    with musicdb.open(database) as collection:
        collection.import_files("m")
        return [piece.value(label) for piece in collection.query("Mood=sad")]


@pytest.mark.parametrize(
    ("label", "lines"),
    [
        ("Album", ["Artist,Title,Album,Year", "Ada,Intro,Moss,1999", "Ada,Intro,Tide,2001"]),
        ("Disc", ["Artist,Title,Disc", "Ada,Intro,Moss", "Ada,Intro,Tide"]),
        ("Album", ["Artist,Title,Album,Year", *(f"Ada,Intro,{a},1" for a in ("Sky", "Tide"))]),
    ],
)
def test_rows_of_one_artist_and_title_are_told_apart_by_their_other_cells(cli, label, lines):
    table(cli, "Artist,Title,Album", "Ada,Intro,Tide", "Ada,Intro,Moss")
    cli("set", "Album=Tide", "Mood= sad")
    cli("write")
    table(cli, *lines)
    assert sad(label) == sad(label, "fresh.sqlite") == ["Tide"]


def test_rows_that_only_their_order_tells_apart_are_warned_of(cli):
    table(cli, "Artist,Title,Album", "Ada,Intro,Tide", "Ada,Intro,Moss")
    cli("set", "Album=Tide", "Mood= sad")
    assert "only their order" in table(cli, "Artist,Title,Year", "Ada,Intro,1", "Ada,Intro,2")


@pytest.mark.parametrize("ids", [("t1", "t2"), ("1", "2")])
def test_pieces_that_exchange_their_rows_are_warned_of(cli, ids):
    sound("m/a.wav", pitch=300)
    sound("m/b.wav", pitch=900, seed=1)
    table(cli, "id,file,Title", f"{ids[0]},a.wav,One", f"{ids[1]},b.wav,Two")
    cli("set", "", "Mood= sad", "--yes")
    told = table(cli, "id,file,Title", f"{ids[0]},b.wav,One", f"{ids[1]},a.wav,Two")
    assert "2 piece(s) keep their id, audio and edits, but now have another row" in told


@pytest.mark.parametrize(
    ("after", "writes", "tempo"),
    [
        (["1,rock,100", "2,jazz,120"], False, None),
        (["1,rock,100", "2,jazz,120"], True, None),
        (["1,rock,100", "2,pop,130"], True, None),
        (["1,rock,100", "2,pop,111", "3,jazz,120", "4,pop,130"], False, "111"),
    ],
)
def test_a_written_edit_does_not_go_to_the_row_that_took_its_number(cli, after, writes, tempo):
    rows = ["1,rock,100", "2,pop,110", "3,jazz,120", "4,pop,130"]
    table(cli, "id,Genre,Tempo", *rows)
    cli("set", "Tempo=110", "Mood= sad")
    cli("write")
    if after[1] == "2,pop,130":
        table(cli, "id,Genre,Tempo", *rows[:2], "3,pop,130")
    table(cli, "id,Genre,Tempo", *after)
    if writes:
        cli("write")
    assert sad("Tempo") == sad("Tempo", "fresh.sqlite") == [tempo]
