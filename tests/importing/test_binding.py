"""What a user declares binds, and what is in doubt is left apart with the lines that settle it."""

import json
import os
import textwrap

import pytest

import musicdb
from builders import said, seen, sound, write
from musicdb.importing.layout_files.layout import shipped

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


CHORDS = "start,end,chord\n0.1,2.3,C:maj\n2.3,4.7,G:maj\n"


def test_with_no_audio_two_performances_are_never_one_piece(collection):
    for name in ("Bach_Gould", "Bach_Richter", "Chopin_Gould", "Chopin_Richter"):
        write(f"m/chords/{name}.csv", CHORDS)
    assert collection.import_files("m").added == 4


@pytest.mark.parametrize("path", ["m/all_{kind}_v2/{name}.csv", "m/{name}/{kind}.csv"])
def test_files_that_nothing_holds_together_are_told_of(collection, path):
    for name in ("owls_x9", "tide_k4"):
        write(path.format(name=name, kind="harmony"), CHORDS)
        write(path.format(name=name, kind="form"), "start,end,part\n0.1,4.7,A\n")
    [note] = collection.import_files("m").notes
    follow(note)
    collection.import_files("m")
    assert len(collection.query("has Chord and has part")) == len(collection) == 2


def test_round_times_of_a_score_are_not_taken_for_seconds(collection):
    sound("m/audio/a.wav", 9)
    write("m/score_chords/a.csv", "start;end;chord\n001.000;001.999;C\n002.000;003.499;G\n")
    [problem] = collection.import_files("m").problems
    assert 'unit = "bars"' in problem.cause and len(collection.query("has Chord")) == 0


def test_two_kinds_under_one_column_name_are_told_of(collection):
    sound("m/a.wav", 5)
    write("m/labels/coarse/a.csv", "start,end,part\n0.1,4.7,A\n")
    write("m/labels/fine/a.csv", "start,end,part\n0.1,2.2,a1\n2.2,4.7,a2\n")
    [note] = collection.import_files("m").notes
    follow(note)
    assert collection.import_files("m").notes == []
    assert len(collection.query("part=A and part fine=a1")) == 1


def test_a_mix_is_a_rival_of_a_recording_with_an_unknown_suffix(collection):
    for at, name in enumerate(("one", "two", "six")):
        sound(f"m/audio/{name}_snare_alone.wav", 2, seed=at)
        sound(f"m/audio/{name}_mix.wav", 3, seed=at + 5)
        write(f"m/labels/{name}_snare.lab", VERSE)
    assert "fits both" in collection.import_files("m").notes[0].cause
    assert set(labelled(collection).values()) == {None}


def test_numbers_that_are_named_as_pieces_are_not_skipped_in_silence(collection):
    sound("m/a.wav", 2)
    write("m/a.pv", "0\n61.5\n60.2\n0\n")
    [note] = collection.import_files("m").notes
    follow(note)
    collection.import_files("m")
    assert len(collection.query("has Pitch")) == 1


def test_unnamed_annotations_of_one_namespace_can_be_told_apart(collection):
    data = [{"time": 0, "duration": 2, "value": chord} for chord in ("C:maj", "C:maj7")]
    jam = {"annotations": [{"namespace": "chord", "data": [own]} for own in data]}
    write("m/a.jams", json.dumps(jam))
    assert "count as opinions" in collection.import_files("m").notes[0].cause
    track = '[[files.tracks]]\npath = "chord@annotator 2"\nlabel = "Played"\nannotator = "Kim"'
    write("m/musicdb.toml", f'[[files]]\nglob = "*.jams"\n{track}')
    assert collection.import_files("m").notes == []
    assert len(collection.query("Chord=C:maj and Played@Kim=C:maj7 and count(Chord) = 1")) == 1


def test_a_written_layout_keeps_one_annotation_for_several_recordings(collection):
    for at, name in enumerate(("one/bass", "one/sax", "two/bass", "two/sax")):
        sound(f"m/{name}.wav", 2, seed=at)
        write(f"m/{name[:3]}/parts.lab", VERSE)
    rule = write("rule.toml", '[[files]]\nglob = "*.lab"\npiece = "{folder}/*"')
    layout = write("written.toml", collection.import_files("m", layout=rule).to_layout())
    with musicdb.open("colleague.sqlite") as colleague:
        colleague.import_files("m", layout=layout, guess=False)
        assert seen(colleague) == seen(collection) and len(labelled(colleague)) == 4


@pytest.mark.parametrize(
    ("name", "text"),
    [("notes/x.txt", "0.5 60 90\n1.2 64 71\n1.9 55 80\n"), ("x.csv", "a.wav,0.0,1.5,3.0,0.2\n")],
)
def test_numbers_that_nothing_explains_give_no_fields(collection, name, text):
    write(f"m/{name}", text)
    report = collection.import_files("m")
    assert report.fields == 0 and (report.problems or report.notes)
