"""Label tracks are read by their values, their paths, their family and their audio."""

import pytest

from builders import said, sound, write


def labels(collection, name="x"):
    return [field for field in said(collection.piece(name)) if field[0] != "Length"]


@pytest.mark.parametrize(
    ("name", "text", "fields"),
    [
        ("x.bpm", "96.5\n", [("Tempo", "96.5")]),
        ("tempo/x.txt", "60\t120\t0.3\n", [("Tempo", "120")]),
        ("x.key", "F# minor", [("Key", "F# minor")]),
        ("x.genre", "deep house\n", [("Genre", "deep house")]),
        ("x.lab", "0\t1\tSilence\n1\t9\tKey\tE:minor\n", [("Key", "E minor", 1, 9)]),
        ("x.txt", "0.5 KD\n0.5 HH\n", [("Hit", "KD", 0.5, 0.5), ("Hit", "HH", 0.5, 0.5)]),
        ("x.csv", "0.5,220.5,0.25\n1.5,330.5,0.5\n",
         [("Note", "220.5", 0.5, 0.75), ("Note", "330.5", 1.5, 2)]),
        ("x.csv", "0.00,0.0\n0.01,220.5\n0.02,220.5\n0.03,-1.0\n",
         [("Pitch", "220.5", 0.01, 0.03)]),
        ("x.lab", "start_time,end_time,instrument_label\n1.5,2.5,female singer\n",
         [("Event", "female singer", 1.5, 2.5)]),
        ("x.csv", "segment_start;segment_end;label;parts\n0.0;0.5;silence;\n0.5;9;intro;tp,p\n",
         [("Event", "silence", 0, 0.5), ("Event", "intro", 0.5, 9), ("parts", "tp,p", 0.5, 9)]),
        ("x.txt", "0.0\t1.0\tsteps\t0.25\n0.0\t1.0\tcups\t0.5\n",
         [("Event", "steps", 0, 1), ("Event", "cups", 0, 1)]),
        ("x.txt", "0.0 1.5 take 0.5\n", [("Segment", "take 0.5", 0, 1.5)]),
        ("soundscape_7.txt", "0.5\t1.5\tsiren\n", [("Event", "siren", 0.5, 1.5)]),
        ("soundscapes/7.txt", "0.5\t1.5\tsiren\n", [("Event", "siren", 0.5, 1.5)]),
        ("x.beats", "1.12,1\n1.78,2\n", [("Beat", "1", 1.12, 1.12), ("Beat", "2", 1.78, 1.78)]),
        ("x.csv", "".join(f"{n}.500000000,{n // 3 + 1}.{n % 3 + 1}\n" for n in range(6)),
         [("Beat", f"{n // 3 + 1}.{n % 3 + 1}", n + 0.5, n + 0.5) for n in range(6)]),
        ("beat_midi.txt", "3.5 0.0 0.0\n4.5 1.0 0.0\n5.5 1.0 1.0\n",
         [("Beat", "sample", t, t) for t in (3.5, 4.5, 5.5)]),
        ("x.csv", "von,bis,Spannung\n0.5,2.5,3\n2.5,4.5,7\n",
         [("Spannung", "3", 0.5, 2.5), ("Spannung", "7", 2.5, 4.5)]),
    ],
)  # fmt: skip
def test_what_a_file_holds(collection, name, text, fields):
    write(f"m/{name}", text)
    assert collection.import_files("m").problems == []
    [piece] = collection.query()
    assert said(piece) == fields


def test_a_list_in_no_order_holds_events(collection):
    write("x.txt", "".join(f"{t}.5\t{t + 1}.5\tcough\n" for t in (15, 4, 44, 9, 30, 2, 20, 1)))
    collection.import_files("x.txt")
    assert {field[0] for field in labels(collection)} == {"Event"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.txt", "0.13 0.52 0.11 0.9 0.3 0.7\n0.02 0.71 0.4 0.1 0.8 0.2\n"),
        ("x.pv", "0\n0\n62.1\n62.3\n0\n"),
        ("x.checksum", "9e107d9d372bb6826bd81d3542a419d6\n"),
    ],
)
def test_what_holds_no_labels_is_skipped(collection, name, text):
    write(f"m/{name}", text)
    report = collection.import_files("m")
    assert (len(collection), report.problems, report.skipped.total()) == (0, [], 1)


def test_a_short_file_is_read_as_its_family(collection):
    for name in "cd":
        write(f"n/{name}.csv", "0.5,220.5,0.25\n1.5,330.5,0.5\n2.5,110.5,0.5\n")
    write("n/y.csv", "0.5,220.5,1\n")
    assert collection.import_files("n").problems == []
    assert labels(collection, "y") == [("Note", "220.5", 0.5, 1.5)]


@pytest.mark.parametrize(
    ("unit", "per"), [("centiseconds", 100), ("milliseconds", 1000), ("samples", 8000)]
)
def test_the_one_unit_that_fits_the_audio_is_taken_and_told(collection, unit, per):
    sound("m/x.wav", 10, rate=8000)
    write("m/x.lab", f"0\t{4 * per}\tverse\n{4 * per}\t{9 * per}\tchorus\n")
    [note] = collection.import_files("m").notes
    assert f"as {unit}" in note.cause
    assert labels(collection) == [("Segment", "verse", 0, 4), ("Segment", "chorus", 4, 9)]
    write("m/x.lab", f"0\t{per // 100}\tclick\n")
    collection.import_files("m")
    assert labels(collection) == [("Segment", "click", 0, 0.01)]


@pytest.mark.parametrize("end", [90, 900_000])
def test_times_that_no_single_unit_explains_are_not_stored(collection, cli, end):
    sound("m/x.wav", 10, rate=8000)
    write("m/x.lab", f"0\t40\tverse\n40\t{end}\tchorus\n")
    assert "--time-unit" in cli("import", "m", status=1).stderr
    assert labels(collection) == []
    cli("import", "m/x.lab", "--time-unit", "cs")
    assert labels(collection)[0] == ("Segment", "verse", 0, 0.4)


def test_whole_numbers_with_no_audio_are_doubted(collection):
    write("a.lab", "0\t4000\tverse\n")
    write("b.lab", "0\t441000\tverse\n")
    assert "`time_unit`" in collection.import_files("a.lab").notes[0].cause
    assert "`time_unit`" in collection.import_files("b.lab").problems[0].cause
    assert list(collection.query().ids()) == ["a"]


def test_the_audio_knows_its_length_better_than_a_table(collection):
    sound("m/x.wav", 2)
    write("m/t.csv", "id,Duration\nx,215\n")
    collection.import_files("m")
    assert collection.piece("x").value("Length") == "2"
