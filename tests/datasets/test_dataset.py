import multiprocessing
import operator
import pickle

import numpy as np
import pytest
import soundfile

from builders import RATE, sound, write
from musicdb import UsageError

BY_MODEL = " # {annotator: model:m}"


@pytest.fixture
def make(collection):
    def pieces(seconds=4, **texts):
        for seed, (name, text) in enumerate(texts.items()):
            sound(f"c/{name}.wav", seconds, seed=seed)
            write(f"c/{name}.ann", text)
        assert not collection.import_files("c").problems
        return collection

    return pieces


def named(data):
    return [(item["id"], item["start"], data.classes[item["target"]]) for item in data]


def split(collection, **parts):
    collection.import_split("s", {p: write(f"{p}.txt", "\n".join(ids)) for p, ids in parts.items()})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"window": 0.7, "hop": 0.33},
        {"window": 0.1, "rate": 16000, "mono": True, "during": ""},
        {"window": 1, "rate": 8000, "fade": 0.1, "rms": -20},
    ],
)
def test_the_samples_are_those_of_an_export(collection, options):
    for name, rate in (("a.wav", 11025), ("b.flac", 44100), ("c.ogg", RATE), ("d.mp3", RATE)):
        sound(f"c/{name}", 3, rate=rate, channels=2)
        write(f"c/{name[0]}.ann", "Representative= sample @ 0.513 - 2.9")
    collection.import_files("c")
    options = {"mono": False} | options
    data, excerpts = collection.dataset(**options), collection.export(out="o", **options).excerpts
    assert len(data) == len(excerpts) >= 4
    for item, excerpt in zip(data, excerpts, strict=True):
        assert (item["id"], item["start"], item["end"]) == (excerpt.id, excerpt.start, excerpt.end)
        assert item["audio"].dtype == np.float32
        written = soundfile.read(excerpt.file, dtype="float32")[0].T
        # An MP3 decoder rounds otherwise after a seek.
        np.testing.assert_allclose(item["audio"], written, 0, 1e-6 * (excerpt.id == "d"))
    if "rate" in options:
        assert {item["audio"].shape[-1] for item in data} == {options["window"] * data.rate}
    else:
        assert data.rate is None and "sample rates" in data.warnings[0]


def test_a_short_rest_is_dropped_and_other_losses_are_told(make):
    collection = make(a="Genre= jazz", b="Title= x", c="Genre= rock\nRepresentative= x @ 0 - 1")
    data = collection.dataset(target="Genre", level=2, window=1.5)
    assert named(data) == [("a", 0, "jazz"), ("a", 1.5, "jazz")]
    assert data.classes == ["jazz", "rock"]
    assert [text.split(": ")[-1] for text in data.warnings] == ["b", "c"]
    assert len(data[1:]) == 1 and data[np.int64(-1)]["start"] == 1.5
    assert data.to_pandas()["target"].tolist() == ["jazz", "jazz"]


def test_it_works_in_another_process_after_the_database_is_closed(make):
    collection = make(a="Genre= jazz")
    data = collection.dataset(target="Genre", window=1)
    collection.close()
    assert b"sqlite" not in pickle.dumps(data)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert np.array_equal(pool.apply(operator.getitem, (data, 2))["audio"], data[2]["audio"])


def test_all_parts_have_the_same_classes(make):
    collection = make(a="Mood= calm", b="Mood= wild", c="Mood= wild", d="Mood= odd")
    split(collection, train="ab", test="c")
    train, test = (collection.dataset(target="Mood", split="s", part=p) for p in ("train", "test"))
    assert train.classes == test.classes == ["calm", "wild"]
    assert [item["target"] for item in train] == [0, 1] and named(test) == [("c", 0, "wild")]
    with pytest.raises(UsageError, match="no part 'valid'"):
        collection.dataset(split="s", part="valid")
    with pytest.raises(UsageError, match="give split"):
        collection.dataset(part="test")


@pytest.mark.parametrize(
    ("target", "line"),
    [
        ("Mood", "Mood= calm"),
        ("Instruments", "Instruments= piano"),
        ("Mood=calm", "Mood= calm"),
        ("DrumsOn", "DrumsOn= sample @ 0 - 4"),
    ],
)
def test_a_models_fields_are_no_test_targets(make, target, line):
    collection = make(a=line + BY_MODEL, b=line + BY_MODEL, c=line)
    split(collection, train="a", test="bc")
    train, test = (collection.dataset(target=target, split="s", part=p) for p in ("train", "test"))
    assert [item["id"] for item in train] == ["a"] and "model's" in train.warnings[0]
    assert [item["id"] for item in test] == ["c"] and "model's" in test.warnings[0]
    assert collection.features(target=target, split="s", features="timbre").ids == ["a", "c"]
    by_name = target.replace(line.split("=")[0], line.split("=")[0] + "@model:m")
    assert [i["id"] for i in collection.dataset(target=by_name, split="s", part="test")] == ["b"]


def test_the_majority_of_annotators_counts(make):
    def votes(*values):
        return "".join(f"Mood= {v} # {{annotator: p{n}}}\n" for n, v in enumerate(values))

    collection = make(a=votes("wild", "calm", "calm"), b=votes("wild", "calm"))
    assert named(collection.dataset(target="Mood")) == [("a", 0, "calm")]
    assert [row[2] for row in named(collection.dataset(target="Mood@p0"))] == ["wild", "wild"]


def test_tags_are_multi_hot_and_follow_time(make):
    collection = make(a="Instruments= piano\nInstruments= flute @ 2 - 3", b="Instruments= cello")
    data = collection.dataset(target="Instruments", window=2)
    assert data.classes == ["cello", "flute", "piano"] and data[0]["target"].dtype == np.float32
    assert [item["target"].tolist() for item in data] == [[0, 0, 1], [0, 1, 1], *[[1, 0, 0]] * 2]
    framed = collection.dataset(target="Instruments", window=2, frame=1)
    assert framed[1]["target"].tolist() == [[0, 1, 1], [0, 0, 1]]


@pytest.mark.parametrize(
    ("target", "text", "windows", "frames"),
    [
        ("DrumsOn", "DrumsOn= sample @ 0-1.6\nDrumsOff= sample @ 1.6-3", "yes yes no", "11100099"),
        ("Solo", "Solo= sample @ 1-2.4", "no yes no no", "00111000"),
        ("Chord", "Chord= G @ 0-1.4\nChord= C @ 1.4-3", "G C C", "11100099"),
        ("Beat", "Beat= 1 @ 0.5\nBeat= 2 @ 2.2", "yes no yes no", "01001000"),
        ("Voice=alto", "Voice= alto @ 0-1\nVoice= bass @ 2-4", "yes no no", "11990000"),
    ],
)
def test_timed_targets(make, target, text, windows, frames):
    collection = make(a=text)
    data = collection.dataset(target=target, window=1)
    assert [row[2] for row in named(data)] == windows.split()
    [item] = collection.dataset(target=target, frame=0.5)
    assert item["target"].tolist() == [-1 if digit == "9" else int(digit) for digit in frames]


def test_features_come_with_targets_groups_and_parts(genres):
    parts = genres.make_split("s").parts
    table = genres.features(target="Genre", split="s", features="timbre")
    assert table.classes == ["classical", "jazz/blues", "rock/pop"]
    assert [name[:4] for name in table.targets] == [name[:4] for name in table.ids]
    assert table.groups.tolist() == [row // 2 for row in range(24)]
    frame = table.to_pandas()
    assert list(frame.columns) == [*table.names, "target", "group", "part"]
    assert sorted(frame.index[frame["part"] == "test"]) == sorted(parts["test"])
    test = genres.features(target="Genre", split="s", part="test", features="timbre")
    assert np.array_equal(test.values, table.values[table.parts == "test"])
    genres.add("id~jazz", "Instruments= piano, flute")
    genres.add("id~rock", "Instruments= piano")
    tags = genres.features(target="Instruments", features="timbre").to_pandas()
    assert tags[["target.flute", "target.piano"]].sum().tolist() == [8, 16]
