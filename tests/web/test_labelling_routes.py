"""The labelling routes, and a server that hides labels, without a browser."""

import io
import zipfile
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from builders import sound, write
from musicdb import Field
from musicdb.store.experiments.models import save_predictions
from musicdb.web.app import create_app
from musicdb.web.site import Site

TEXT = (
    "Title= First\nFold= 1\nMood= unsignedword\nMood= leeword # {annotator: Lee}\n"
    "Mood= kimword # {annotator: Kim}\nStyle= acceptedword # {annotator: model:m}\n"
    "Note= leeword @ 0 - 1 # {annotator: Lee}\n"
)
BLIND = {"annotator": "Kim", "hide_others": True, "hide_suggestions": True, "shown": ("fold",)}


@pytest.fixture
def moods(collection):
    for name in "ab":
        write(f"c/{name}.ann", TEXT)
    sound("c/a.wav")
    collection.import_files("c")
    save_predictions(collection._store, "m", {"a": [Field("Mood", "modelword", confidence=0.5)]})
    return collection


def client(collection, **options):
    return TestClient(create_app(Site(collection.path, **options)), "http://127.0.0.1:8765")


def save(web, value, token="1", **changes):
    database = web.get("/api/info").json()["database"]
    body = {"database": database, "token": token, "id": "a", "label": "Mood", "annotator": "Kim"}
    return web.post("/api/label/save", json=body | {"answer": [value]} | changes)


def everything(web):
    """What each route that reads says."""
    paths = ["info", "pieces?q=has Mood&sort=Mood", "pieces?q=has Predicted.Mood", "facets"]
    paths += ["complete?label=Mood", "table", "piece?id=a", "label/offer?label=Mood"]
    replies = [web.get(f"/api/{path}") for path in paths]
    wanted = {"label": "Mood", "annotator": "Kim", "ids": ["a"], "others": True, "model": "m"}
    replies.append(web.post("/api/label/cards", json=wanted))
    assert all(reply.is_success for reply in replies)
    archive = zipfile.ZipFile(io.BytesIO(web.get("/api/excerpts?q=id=a").content))
    texts = [archive.read(name).decode() for name in ("manifest.csv", "README.md")]
    return "".join([*(r.text for r in replies), *texts])


@pytest.mark.parametrize(
    ("options", "seen"),
    [
        ({}, "unsigned lee kim accepted model"),
        ({"hide_suggestions": True}, "unsigned lee kim"),
        ({"annotator": "Kim", "hide_others": True}, "kim accepted model"),
        (BLIND, "kim"),
    ],
)
def test_no_route_sends_what_the_server_hides(moods, options, seen):
    text = everything(client(moods, **options))
    names = ["unsigned", "lee", "kim", "accepted", "model"]
    assert [name for name in names if f"{name}word" in text] == seen.split()


@pytest.mark.parametrize("read_only", [False, True])
def test_queries_cannot_tell_of_hidden_labels(moods, read_only):
    web = client(moods, **BLIND, read_only=read_only)
    counts = {"Mood=leeword": 0, "has Note": 0, "has Predicted.Mood": 0, "Mood=kimword": 2}
    for query, count in (counts | {"Fold=1 and Title=First": 2}).items():
        assert web.get("/api/pieces", params={"q": query}).json()["count"] == count, query
    for path in (
        "experiments",
        "neighbours?id=a&run=1",
        "neighbours?id=a&agreement=1",
        "detected?id=a&label=Beat",
        "timeline?id=a&model=m",
    ):
        assert "hides" in web.get(f"/api/{path}").json()["error"], path


@pytest.mark.parametrize("order", ["uncertain", "disagreement"])
def test_nor_can_the_order_of_a_queue(moods, order):
    asked = {"label": "Mood", "annotator": "Kim", "order": order}
    assert client(moods).post("/api/label/queue", json=asked).json()["ids"] == ["a", "b"]
    assert "hidden" in client(moods, **BLIND).post("/api/label/queue", json=asked).json()["error"]


def test_every_kind_of_edit_keeps_what_is_hidden(moods):
    web = client(moods, **BLIND)
    piece = web.get("/api/piece?id=a").json()
    fields = [f | {"value": f["value"].replace("kimword", "x")} for f in piece["annotations"]]
    replies = [
        web.post("/api/piece", json={"id": "a", "revision": piece["revision"], "fields": fields}),
        save(web, "y"),
    ]
    rows = {"ids": ["a"], "action": "set", "text": "Mood= z"}
    replies.append(web.post("/api/rows", json=rows))
    replies.append(web.post("/api/rows", json=rows | {"plan": replies[-1].json()["plan"]}))
    replies.append(web.post("/api/write", json={"id": "a"}))
    assert all(reply.is_success and "word" not in reply.text for reply in replies)
    assert Path("c/a.ann").read_text() == TEXT.replace("kimword", "z")
    moods.set("id=a", "Mood@Lee= laterword")
    refusal = web.post("/api/undo", json={"id": "a", "change": replies[-1].json()["change"]})
    assert (refusal.status_code, "word" in refusal.text) == (409, False)


def test_a_save_that_arrives_again_overwrites_nothing(moods):
    web = client(moods)
    for value, token in [("old", "1"), ("new", "2"), ("old", "1")]:
        assert save(web, value, token).json()["own"] == [value]
    assert list(moods.query("Mood@Kim=new").ids()) == ["a"]


def test_saves_that_are_refused(moods):
    changes = len(moods.log())
    assert save(client(moods, read_only=True), "x").status_code == 403
    assert save(client(moods, annotator="Lee"), "x").status_code == 409
    assert save(client(moods), "x", database="another").status_code == 503
    assert save(client(moods), "x", annotator="model:m").status_code == 400
    rows = {"ids": ["a"], "action": "unset", "text": "Mood"}
    assert client(moods, read_only=True).post("/api/rows", json=rows).status_code == 403
    assert len(moods.log()) == changes


def test_rows_are_not_edited_otherwise_than_was_shown(moods):
    web, rows = client(moods), {"ids": ["a", "b"], "action": "unset", "text": "Mood"}
    plan = web.post("/api/rows", json=rows).json()["plan"]
    moods.set("id=b", "Mood@Al= new")
    assert web.post("/api/rows", json=rows | {"plan": plan}).status_code == 409
    assert len(moods.query("has Mood")) == 2


def test_hiding_the_others_needs_a_name(moods, cli):
    assert "--annotator" in cli("serve", "--hide-others", status=2).stderr
    assert "--hide-others" in cli("serve", "--show", "Fold", status=2).stderr
