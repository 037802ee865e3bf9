"""Copies of a track count once; different tracks and nameless raters are opinions."""

import json
from pathlib import Path, PurePath

import pytest
from pytest import approx

import musicdb
from builders import files, sound, write
from musicdb.labels.tracks import names_of

BEATS = [round(0.503 + 0.4871 * at, 6) for at in range(20)]


def lines(times, digits=6):
    return "".join(f"{time:.{digits}f}\n" for time in times)


def jams(path, namespace, data, **more):
    annotation = {"namespace": namespace, "data": data, **more}
    write(path, json.dumps({"file_metadata": {"duration": 60.0}, "annotations": [annotation]}))


def points(times):
    return [{"time": t, "duration": 0.0, "value": 1 + at % 4} for at, t in enumerate(times)]


def starts(collection, label="Beat"):
    [piece] = collection.query()
    return sorted(field.start for field in piece.fields(label))


def score(collection, times):
    collection.import_files(write("p/song.beats", lines(times)), predictions="m")
    return collection.score(target="Beat").scores["f1"]


@pytest.fixture
def copies(collection):
    jams("c/song.jams", "beat", points(BEATS))
    write("c/song.beats", lines(BEATS, 2))
    collection.import_files("c")
    return collection


@pytest.fixture
def takes(collection):
    write("c/first/song.beats", lines(BEATS))
    write("c/second/song.beats", lines(BEATS[::2]))
    sound("c/song.wav", 11, rate=4000)
    collection.import_files("c")
    return collection


def test_a_rounded_copy_counts_once_and_both_files_are_its_origins(copies, cli):
    assert starts(copies) == BEATS and score(copies, BEATS) == 1
    beat = next(f for f in cli.json("query")[0]["annotations"] if f["label"] == "Beat")
    assert [Path(origin).name for origin in beat["origins"]] == ["song.jams", "song.beats"]
    assert "c/song.jams and c/song.beats" in cli("show", "song").stdout


@pytest.mark.parametrize("in_annotation_file", [False, True])
def test_an_edit_reaches_both_copies_and_survives_a_write(copies, in_annotation_file):
    if in_annotation_file:
        write("c/song.ann", "".join(f"Beat= sample @ {time:.3f}\n" for time in BEATS))
        copies.import_files("c")
    fields, before = list(copies.piece("song").annotations), starts(copies)
    fifth = next(field for field in fields if field.start == before[4])
    fields.remove(fifth)
    copies.replace_fields("song", [*fields, "Beat= 1 @ 2.6"])
    wanted = sorted([*before[:4], 2.6, *before[5:]])
    assert starts(copies) == wanted
    assert not copies.write().problems and files("c")["song.ann"].count(b"hides") == 2
    with musicdb.open("other.sqlite") as other:
        other.import_files("c")
        assert starts(other) == starts(copies) == wanted
        assert not any(field.opinion for field in other.piece("song").annotations)


def test_a_copy_takes_over_when_the_other_file_changes_its_label(copies):
    jams("c/song.jams", "chord", [{"time": 0.0, "duration": 9.0, "value": "C"}])
    copies.import_files("c")
    assert starts(copies) == [round(time, 2) for time in BEATS]


def test_two_takes_are_two_opinions(takes):
    assert score(takes, BEATS) == approx((1 + 2 / 3) / 2)
    assert takes.score(target="Beat@first").scores["f1"] == 1
    [pair] = takes.agree(target="Beat").pairs
    assert (pair.annotators, pair.figures["f1"]) == (("first", "second"), approx(2 / 3))
    assert len(takes.query("has Beat@second")) == 1


def test_two_takes_stay_apart_in_every_export(takes):
    takes.dump(as_format="lab", labels="Beat", out="lab")
    sizes = {name: text.count(b"\n") for name, text in files("lab").items()}
    assert sizes == {"song.first.lab": 20, "song.second.lab": 10}
    for kind in ("ann", "jams", "events", "lab"):
        takes.dump(as_format=kind, out=f"out-{kind}")
    takes.bundle(out="out.zip")
    for path in ("out-ann", "out-jams", "out-events", "out-lab", "out.zip"):
        with musicdb.open(":memory:") as other:
            other.import_files(path)
            assert other.agree(target="Beat").annotators == ["first", "second"], path


def test_a_moved_beat_stays_in_its_take(takes):
    fields = list(takes.piece("song").annotations)
    at = next(at for at, field in enumerate(fields) if field.opinion == "second")
    fields[at] = musicdb.Field("Beat", "sample", 0.52, 0.52, opinion="second")
    takes.replace_fields("song", fields)
    takes.write()
    assert takes.agree(target="Beat").pairs[0].figures["f1"] == approx(2 / 3)
    assert score(takes, BEATS) == approx(5 / 6)


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["/x/kim/a/s.lab", "/x/lee/a/s.lab"], ["kim", "lee"]),
        (["/x/s_v1.lab", "/x/s_v2.lab"], ["v1", "v2"]),
        (["/x/s.jams", "/x/s.lab"], ["jams", "lab"]),
        (["/x/s.lab", "/x/s.new.lab"], ["lab", "new"]),
        (["/x/s.lab", "/x/old/s.lab"], ["x", "old"]),
    ],
)
def test_opinions_are_named_by_what_tells_their_files_apart(paths, names):
    assert names_of([*map(PurePath, paths)]) == names


RATINGS = "id,calm,Mood\na,1,sad\na,1,sad\na,0,glad\na,1,sad\nb,0,glad\nb,0,glad\nc,1,sad\nc,0,\n"


def test_rows_of_nameless_raters(collection):
    collection.import_files(write("c/t.csv", RATINGS))
    assert [f.value for f in collection.piece("b").fields("calm")] == ["0", "0"]
    assert collection.query().to_pandas()["calm"].to_dict() == {"a": 0.75, "b": 0, "c": 0.5}
    assert list(collection.query(sort="calm").ids()) == ["b", "c", "a"]
    assert list(collection.table(collection.query("id=a"), ["calm"]))[1] == ["0.75"]
    result = collection.agree(target="calm")
    # Within pieces 6/3 + 0 + 2/1 pairs differ, and overall 32 of 56.
    assert (result.alpha, result.pairs, result.nameless) == (approx(1 - 4 / (32 / 7)), [], 8)
    assert {row["label"]: row["kind"] for row in collection.labels()}["Mood"] == "class"
    assert not collection.check(fix=True).findings
    collection.import_files(write("p.csv", "id,Mood\na,sad\nb,glad\nc,sad\n"), predictions="m")
    assert collection.score(target="Mood").scores["accuracy"] == 1


def test_agree_prints_the_alpha_of_nameless_raters(cli):
    cli("import", str(write("c/t.csv", RATINGS)))
    said = cli("agree", "--target", "Mood").stdout
    assert "8 opinions of nameless raters" in said and "alpha (nominal)" in said


def test_a_row_for_each_tag_is_no_rater(collection):
    collection.import_files(write("c/t.csv", "id,Mood\na,sad\na,calm\nb,sad\nb,slow\n"))
    assert collection.labels()[0]["kind"] == "tags"


def test_an_annotator_who_found_nothing_disagrees(collection):
    region = {"from_name": "Event", "to_name": "audio", "value": {"start": 2, "end": 6}}
    tasks = [
        {
            "data": {"audio": f"{name}.wav"},
            "annotations": [
                {"completed_by": 1, "result": [region]},
                {"completed_by": 2, "result": [region] * (name == "a")},
            ],
        }
        for name in "ab"
    ]
    collection.import_files(write("c/export.json", json.dumps(tasks)))
    assert collection.agree(target="Event").disagreements == ["b"]
    assert list(collection.query("has Event@2").ids()) == ["a"]
    collection.unset("id=b", "Event@2")
    assert collection.agree(target="Event").disagreements == []


def test_an_empty_track_has_spoken(collection):
    write("kim/a.onsets", "1.5\n2.5\n")
    write("lee/a.onsets", "")
    for name in ("Kim", "Lee"):
        with musicdb.open(collection.path, annotator=name) as signed:
            signed.import_files(name.lower())
    assert collection.agree(target="Onset").pairs[0].figures["f1"] == 0


def test_a_listener_who_ticked_no_tag_counts_in_the_vote(collection):
    rows = 'id,rater,Tags\na,Kim,"loud, fast"\na,Lee,\na,Al,\nb,Kim,"loud, slow"\nb,Lee,loud\n'
    collection.import_files(write("c/t.csv", rows))
    collection.import_files(write("p.csv", "id,Tags\na,loud\nb,loud\n"), predictions="m")
    records = collection.score(target="Tags").tag_records
    assert [record["truth"] for record in records] == [[], ["loud", "slow"]]


def test_an_annotation_of_a_part_says_nothing_of_the_rest(collection, caplog):
    part = [20 + at / 2 for at in range(20)]
    jams("c/song.jams", "beat", points(part), time=20.0, duration=10.0)
    collection.import_files("c")
    assert starts(collection) == part and score(collection, [at / 2 for at in range(60)]) == 1
    assert collection.stats(during="Beat").total.unannotated == {"Beat": 50}
    assert "Beat is not annotated in a part of 1 of the 1 piece(s)" in caplog.text
    collection.dump(as_format="jams", out="out")
    [written] = json.loads(files("out")["song.jams"])["annotations"]
    assert (written["time"], written["duration"], len(written["data"])) == (20, 10, 20)
    collection.replace_fields("song", collection.piece("song").annotations[:-1])
    assert [field.span for field in collection.piece("song").coverage] == [(20, 30)]


def test_presence_is_scored_only_where_it_was_annotated(collection):
    write("c/a.ann", "Length= 60\nSung= sample @ 22 - 25\nSung= (annotated) @ 20 - 30\n")
    write("c/b.ann", "Length= 10\nSung= (annotated)\n")
    collection.import_files("c")
    write("p/a.ann", "Sung= sample @ 0 - 10\nSung= sample @ 22 - 25\n")
    write("p/b.ann", "Sung= sample @ 0 - 2\n")
    collection.import_files("p", predictions="m")
    records = collection.score(target="Sung").predictions
    assert [(sum(r["seconds"].values()), sum(r["right"].values())) for r in records] == [
        (10, 10),
        (10, 8),
    ]
    assert list(collection.query("has Sung").ids()) == ["a"]


def test_a_share_of_time_and_a_negation_say_what_nobody_annotated(cli):
    write("c/a.ann", "Length= 100\nDrumsOn= sample @ 0 - 60\n")
    write("c/b.ann", "Length= 100\n")
    write("c/c.ann", "Length= 100\nDrumsOff= sample @ 0 - 100\n")
    cli("import", "c")
    warning = "warning: DrumsOn is not annotated in 1 of the 3"
    assert warning in cli("stats", "--during", "DrumsOn").stderr
    assert warning in cli("segments", "--during", "not DrumsOn").stderr
    assert not cli("segments", "--during", "DrumsOn").stderr
    assert cli.json("stats", "--during", "DrumsOn")["total"]["unannotated"] == {"DrumsOn": 100}


def test_split_check_says_which_pieces_it_could_not_compare(cli):
    write("c/t.csv", "id,Artist,Act\na,Kiln,x\nb,,y\nc,Moss,z\n")
    cli("import", "c")
    cli("split", "import", "s", str(write("train.txt", "a\nb\n")), str(write("test.txt", "c\n")))
    result = cli("split", "check", "s")
    assert "No leaks" not in result.stdout and "1 of the 3 pieces have no known" in result.stderr
    assert cli.json("split", "check", "s")["unchecked"] == {"Artist": 1}
    assert cli("split", "check", "s", "--group", "Act").stdout == "No leaks.\n"
