"""A person's value takes the place of an accepted prediction, and every output says whose it is."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import musicdb
from builders import sound, write
from musicdb import Field
from musicdb.store.experiments.models import save_predictions


def accept(collection, *fields):
    save_predictions(collection._store, "m", {"a": fields})
    return collection.accept()


def said(collection, label):
    fields = collection.piece("a").fields(label)
    return sorted((f.start or 0, f.end or 0, f.value, f.annotator or "") for f in fields)


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def kim(collection):
    for seed, name in enumerate("ab"):
        sound(f"c/{name}.wav", 12, seed=seed, rate=4000)
    collection.import_files("c")
    with musicdb.open(collection.path, annotator="Kim", jobs=1) as signed:
        yield signed


def beats():
    return [Field("Beat", "sample", at / 2, at / 2, confidence=0.9) for at in range(1, 21)]


def test_a_signed_value_replaces_it(kim):
    accept(kim, Field("Genre", "rock", confidence=0.6))
    [difference] = kim.set("id=a", "Genre= classical").differences
    assert [field.value for field in difference.removed] == ["rock"]
    assert said(kim, "Genre") == [(0, 0, "classical", "Kim")] and not kim.query("Genre=rock")
    kim.undo()
    assert said(kim, "Genre") == [(0, 0, "rock", "model:m")]


def test_a_reviewed_table_replaces_it_without_a_conflict(kim):
    accept(kim, Field("Mood", "sad"))
    assert not kim.import_files(write("c/review.csv", "id,Mood\na,calm\n")).problems
    assert said(kim, "Mood") == [(0, 0, "calm", "Kim")] and not kim.conflicts()


@pytest.mark.parametrize("by_file", [False, True])
def test_a_timed_one_gives_way_only_where_the_person_spoke(kim, by_file):
    accept(kim, Field("Chord", "C", 0, 6), Field("Chord", "G", 6, 12))
    if by_file:
        kim.import_files(write("c/a.lab", "4\t8\tA:min\n"))
    else:
        kim.add("id=a", "Chord= A:min @ 4 - 8")
    wanted = [(0, 4, "C", "model:m"), (4, 8, "A:min", "Kim"), (8, 12, "G", "model:m")]
    assert said(kim, "Chord") == wanted
    assert [(s.start, s.end) for s in kim.segments(during="Chord=C")] == [(0, 4)]
    assert not kim.write().problems and said(kim, "Chord") == wanted
    with musicdb.open("other.sqlite") as other:
        other.import_files("c")
        assert [own[:3] for own in said(other, "Chord")] == [own[:3] for own in wanted]
        assert not other.status().unwritten


def test_a_model_is_not_tested_on_the_time_that_it_filled(kim):
    accept(kim, Field("Sung", "sample", 0, 12))
    kim.add("id=a", "Sung= sample @ 2 - 5")
    assert sum(kim.score(target="Sung").predictions[0]["seconds"].values()) == 3


def test_its_twin_gives_way_too(kim):
    accept(kim, Field("DrumsOn", "sample", 0, 12))
    kim.add("id=a", "DrumsOff= sample @ 0 - 3")
    assert said(kim, "DrumsOn") == [(3, 12, "sample", "model:m")]


def test_tapping_a_passage_replaces_the_beats_in_it(kim):
    accept(kim, *beats())
    kim.add("id=a", [f"Beat= sample @ {time}" for time in (2.2, 2.7, 3.2, 3.7)])
    assert [own[0] for own in said(kim, "Beat")][2:8] == [1.5, 2.2, 2.7, 3.2, 3.7, 4]


def test_what_a_person_moves_or_adds_is_theirs_and_the_rest_stays(kim):
    accept(kim, *beats())
    fields = kim.piece("a").fields("Beat")
    for at in (1, 3, 5):
        fields[at] = replace(fields[at], start=fields[at].start + 0.1, end=fields[at].end + 0.1)
    fields[10] = replace(fields[10], comment="is this one right?")
    kim.replace_fields("a", [*fields, replace(fields[0], start=11, end=11)])
    now = kim.piece("a").fields("Beat")
    own = sorted((f.start, f.confidence) for f in now if f.annotator == "Kim")
    assert own == [(time, None) for time in (1.1, 1.5, 2.1, 2.5, 3.1, 11)] and len(now) == 21
    result = kim.score(target="Beat")
    assert result.scores["f1"] == pytest.approx(2 * 17 / 41)
    assert any("corrected in places" in warning for warning in result.warnings)


def test_an_unsigned_change_is_a_persons_too(collection, kim):
    accept(kim, Field("Key", "C major", confidence=0.5))
    collection.replace_fields("a", [replace(kim.piece("a").fields("Key")[0], value="A minor")])
    [key] = collection.piece("a").fields("Key")
    assert (key.value, key.annotator, key.confidence) == ("A minor", None, None)


def test_what_was_deleted_does_not_come_back(collection, kim):
    accept(kim, Field("Genre", "rock"), *beats())
    collection.unset("id=a", ["Genre", "Beat= sample @ 2"])
    collection.write()
    later = [replace(f, start=f.start + 0.01, end=f.end + 0.01) for f in beats()[3:4]]
    report = accept(kim, Field("Genre", "rock"), *later)
    assert not report.differences and "not accepted again" in report.warnings[0]
    assert len(kim.piece("a").predictions) == 2
    assert kim.accept(labels="Genre", overrule=True).differences


def test_every_table_names_it(collection, kim, cli):
    accept(kim, Field("Genre", "rock"))
    collection.set("id=b", "Genre= jazz")
    assert cli("query", "--fields", "Genre", "--format", "csv").stdout.split() == [
        "id,Genre,predicted",
        "a,rock,Genre",
        "b,jazz,",
    ]
    assert list(kim.query().to_pandas()["predicted"]) == ["Genre", ""]
    assert [group.predicted for group in kim.stats(by="Genre").groups] == [0, 1]
    kim.dump(as_format="table", out="out/t.csv")
    with musicdb.open(":memory:") as other:
        other.import_files("out")
        assert [p.fields("Genre")[0].annotator for p in other.query()] == ["model:unknown", None]


def test_a_test_part_that_holds_it_is_warned_of(collection, kim):
    accept(kim, Field("Genre", "rock"))
    collection.set("id=b", "Genre= jazz")
    split = kim.import_split("s", [write("train.txt", "b\n"), write("test.txt", "a\n")])
    assert "Genre in 1" in split.warnings[0]
    report = kim.export(out="out", split="s", during="")
    assert "the part test has 1 excerpt(s) labelled by a model" in report.notes[0].cause
    assert [row["predicted"] for row in rows("out/manifest.csv")] == ["Genre", ""]
    parts = [rows(f"out/{part}/metadata.csv")[0]["predicted"] for part in ("test", "train")]
    assert parts == ["Genre", "none"]


def test_a_prediction_with_no_confidence_gets_none(collection, kim):
    collection.set("", "Genre= jazz")
    save_predictions(
        kim._store, "m", {"a": [Field("Genre", "rock")], "b": [Field("Genre", "jazz")]}
    )
    result = kim.score(target="Genre")
    [doubt] = kim.doubts(result.run)
    assert (doubt["id"], doubt["confidence"]) == ("a", None) and result.scores["accuracy"] == 0.5
    kim.write_report(result, "r.html")
    assert "<td>rock/pop<td>-" in Path("r.html").read_text(encoding="utf-8")


def test_an_excerpt_is_labelled_and_filed_by_what_holds_during_it(collection, kim):
    sections = ["intro @ 0 - 4.001", "chorus @ 4 - 8", "verse @ 7.999 - 12"]
    collection.add("id=a", [*(f"Segment= {text}" for text in sections), "Key= C @ 0", "Key= G @ 8"])
    kim.export("id=a", out="out", during="", window=4, folders=["Segment", "Key"])
    found = [
        (r["file"].rpartition("/")[0], r["Segment"], r["Key"]) for r in rows("out/manifest.csv")
    ]
    assert found == [
        ("intro/C", "intro", "C"),
        ("chorus/C", "chorus", "C"),
        ("verse/G", "verse", "G"),
    ]
    data = kim.dataset("id=a", target="Segment", task="tags", during="", window=4)
    assert [item["target"].sum() for item in data] == [1, 1, 1]
