"""What a user declares binds, and what is in doubt is left apart with the lines that settle it."""

import os
import textwrap

import pytest

import musicdb
from builders import said, seen, sound, write
from musicdb.importing.layout import shipped

VERSE = "0.5\t1.5\tverse\n"


def labelled(collection):
    return {p.id: p.audio and p.audio.name for p in collection.query("has Segment")}


def follow(note):
    """Keep the lines of layout with which a message ends."""
    write("m/musicdb.toml", textwrap.dedent(note.cause.partition("musicdb.toml:\n")[2]))


def test_with_no_guessing_only_declared_files_are_read(collection):
    write("m/a.ann", "Genre= jazz\n")
    write("m/a.lab", VERSE)
    report = collection.import_files("m", guess=False)
    assert report.skipped == {"not in the layout": 1}
    assert said(collection.piece("a")) == [("Genre", "jazz")]


def test_a_declared_piece_is_not_overruled_by_a_pattern(collection):
    for number in (1, 2, 3):
        sound(f"m/take{number}_mix.wav", 2, seed=number)
        write(f"m/take{number}.lab", VERSE)
    write("m/musicdb.toml", '[[files]]\nglob = "*.lab"\npiece = "{id}"\n')
    collection.import_files("m")
    assert labelled(collection) == {"take1": None, "take2": None, "take3": None}


def test_a_corrected_layout_takes_a_file_from_the_wrong_piece(collection):
    sound("m/a.wav", 2)
    sound("m/b.wav", 2, seed=1)
    write("m/a.lab", VERSE)
    collection.import_files("m")
    write("m/musicdb.toml", '[[files]]\nglob = "a.lab"\npieces = { "a.lab" = "b" }\n')
    collection.import_files("m")
    assert labelled(collection) == {"b": "b.wav"}


@pytest.mark.parametrize(
    ("option", "value"), [("--id-column", "id"), ("--sheet", "one"), ("--pattern", "{Genre}/*")]
)
def test_an_option_that_no_file_can_take_is_an_error(cli, option, value):
    write("m/a.lab", VERSE)
    assert option in cli("import", "m", option, value, status=2).stderr
    assert not os.path.exists("musicdb.sqlite") or cli.ids() == []


def test_a_key_that_no_file_can_take_is_an_error(collection):
    write("m/a.lab", VERSE)
    write("m/musicdb.toml", '[[files]]\nglob = "*.lab"\nformat = "track"\nsheet = "one"\n')
    with pytest.raises(musicdb.MusicdbError, match="`sheet` applies to none"):
        collection.import_files("m")
    assert len(collection.query()) == 0


def test_a_glob_with_no_file_is_told(collection):
    write("m/a.lab", VERSE)
    write("m/musicdb.toml", '[[files]]\nglob = "*.lbl"\nlabel = "Part"\n')
    assert "*.lbl" in str(collection.import_files("m").notes)


def test_rivals_stay_apart_until_the_advised_lines_are_kept(collection):
    for at, name in enumerate(("mono/a", "stereo/a", "mono/b", "stereo/b")):
        sound(f"m/{name}.wav", 2, pitch=200 * (at + 1), seed=at)
        write(f"m/labels/{name[-1]}.lab", VERSE + f"1.5\t2\t{name[-1]}\n")
    [note] = collection.import_files("m").notes
    assert set(labelled(collection).values()) == {None}
    follow(note)
    collection.import_files("m")
    assert [p.audio.parts[-2:] for p in collection.query("has Segment")] == [
        ("mono", "a.wav"),
        ("mono", "b.wav"),
    ]


def test_audio_that_is_taken_for_another_name_is_told(collection):
    sound("m/AC_DC.wav")
    write("m/index.csv", "file,genre\nAC-DC.wav,rock\n")
    [note] = collection.import_files("m").notes
    assert "AC-DC.wav, which is not there; took AC_DC.wav" in note.cause


def test_words_of_a_title_name_no_label(collection):
    for at, name in enumerate(("last_words", "first_light", "night")):
        sound(f"m/{name}.wav", 2, seed=at)
        write(f"m/{name}.lab", VERSE)
    collection.import_files("m")
    assert len(labelled(collection)) == 3


def test_the_word_that_names_the_label_is_no_part_of_the_id(collection):
    write("m/a.loudness.txt", "".join(f"{at / 2}\t{at % 7 - 30}\n" for at in range(19)))
    collection.import_files("m")
    assert [piece.id for piece in collection.query("has loudness")] == ["a"]


def test_a_clean_import_prints_a_few_lines(cli):
    for name in "abc":
        write(f"m/{name}.lab", VERSE)
    result = cli("import", "m")
    assert len(result.output.splitlines()) <= 3 and "joined" not in result.output


def test_many_files_are_read_on_all_cores_as_they_are_on_one(work, monkeypatch):
    for number in range(20):
        write(f"m/{number}.ann", f"Genre= jazz\nTempo= {number + 60}\nOnset= sample @ 1\n")
    write("m/comment.ann", "Genre= folk # heard twice\n")
    write("m/fault.ann", "Genre= folk\nOnset= sample @ 3 - 1\n")
    write("m/western.ann", "Artist= Édith\n", "cp1252")
    with musicdb.open("one.sqlite") as one, musicdb.open("two.sqlite", jobs=2) as two:
        expected = one.import_files("m")
        monkeypatch.setattr("musicdb.importing.bulk_reading._FEWEST_FILES", 10)
        monkeypatch.setattr("musicdb.importing.bulk_reading._FILES_A_TASK", 2)
        assert two.import_files("m").to_json() == expected.to_json()
        assert len(expected.problems) == len(expected.notes) == 1
        assert seen(two) == seen(one)
        assert two.import_files("m").unchanged_files == 22


def test_each_shipped_layout_is_listed_with_its_citation(cli):
    listed = cli.json("layouts")
    assert [layout["name"] for layout in listed] == list(shipped())
    assert all(layout["data_set"] and layout["citation"] for layout in listed)
    assert "[[files]]" in cli("layouts", "salami").stdout
