"""The routes of the piece page: whose an edit is, merging, undoing, and curves."""

import pytest
from fastapi.testclient import TestClient

from builders import sound, state, write
from musicdb import Field
from musicdb.store.experiments.models import save_predictions
from musicdb.web.app import create_app
from musicdb.web.site import Site

TIMES = [n / 2 for n in range(1, 49)]
BEATS = [Field("Beat", "sample", time, time, confidence=0.8) for time in TIMES]


class Tab:
    """Does with piece ``a`` what the page does."""

    def __init__(self, collection, annotator="Kim", **options):
        site = Site(collection.path, annotator=annotator, **options)
        self.web = TestClient(create_app(site), "http://127.0.0.1:8765")
        self.take(self.web.get("/api/piece?id=a&curves_apart=true").json())

    def take(self, piece):
        self.piece, self.fields = piece, [dict(field) for field in piece["annotations"]]

    def post(self, route, **body):
        known = {"id": "a", "revision": self.piece["revision"], "curves_apart": True}
        return self.web.post(f"/api/{route}", json=known | body).json()

    def field(self, label, start=None):
        return next(f for f in self.fields if (f["label"], f["start"]) == (label, start))

    def move(self, start, to):
        self.field("Beat", start).update(start=to, end=to)
        return self

    def save(self):
        if "error" not in (answer := self.post("piece", fields=self.fields)):
            self.take(answer)
        return answer

    def merge(self):
        merged = self.post("rebase", base=self.piece["annotations"], fields=self.fields)
        self.piece, self.fields = merged["piece"], merged["fields"]
        return merged["clashes"]


@pytest.fixture
def song(collection):
    write("c/a.ann", "Title= t\nLength= 25\n")
    write("c/b.ann", "Title= u\n")
    collection.import_files("c")
    collection.add("id=a", ["Mood@Lee= sad # why", "Solo@Lee= sample @ 1 - 3"])
    save_predictions(collection._store, "m", {"a": BEATS})
    return collection


@pytest.fixture(params=["accepted", "a.ann", "a.beats"])
def beats(song, request):
    if request.param == "accepted":
        song.accept()
    else:
        line = "Beat= sample @ {}\n" if request.param == "a.ann" else "{}\n"
        head = "Title= t\nLength= 25\n" * (request.param == "a.ann")
        song.import_files(write(f"c/{request.param}", head + "".join(map(line.format, TIMES))))
    return song


def said(collection, label):
    return {(f.annotator, f.value) for f in collection.piece("a").fields(label)}


def test_two_tabs_correct_one_track_which_stays_one_opinion(beats):
    first, second = Tab(beats), Tab(beats)
    second.move(10, 10.2).save()
    first.move(1, 1.2).move(20, 20.2)
    assert "meanwhile" in first.save()["error"] and first.merge() == []
    first.save()
    for _ in range(2):
        own = [f for f in beats.piece("a").fields("Beat") if f.annotator == "Kim"]
        assert sorted((f.start, f.confidence) for f in own) == [
            (t, None) for t in (1.2, 10.2, 20.2)
        ]
        assert beats.score(target="Beat", model="m").scores["f1"] > 0.9
        assert len(beats.query("count(Beat) = 48")) == 1
        assert not beats.write().problems and not beats.import_files("c").problems


def test_two_tabs_that_move_one_beat_clash_over_just_that(beats):
    first, second = Tab(beats), Tab(beats)
    second.move(10, 10.2).save()
    [clash] = first.move(10, 9.8).move(20, 20.2).merge()
    assert [[f["start"] for f in clash[side]] for side in ("mine", "theirs")] == [[9.8], [10.2]]


def test_a_second_annotators_few_beats_are_still_an_opinion(song):
    song.add("id=a", [f"Beat= sample @ {time}" for time in TIMES])
    song.add("id=a", [f"Beat@Kim= sample @ {time + 0.02}" for time in TIMES[:9]])
    assert Tab(song).piece["corrected"] == []
    assert song.score(target="Beat", model="m").scores["f1"] < 0.7


def test_what_was_moved_or_deleted_is_not_suggested_again(song):
    song.accept()
    tab = Tab(song).move(1, 1.2)
    tab.fields.remove(tab.field("Beat", 2))
    saved = tab.save()
    assert saved["declined"] == [1, 3]
    song.set("id=b", "Mood= calm")
    undone = tab.post("undo", change=saved["change"])
    assert undone["declined"] == []
    song.set("id=b", "Mood= glad")
    redone = tab.post("redo", change=saved["change"], undone_by=undone["undone_by"])
    assert (redone["declined"], redone["revision"]) == ([1, 3], saved["revision"])
    assert tab.post("undo", change=redone["change"])["declined"] == []


def test_nothing_is_stored_or_removed_under_anothers_name(song):
    lees = Tab(song, "Lee")
    lees.field("Mood")["value"] = "dark"
    change = lees.save()["change"]
    save_predictions(song._store, "n", {"a": [Field("Mood", "glad")]})
    before = state(song)
    for edit in (
        lambda tab: tab.field("Solo", 1).update(end=4),
        lambda tab: tab.field("Mood").update(comment="mine"),
        lambda tab: tab.field("Mood").update(label="Feel"),
        lambda tab: tab.field("Mood").update(annotator="Kim"),
        lambda tab: tab.fields.remove(tab.field("Mood")),
        lambda tab: tab.fields.append({"label": "Tempo@lee", "value": "9"}),
        lambda tab: tab.fields.append({"label": "Tempo", "value": "9", "annotator": "Bo"}),
        lambda tab: tab.field("Title").update(comment="{annotator: Lee}"),
    ):
        edit(tab := Tab(song))
        if "error" not in tab.save():
            assert {name for name, _ in said(song, "Title")} == {"Kim"}
            assert tab.field("Title")["comment"] == "{annotator: Lee}"
            song.undo()
    tab = Tab(song)
    verdict = {"verdict": "accept", "fields": tab.piece["predictions"][-1:], "overrule": True}
    assert "Mood of Lee" in tab.post("predictions", **verdict)["error"]
    assert "Mood of Lee" in tab.post("undo", change=change)["error"]
    assert "not yours" in Tab(song, hide_others=True).post("undo", change=change)["error"]
    assert "alone" in tab.post("undo", change=1, alone=True)["error"]
    assert state(song) == before


def test_a_value_typed_over_anothers_is_the_signers(song):
    for value in ("calm", "glad"):
        tab = Tab(song)
        next(f for f in tab.fields if f["value"] == "sad")["value"] = value
        tab.fields.append({"label": "Key", "value": "C major", "annotator": "model:x"})
        assert any("stays 'sad'" in warning for warning in tab.save()["warnings"])
        assert said(song, "Mood") == {("Lee", "sad"), ("Kim", value)}
    assert said(song, "Key") == {("Kim", "C major")}


def test_a_review_queue_passes_over_removed_pieces(genres):
    genres.set("id in (jazz1, jazz2, jazz3)", "Genre= classical")
    run = genres.evaluate(target="Genre", folds_by="Fold").run
    first, gone, third = [row["id"] for row in genres.doubts(run)][:3]
    genres.remove(f"id={gone}")
    web = TestClient(create_app(Site(genres.path)), "http://127.0.0.1:8765")
    for here in (first, gone):
        assert web.get(f"/api/neighbours?id={here}&run={run}").json()["next"] == third


def test_long_curves_are_not_sent_and_outlast_an_edit(collection):
    hertz = [0 if 400 <= n < 600 else 900 if n == 777 else 200 + n % 7 for n in range(1000)]
    write("c/a.f0.csv", "".join(f"{n / 100},{value}\n" for n, value in enumerate(hertz)))
    lines = [f"Loud= {n % 9}.5 @ {n / 50} - {(n + 1) / 50}\n" for n in range(500)]
    lines += [f"Arousal= 0.{n} @ {n} - {n + 1}\nBeat= {n % 4 + 1} @ {n}\n" for n in range(8)]
    write("c/a.ann", "Title= t\n" + "".join(lines))
    sound("c/a.wav", 10)
    collection.import_files("c")
    found = [Field("Pitch", str(200 + n), n / 50, n / 50) for n in range(500)]
    save_predictions(collection._store, "m", {"a": found})
    tab, count = Tab(collection), len(collection.piece("a").annotations)
    assert {f["label"] for f in tab.fields} == {"Title", "Arousal", "Beat"}
    keys = {(c["label"], c["predicted"]): c["key"] for c in tab.piece["curves"]}
    assert keys.keys() == {("Pitch", False), ("Pitch", True), ("Loud", False), ("Arousal", False)}
    assert tab.piece["predictions"] == []
    drawn = tab.web.get("/api/curves?id=a&start=0&end=10&width=5").json()[keys["Pitch", False]]
    assert (drawn["high"], drawn["range"]) == ([206, 206, None, 900, 206], [200, 900])
    tab.field("Title")["value"] = "new"
    collection.set("id=a", "Mood= calm")
    assert tab.merge() == [] and tab.save()["change"]
    assert len(tab.web.get("/api/piece?id=a").json()["annotations"]) == count + 1
