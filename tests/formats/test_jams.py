"""JAMS files of the shapes that public data sets have, and namespaces on the way out."""

import gzip
import json
from pathlib import Path

import jams
import pytest

import musicdb
from builders import said, seen, sound, write
from musicdb.formats import jams_namespaces


def annotation(namespace, values, annotator=None, duration=1.0, confidence=None):
    data = [
        {"time": float(at), "duration": duration, "value": value, "confidence": confidence}
        for at, value in enumerate(values)
    ]
    who = {"name": annotator} if annotator else {}
    return {"namespace": namespace, "annotation_metadata": {"annotator": who}, "data": data}


def jam(*annotations, **more):
    return json.dumps({"file_metadata": {"duration": 300.0}, "annotations": annotations, **more})


def load(collection, content, name="a.jams"):
    assert not collection.import_files(write(name, content)).problems
    return collection.piece("a")


def dumped(collection):
    """The validated annotations of a dump that imports as it was, and the report."""
    report = collection.dump(as_format="jams", out="out")
    assert not report.lost and not report.simplified
    with musicdb.open(":memory:") as again:
        assert not again.import_files("out").problems
        assert seen(again) == seen(collection)
    annotations = jams.load("out/a.jams", validate=True, strict=True).annotations
    return [(a.namespace, [o.value for o in a.data]) for a in annotations], report


def test_beats_segments_and_onsets_as_in_the_harmonix_set(collection):
    beats = annotation("beat", [1, 2, 3, 4] * 7, duration=0, confidence=1)
    onsets = annotation("onset", [0] * 13, duration=0, confidence=1)
    piece = load(collection, jam(beats, annotation("segment_open", ["intro", "verse"]), onsets))
    assert [len(piece.fields(label)) for label in ("Beat", "Segment", "Onset")] == [28, 2, 13]


def test_two_annotators_as_in_salami(collection):
    layers = {"function": ["intro"], "upper": ["A"], "lower": ["a"]}
    tracks = [annotation(f"segment_salami_{k}", v, who) for who in "45" for k, v in layers.items()]
    piece = load(collection, jam(*tracks))
    assert [(f.annotator, f.label) for f in piece.annotations if f.span] == [
        (who, label) for who in "45" for label in ("Segment", "Segment upper", "Segment lower")
    ]
    assert [name for name, _ in dumped(collection)[0]] == [track["namespace"] for track in tracks]


def test_a_file_that_breaks_the_schema_imports_and_its_dump_tells(collection, cli):
    piece = load(collection, jam(annotation("segment_salami_upper", ["SILENCE", "A"])))
    assert said(piece)[1:] == [("Segment upper", "SILENCE", 0, 1), ("Segment upper", "A", 1, 2)]
    assert dumped(collection)[0] == [("segment_open", ["SILENCE", "A"])]
    told = cli("dump", "--as", "jams", "--out", "again").stderr
    assert "2 fields of Segment upper (segment_salami_upper) lost the namespace" in told


def test_the_layout_before_0_2_as_in_billboard(collection):
    data = [{"start": {"value": 0.5}, "end": {"value": 2.0}, "label": {"value": "A:min"}}]
    old = {"file_metadata": {"title": "Up"}, "chord": [{"data": data}], "sandbox": {"id": "3"}}
    assert ("Chord", "A:min", 0.5, 2) in said(load(collection, json.dumps(old)))
    annotations, report = dumped(collection)
    assert (annotations, report.displaced) == ([("chord", ["A:min"])], {})


def test_gzipped_tags_as_in_cal500(collection):
    content = jam(annotation("tag_cal500", ["NOT-Emotion-Happy"], confidence=1.0))
    piece = load(collection, gzip.compress(content.encode()), "a.jamz")
    assert said(piece) == [("Length", "300"), ("Tag", "NOT-Emotion-Happy", 0, 1)]


@pytest.mark.parametrize("name", "gtzan fma_genre fma_subgenre msd_tagtraum_cd2 own_genre".split())
def test_genre_tags_are_genres(collection, name):
    load(collection, jam(annotation(f"tag_{name}", ["Jazz"])))
    assert len(collection.query("Genre=jazz")) == 1


VALUES = {
    "chord": ["C:maj(9,11)", "X", "N", "Db:13/b7"],
    "chord_harte": ["C:maj"],
    "chord_roman": [{"tonic": "C", "chord": "V7"}],
    "key_mode": ["D", "F#:dorian", "N"],
    "tempo": [120, 96.5],
    "beat": [1, None, 2.5],
    "beat_position": [{"position": 1, "measure": 0, "num_beats": 3, "beat_units": 4}],
    "onset": [None, "kick"],
    "note_hz": [55, 110],
    "note_midi": [55.25, 60],
    "pitch_hz": [0, -98.5],
    "pitch_midi": [60.5],
    "pitch_class": [{"tonic": "C", "pitch": 7}],
    "pitch_contour": [
        {"index": 0, "frequency": 220.5, "voiced": True},
        {"index": 0, "frequency": 0, "voiced": False},
        {"index": 1, "frequency": 98.5, "voiced": False},
    ],
    "multi_segment": [{"label": "A", "level": 0}, {"label": "1", "level": 1}],
    "segment_tut": ["Intro"],
    "lyrics": ["la, la"],
    "mood_thayer": [[0.5, -1]],
    "scaper": [{"label": "siren", "snr": 6, "role": "foreground", "pitch_shift": None}],
    "tag_fma_genre": ["Old-Time / Historic"],
    "tag_medleydb_instruments": ["oboe"],
}


@pytest.mark.parametrize("namespace", VALUES)
def test_a_namespace_comes_back(collection, namespace):
    load(collection, jam(annotation(namespace, VALUES[namespace])))
    Path("a.jams").unlink()
    annotations, report = dumped(collection)
    assert (annotations, report.displaced) == ([(namespace, VALUES[namespace])], {})


@pytest.mark.parametrize(
    ("lines", "namespace", "values"),
    [
        ("Tempo= 96,5 bpm", "tempo", [96.5]),
        ("Tempo= 60 @ 0-1\nTempo= 120 @ 1-2 # rushed", "tempo", [60, 120]),
        ("Key= F# minor", "key_mode", ["F#:minor"]),
        ("Key= B flat major @ 0-1\nKey= Ebm @ 1-2", "key_mode", ["Bb:major", "Eb:minor"]),
        ("Genre= jazz", "tag_open", ["jazz"]),
        ("Note= C#4 @ 0-1\nNote= 62 @ 1-2", "note_midi", [61, 62]),
        ("Note= 110 @ 0-1\nNote= 220 @ 1-2", "note_hz", [110, 220]),
        ("Pitch= 0 @ 0-1\nPitch= 440.5 @ 1-2", "pitch_hz", [0, 440.5]),
    ],
)
def test_labels_from_other_files_get_their_usual_namespace(collection, lines, namespace, values):
    load(collection, lines, "a.ann")
    annotations, report = dumped(collection)
    assert (annotations, report.displaced) == ([(namespace, values)], {})


def test_values_that_fit_no_namespace_are_told(collection):
    load(collection, "Chord= H7 @ 0-1\nKey= minor\nPitch= 61.5 @ 0-1", "a.ann")
    annotations, report = dumped(collection)
    assert {name for name, _ in annotations} == {"tag_open"}
    assert set(report.displaced) == {"Chord (chord)", "Key (key_mode)", "Pitch (pitch_hz or _midi)"}


def test_what_another_tool_changes_in_a_dump_counts(collection):
    load(collection, "Tempo= 96\nKey= A minor @ 0-1", "a.ann")
    [path] = collection.dump(as_format="jams", out="out").files
    write(path, path.read_text().replace('"value": 96', '"value": 48').replace("A:minor", "C"))
    with musicdb.open(":memory:") as again:
        again.import_files(path)
        assert said(again.piece("a")) == [("Tempo", "48"), ("Key", "C", 0, 1)]


def test_namespaces_without_the_jams_library(collection, monkeypatch):
    monkeypatch.setattr(jams_namespaces, "find_spec", lambda name: None)
    monkeypatch.setattr(jams_namespaces, "_is_valid", jams_namespaces._is_valid.__wrapped__)
    load(collection, "Chord= C:min7 @ 0-1\nTempo= fast\nKey= Am\nPitch= 61.5 @ 0-1", "a.ann")
    annotations, report = dumped(collection)
    assert {"chord", "key_mode"} < {name for name, _ in annotations}
    assert set(report.displaced) == {"Tempo (tempo)", "Pitch (pitch_hz or _midi)"}


@pytest.mark.parametrize("time, duration", [(0, 3), (0.5, 299), (1, 1), (20, 10)])
def test_an_annotation_keeps_its_range_and_provenance(collection, time, duration):
    beats = annotation("beat", [] if time == 20 else [1, 2, 3, 4], "Kim", duration=0)
    curator = {"name": "Lee", "email": "lee@example.org"}
    beats["annotation_metadata"] |= {"corpus": "Tides", "curator": curator, "data_source": "taps"}
    load(collection, jam(beats | {"time": time, "duration": duration}, annotation("chord", "C")))
    dumped(collection)
    annotations = jams.load("out/a.jams").annotations
    [beat], [chord] = annotations["beat"], annotations["chord"]
    about = beat.annotation_metadata
    assert (beat.time, beat.duration, about.annotator.name) == (time, duration, "Kim")
    assert (about.corpus, about.data_source, about.curator.__json__) == ("Tides", "taps", curator)
    assert (chord.duration, chord.annotation_metadata.corpus) == (300, "")


def test_an_excerpt_keeps_the_provenance_but_has_its_own_range(collection):
    chords = annotation("chord", "CGDA") | {"time": 0, "duration": 4}
    chords["annotation_metadata"]["corpus"] = "Tides"
    sound("c/a.wav", 4)
    write("c/a.jams", json.dumps({"file_metadata": {"duration": 4}, "annotations": [chords]}))
    collection.import_files("c")
    collection.export(out="out", during="Chord=G", annotations="jams")
    [chord] = jams.load("out/a_1-2.jams", validate=True).annotations
    assert (chord.time, chord.duration, chord.annotation_metadata.corpus) == (0, 1, "Tides")
