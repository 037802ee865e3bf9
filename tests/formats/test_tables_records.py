"""JSON and YAML records in the shapes of public data sets. All their content is invented."""

import json

import pytest

from builders import write
from tabular import load, read, values

MULTITRACK = """\
artist: Ada Vale
composer: [Ada Vale, Bo Renn]
excerpt: no
catalogue: 007
length: 3:25
album: ~
stems:
  S01: &stem
    instrument: viola
    duration: 12
  S02:
    <<: *stem
    instrument: [tabla, gong]
"""


def test_medleydb_has_a_yaml_file_for_each_song(work):
    assert read("Tide.yaml", MULTITRACK)["Tide"] == [
        *[("Artist", "Ada Vale"), ("Composer", "Ada Vale"), ("Composer", "Bo Renn")],
        *[("excerpt", "no"), ("catalogue", "007"), ("Length", "3:25")],
        *[("instrument", "viola, tabla, gong"), ("stems duration", "12")],
    ]


def test_slakh_has_a_folder_for_each_song(work):
    files = {
        f"Track0000{n}/metadata.yaml": f"stems:\n  S00:\n    inst_class: {name}\n"
        for n, name in enumerate(["Piano", "Bass"], 1)
    }
    pieces, audio, _ = load(files, ["Track00001/mix.wav", "Track00002/mix.wav"])
    assert [*values(pieces, "inst_class").values()] == [["Piano"], ["Bass"]] and len(audio) == 2


def test_what_has_a_name_stands_for_it(work):
    record = {
        "title": "Tide",
        "artists": [{"artist": {"name": "Ada"}, "instrument": {"name": "Ghatam"}}],
        "genres": [{"id": 3, "name": "Folk"}, {"id": 4, "name": "Dub"}],
        "label": {"name": "Kiln"},
        "metadata": {"bpm": 90.50, "title": "Other"},
        "tags": [["calm", "100"], ["night", "40"]],
    }
    assert dict(read("a.json", record)["a"]) == {
        "Title": "Tide",
        "Artist": "Ada",
        "instrument": "Ghatam",
        "genres id": "3, 4",
        "Genre": "Folk, Dub",
        "label": "Kiln",
        "Tempo": "90.5",
        "metadata title": "Other",
        "tags": "calm, night",
    }


def test_a_record_joins_the_audio_that_it_names(work):
    pieces, audio, _ = load({"r1.json": {"audio_path": "tide.wav", "mood": "calm"}}, ["tide.wav"])
    assert [*values(pieces, "mood").values()] == [["calm"]] and len(audio) == 1


A, B = (
    {"pitch": 60, "family": "reed", "source": "x"},
    {"pitch": 62, "family": "bell", "source": "x"},
)
ROWS = [{"id": "n_01", **A}, {"id": "n_02", **B}]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.json", ROWS),
        ("examples.json", {"n_01": A, "n_02": B}),
        ("t.json", {"version": 2, "clips": ROWS}),
        ("t.json", {"data": {"n_01": A, "n_02": B}}),
        ("t.json", {"train": ROWS[:1], "test": ROWS[1:]}),
        ("t.json", {"work_1": {"n_01": A}, "work_2": {"n_02": B}}),
        ("t.json", {"id": {"0": "n_01", "1": "n_02"}, "family": {"0": "reed", "1": "bell"}}),
        ("t.json", {"id": ["n_01", "n_02"], "family": ["reed", "bell"]}),
        ("family.json", {"n_01.wav": "reed", "n_02.wav": ["bell"]}),
        ("t.json", '{"id": "n_01", "family": "reed"}\n{"id": "n_02", "family": "bell"}\n'),
        (
            "t.json",
            '// notes\n[{"id": "n_01", "family": "reed"},\n{"id": "n_02", "family": "bell"}]',
        ),
        ("t.yaml", "- {id: n_01, family: reed}\n- {id: n_02, family: bell}\n"),
        ("t.yml", "id: n_01\nfamily: reed\n---\nid: n_02\nfamily: bell\n"),
    ],
)
def test_many_records_in_one_file(work, name, content):
    assert values(read(name, content), "family") == {"n_01": ["reed"], "n_02": ["bell"]}


def test_a_layout_can_say_that_keys_are_ids(work):
    layout = write("layout.toml", '[[files]]\nglob = "*.json"\nformat = "table"\n')
    pieces = read("mood.json", {"tide": "calm", "moss": "sad"}, layout=layout)
    assert values(pieces, "mood") == {"tide": ["calm"], "moss": ["sad"]}


def test_the_tracks_of_an_album_take_its_artist(work):
    album = {"artist": "Ada", "tracks": [{"title": "Tide"}, {"title": "Moss", "artist": "Bo"}]}
    assert values(read("t.json", album), "Artist") == {
        "t/Ada - Tide": ["Ada"],
        "t/Bo - Moss": ["Bo"],
    }


@pytest.mark.parametrize(
    ("part", "fields"),
    [
        (
            {"segments": [{"start": 0, "end": 2.5, "label": "intro"}]},
            [("Segment", "intro", 0, 2.5)],
        ),
        ({"chords": [[0, 1.5, "A:min"]]}, [("Chord", "A:min", 0, 1.5)]),
        ({"beat_times": [0.5, 1.0]}, [("Beat", "sample", 0.5, 0.5), ("Beat", "sample", 1, 1)]),
        ({"notes": [{"onset": 1, "duration": 0.5, "midi": 60}]}, [("Note", "60", 1, 1.5)]),
        (
            {"solos": [{"start_ms": 500, "end_ms": 900, "name": "sax"}]},
            [("solos", "sax", 0.5, 0.9)],
        ),
        (
            {"sections": [{"time": 0, "label": "a"}, {"time": 2, "label": "end"}]},
            [("Segment", "a", 0, 2)],
        ),
    ],
)
def test_lists_of_events_are_timed_fields(work, part, fields):
    assert read("a.json", part) == {"a": fields}
    many = [{"id": name, "mood": "calm", **part} for name in "bc"]
    assert read("t.json", many)["c"] == [("mood", "calm"), *fields]


def test_a_records_times_must_fit_its_audio(work):
    record = {"segments": [{"start": 0, "end": 9500, "label": "intro"}]}
    assert load({"a.json": record}, ["a.wav"], 10)[0] == {"a": [("Segment", "intro", 0, 9.5)]}


def test_a_bad_event_is_a_fault_and_the_rest_is_kept(work):
    events = [{"start": 2, "end": 1, "label": "a"}, {"start": 2, "end": 3, "label": "b"}]
    pieces, _, report = load({"a.json": {"segments": events}})
    assert pieces == {"a": [("Segment", "b", 2, 3)]}
    assert report.problems[0].cause.startswith("item 1 of segments: the interval ends before")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.json", {"time_points": [0, 0.96], "features": [[173, 16], [175, 13]]}),
        ("x.json", {"lowlevel": {f"m{n}": {"mean": n / 7} for n in range(30)}, "version": "a"}),
        ("x.json", [[0.1, 0.2], [0.3, 0.4]]),
        ("x.json", {}),
        ("x.json", ""),
        ("class-map.json", {"banjo": 0, "cello": 1}),
        ("x.json", {"banjo": 0, "cello": 1, "oud": 2}),
        ("names.json", {"0": "banjo", "1": "cello", "2": "oud"}),
        ("ontology.json", [{"id": "/m/1", "name": "Horn"}, {"id": "/m/2", "name": "Choir"}]),
        ("folds.json", {"train": ["x"], "test": ["y"]}),
        ("config.yaml", "genre: all\nrate: 8000\n"),
        ("run.yaml", "train: {batch: 8}\ntest: {batch: 1}\n"),
        ("site.yml", "title: Our data\nkey: abc\n"),
        ("runs.json", [{"loss": "l1", "seed": 1}, {"loss": "l2", "seed": 2}]),
    ],
)
def test_what_holds_no_labels_is_skipped(work, name, content):
    pieces, _, report = load({name: content}, ["x.wav"])
    assert (pieces, report.problems) == ({"x": []}, [])


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.yaml", BOMB, "aliases may repeat"),
        ("a.yaml", "a: &a [*a]", "aliases may repeat"),
        ("a.yaml", "[" * 150 + "]" * 150, "nested 100 deep"),
        ("a.yaml", "artist: a\n title: [b", "not YAML"),
        ("a.json", '{"artist": "a",\n"title": ', "not JSON"),
        ("a.json", '{"a":' * 100_000, "nested too deeply"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_a_fault(work, name, text, cause):
    pieces, _, report = load({name: text, "b.yaml": "artist: Bo"})
    assert list(pieces) == ["b"] and cause in report.problems[0].cause


def test_yaml_tags_build_no_objects(work):
    assert read("a.yaml", "artist: !!python/object/apply:str.upper [ada]") == {
        "a": [("Artist", "ada")]
    }


@pytest.mark.parametrize("name", ["take{}.wav", "take{}"])
def test_pandas_writes_a_column_as_an_object_of_ids(work, name):
    columns = {
        "Genre": {name.format(at): "jazz" if at % 2 else "folk" for at in range(60)},
        "Tempo": {name.format(at): 60 + at if at else None for at in range(60)},
    }
    found = read("frame.json", json.dumps(columns))
    assert len(found) == 60
    assert found["take0"] == [("Genre", "folk")]
    assert found["take7"] == [("Genre", "jazz"), ("Tempo", "67")]


def test_a_few_numbered_stems_are_no_ids(work):
    record = {
        "instruments": {"S01": "viola", "S02": "gong"},
        "genre": {"S01": "folk", "S02": "pop"},
    }
    assert not {"S01", "S02"} & read("Tide.json", json.dumps(record)).keys()
