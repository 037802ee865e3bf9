"""Curves are stored packed, and answer as their fields would."""

import json
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import musicdb
from builders import files, seen, write
from musicdb.formats.label_tracks import long_tracks

HERTZ = [0, 0, 220, 220, 221.5, 0, 440.25, 445, 450, 0]
VOICED = [(0.02, 0.04, "220"), (0.04, 0.05, "221.5"), (0.06, 0.07, "440.25")]
VOICED += [(0.07, 0.08, "445"), (0.08, 0.09, "450")]


def track(values, hop=0.01, line="{:.2f}\t{}\n"):
    return "".join(line.format(at * hop, value) for at, value in enumerate(values))


def contour(values):
    data = [
        {"time": at / 100, "duration": 0.0, "confidence": None}
        | {"value": {"index": 0, "frequency": value, "voiced": value > 0}}
        for at, value in enumerate(values)
    ]
    return json.dumps({"annotations": [{"namespace": "pitch_contour", "data": data}]})


def values(collection, label="Pitch"):
    return sorted((f.start, f.end, f.value) for f in collection.piece("a").fields(label))


def spans(collection, during):
    return [(segment.start, segment.end) for segment in collection.segments(during=during)]


def stored(collection):
    return collection._store.one("SELECT count(*) FROM fields")


@pytest.fixture
def pitch(collection):
    collection.import_files(write("c/a.f0", track(HERTZ)).parent)
    return collection


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.f0.txt", track(HERTZ)),
        ("a.csv", "time,Pitch\n" + track(HERTZ, line="{:.2f},{}\n")),
        ("a.csv", "id,time,Pitch\n" + track(HERTZ, line="a,{:.2f},{}\n")),
        ("a.f0.csv", track(HERTZ, line="{:.2f};{}\n").replace(".", ",")),
        ("a.jams", contour(HERTZ)),
    ],
)
def test_any_form_is_one_row_with_gaps_and_comes_out_as_arrays(collection, name, text):
    assert not collection.import_files(write(f"c/{name}", text)).problems
    assert stored(collection) == 1
    assert spans(collection, "Pitch") == [(0.02, 0.05), (0.06, 0.09)]
    assert spans(collection, "Pitch>221 and Pitch<=445") == [(0.04, 0.05), (0.06, 0.08)]
    [curve] = collection.query().curves("Pitch")
    np.testing.assert_array_equal(curve.values, [value or np.nan for value in HERTZ])
    np.testing.assert_allclose(curve.times, np.arange(10) / 100)
    assert (collection.labels()[0]["kind"], collection.labels()[0]["time"]) == ("number", "curve")


@pytest.mark.parametrize("count", [3, 19, 2000])
def test_at_any_length(collection, cli, count):
    text = track([-30 + at % 19 for at in range(count)], hop=0.5)
    collection.import_files(write("c/a.loudness.txt", text))
    assert stored(collection) == 1 and spans(collection, "loudness=-29")[0] == (0.5, 1)
    [name] = collection.query().ids()
    assert ("2,000 values from -30 to -12" in cli("show", name).stdout) == (count == 2000)


def test_each_raters_ratings_are_a_curve(collection):
    rows = [
        f"{at},{who},{(at * step) % 7}\n"
        for at in range(9)
        for who, step in (("Kim", 2), ("Lee", 3))
    ]
    collection.import_files(write("c/a.csv", "time,annotator,Arousal\n" + "".join(rows)))
    assert [curve.annotator for curve in collection.query().curves("Arousal")] == ["Kim", "Lee"]
    assert spans(collection, "Arousal@Lee>5") == [(2, 3)]
    assert collection.agree(target="Arousal").scale == "interval"


def test_beats_and_their_counts_are_no_curve(collection):
    collection.import_files(write("c/a.txt", track([1, 2, 3, 4] * 3, hop=0.5)))
    assert collection.labels()[0]["time"] == "points"


def test_programs_read_it_as_fields(pitch, cli):
    assert values(pitch) == VOICED
    assert [f.line for f in pitch.piece("a").annotations] == [3, 5, 7, 8, 9]
    assert [f["value"] for f in cli.json("query")[0]["annotations"]] == [v[2] for v in VOICED]
    assert len(pitch.query().to_pandas("fields")) == pitch.labels()[0]["fields"] == 5
    assert pitch.query().to_pandas()["Pitch"]["a"] == pytest.approx(sum(HERTZ) / 6)
    assert "Pitch= 221.5 @ 0.04 - 0.05" in cli("show", "a").stdout
    assert not pitch.check().findings and not pitch.query("Pitch~curve")


@settings(max_examples=25)
@given(st.lists(st.sampled_from([0, 1, 2.5, -3, 440, "nan"]), min_size=5, max_size=30))
def test_queries_answer_as_they_do_for_the_same_fields(tmp_path_factory, numbers):
    folder = tmp_path_factory.mktemp("curve")
    text = "time,X,confidence\n" + "".join(
        f"{at / 10},{number},{at % 3 / 2}\n" for at, number in enumerate([7.5, *numbers])
    )
    with musicdb.open(":memory:") as packed, musicdb.open(":memory:") as plain:
        packed.import_files(write(folder / "c/a.csv", text))
        packed.dump(as_format="ann", out=folder / "out")
        plain.import_files(folder / "out")
        assert stored(packed) == 1
        for test in "X>1|X<=1|X=440|X=2..3|X in (0, -3)|X!=1|X~44|X>1 Hz|X[2]=1|has X".split("|"):
            assert spans(packed, test) == spans(plain, test), test
            assert len(packed.query(test)) == len(plain.query(test)), test


def test_its_confidence_selects_time(collection):
    text = "time,frequency,confidence\n0,100.5,0.2\n0.01,101.5,0.9\n0.02,102.5,0.5\n"
    collection.import_files(write("c/a.csv", text))
    assert spans(collection, "frequency.confidence>0.5") == [(0.01, 0.02)]
    assert not collection.query("frequency.confidence>0.9")


@pytest.mark.parametrize(
    ("name", "render"),
    [
        ("a.txt", track),
        ("a.txt", lambda v: track(v, line="{:.2f} {} 0.5\r\n")),
        ("a.csv", lambda v: "time (ms),f0,loudness\n" + track(v, 10, "{:.0f},{},-3.5\n")),
        ("a.f0.csv", lambda v: track(v, line="{:.2f};{}\n").replace(".", ",")),
        ("a.txt", lambda v: track(v).replace("\n9.00", "\n\n9.00")),
        ("a.jams", contour),
    ],
)
def test_a_long_file_is_read_as_a_short_one_would_be(work, monkeypatch, name, render):
    draw = random.Random(0)
    hertz = [0] * 300 + [
        draw.choice([0, 220, round(draw.uniform(100, 900), 3)]) for _ in range(1200)
    ]
    write(f"c/{name}", render(hertz))

    def imported():
        with musicdb.open(":memory:") as collection:
            assert not collection.import_files("c").problems
            return [piece.to_json() for piece in collection.query()], stored(collection)

    quickly = imported()
    monkeypatch.setattr(long_tracks, "LONG", 10**9)
    monkeypatch.setattr("musicdb.formats.jams.reading._MANY", 10**9)
    assert quickly == imported() and quickly[1] <= 2


def test_a_faulty_line_of_a_long_file_is_named(collection):
    text = track([220.5 + at for at in range(2000)]).replace("\n5.00\t", "\n5.0.0\t")
    [problem] = collection.import_files(write("c/a.f0", text)).problems
    assert problem.line == 501 and len(collection.piece("a").annotations) == 1999


@pytest.mark.parametrize(
    ("edit", "label", "wanted"),
    [
        (lambda c: c.set("", "Genre= jazz"), "Pitch", VOICED),
        (lambda c: c.unset("", "Pitch"), "Pitch", []),
        (lambda c: c.unset("", "Pitch=445"), "Pitch", VOICED[:3] + VOICED[4:]),
        (lambda c: c.add("", "Pitch= 99 @ 0 - 0.01"), "Pitch", [(0, 0.01, "99"), *VOICED]),
        (lambda c: c.rename_label("Pitch", "Melody"), "Melody", VOICED),
        (lambda c: c.rename_term("450", "9"), "Pitch", [*VOICED[:4], (0.08, 0.09, "9")]),
        (lambda c: c.replace_fields("a", c.piece("a").annotations[1:]), "Pitch", VOICED[1:]),
    ],
)
def test_it_survives_an_edit_a_write_and_an_undo(pitch, edit, label, wanted):
    before = files("c")
    edit(pitch)
    assert values(pitch, label) == wanted
    assert not pitch.write().problems and files("c")["a.ann"].count(b"hides") <= 1
    assert not pitch.import_files("c").problems and values(pitch, label) == wanted
    with musicdb.open(":memory:") as other:
        other.import_files("c")
        assert seen(other) == seen(pitch)
    pitch.undo(2)
    assert (values(pitch), stored(pitch), files("c")) == (VOICED, 1, before)


def test_a_changed_file_replaces_it(pitch):
    write("c/a.f0", track([*HERTZ, 500]))
    assert pitch.import_files("c").updated == 1
    assert values(pitch) == [*VOICED, (0.1, 0.11, "500")] and stored(pitch) == 1


def test_two_copies_are_one_curve(pitch):
    write("c/a.jams", contour([value and value + 0.001 for value in HERTZ]))
    pitch.import_files("c")
    assert len(list(pitch.query().curves("Pitch"))) == 1


@pytest.mark.parametrize("kind", ["ann", "lab", "jams", "events"])
def test_a_dump_holds_it(pitch, kind):
    assert not pitch.dump(as_format=kind, out="out").lost
    with musicdb.open(":memory:") as other:
        other.import_files("out")
        assert values(other) == VOICED


def test_a_contour_goes_back_into_jams_with_its_unvoiced_frames(collection):
    collection.import_files(write("c/a.jams", contour(HERTZ)))
    collection.dump(as_format="jams", out="out")
    [annotation] = json.loads(files("out")["a.jams"])["annotations"]
    assert annotation["data"] == json.loads(contour(HERTZ))["annotations"][0]["data"]
