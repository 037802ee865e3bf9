"""Times go to the recording that they were marked on, and only seconds are taken for seconds."""

import json

import pytest

from builders import said, sound, write

TWO = {"one": "/data/upload/1/0a1b2c3d-a.wav", "two": "/data/upload/1/1a1b2c3d-b.wav"}
WITH_TEXT = {"audio": TWO["one"], "text": "we sail to Dover"}


def imported(collection, name, text):
    for seed, stem in enumerate("ab"):
        sound(f"m/{stem}.wav", 10, seed=seed, rate=1000)
    write(f"m/{name}", text)
    report = collection.import_files("m")
    assert not report.problems
    timed = {p.id: [f[1:] for f in said(p) if len(f) > 2] for p in collection.query()}
    return timed, " ".join(map(str, report.notes))


def export(data, *results):
    result = [{"from_name": f"on {to}", "to_name": to, "value": value} for to, value in results]
    return json.dumps([{"data": data, "annotations": [{"completed_by": 1, "result": result}]}])


def region(start, end, label="Piano", **more):
    return {"start": start, "end": end, "labels": [label], **more}


@pytest.mark.parametrize(("name", "piece", "start"), [("b", "b", 3), ("other", "a", 7)])
def test_elan_adds_the_offset_of_the_recording_that_it_joins(collection, name, piece, start):
    text = """<ANNOTATION_DOCUMENT><HEADER>
    <MEDIA_DESCRIPTOR RELATIVE_MEDIA_URL="./a.wav" TIME_ORIGIN="5000"/>
    <MEDIA_DESCRIPTOR RELATIVE_MEDIA_URL="./b.wav" TIME_ORIGIN="1000"/></HEADER>
    <TIME_SLOT TIME_SLOT_ID="s" TIME_VALUE="2000"/><TIME_SLOT TIME_SLOT_ID="e" TIME_VALUE="4000"/>
    <TIER TIER_ID="phrase"><ANNOTATION><ALIGNABLE_ANNOTATION TIME_SLOT_REF1="s" TIME_SLOT_REF2="e">
    <ANNOTATION_VALUE>call</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION></TIER>
    </ANNOTATION_DOCUMENT>"""
    timed, notes = imported(collection, f"{name}.eaf", text)
    assert timed[piece] == [("call", start, start + 2)] and f"fit only '{piece}.wav'" in notes


@pytest.mark.parametrize(
    "other",
    [
        ("text", region(3, 7)),
        ("lyrics", region(3, 7, text="sail")),
        ("dialogue", region("0", "1", startOffset=3, endOffset=7)),
        ("series", region(3.5, 7, instant=False)),
    ],
)
def test_label_studio_regions_of_other_data(collection, other):
    timed, notes = imported(collection, "e.json", export(WITH_TEXT, ("audio", region(1, 2)), other))
    assert timed["a"] == [("Piano", 1, 2)] and "left out 1 region" in notes


def test_label_studio_text_spans_in_a_flat_export(collection):
    answers = {"label": [region(1, 2)], "entity": [region(3, 7, text="sail")]}
    row = {**WITH_TEXT, "id": 1, **answers, "annotator": 1, "annotation_id": 1, "lead_time": 2}
    timed, notes = imported(collection, "e.json", json.dumps([row]))
    assert timed["a"] == [("Piano", 1, 2)] and "left out 1 region" in notes


def test_label_studio_gives_each_recording_its_own_regions(collection):
    results = ("one", region(1, 2)), ("two", region(5, 9, "Drums")), ("third", region(0, 1))
    timed, notes = imported(collection, "e.json", export(TWO, *results))
    assert timed == {"a": [("Piano", 1, 2)], "b": [("Drums", 5, 9)]}
    assert "left out 1 answer" in notes and not collection.piece("a").coverage


def test_label_studio_flat_exports_do_not_say_which_recording(collection):
    row = {**TWO, "id": 1, "x": [region(1, 2)], "annotator": 1, "annotation_id": 1, "lead_time": 2}
    timed, notes = imported(collection, "e.json", json.dumps([row]))
    assert timed == {"a": [], "b": []} and "left out 1 answer" in notes


def test_label_studio_a_file_name_in_the_data_is_no_second_recording(collection):
    data = {"url": TWO["one"], "cut from": "concert.wav"}
    timed, notes = imported(collection, "e.json", export(data, ("audio", region(1, 2))))
    assert timed["a"] == [("Piano", 1, 2)] and "left out" not in notes
