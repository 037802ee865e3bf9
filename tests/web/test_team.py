"""One server for several annotators, and the queues that it keeps, without a browser."""

import pytest
from fastapi.testclient import TestClient

from builders import write
from musicdb import Field
from musicdb.web.app import create_app
from musicdb.web.site import Site
from musicdb.web.team import sites_by_token

SECRET = "long-secret"


@pytest.fixture
def moods(collection):
    for name in "abc":
        write(f"c/{name}.ann", f"Title= {name}\n")
    collection.import_files("c")
    collection.set("id=a", ["Mood@Kim= kimword", "Mood@Lee= leeword"])
    return collection


def clients(collection, **options):
    """Those of Kim, of Lee and of the overview, each after opening their link."""
    app = create_app(Site(collection.path, token=SECRET, team=("Kim", "Lee"), **options))
    found = [TestClient(app, "http://127.0.0.1:8765") for _ in app.state.sites]
    for web, token in zip(found, app.state.sites, strict=True):
        assert web.get("/", params={"token": token}).is_success
    return found


def save(web, name, value, piece="a", token="1", **more):
    database = web.get("/api/info").json()["database"]
    body = {"database": database, "token": token, "id": piece, "label": "Mood", "annotator": name}
    return web.post("/api/label/save", json=body | {"answer": [value]} | more)


def edit(web, action, text):
    asked = {"ids": ["a"], "action": action, "text": text}
    preview = web.post("/api/rows", json=asked)
    return web.post("/api/rows", json=asked | {"plan": preview.json().get("plan", "")})


def said(collection):
    return {f.annotator: f.value for f in collection.piece("a").fields("Mood")}


def test_each_member_gets_answers_and_receipts_of_their_own(moods):
    kim, lee, overview = clients(moods, hide_others=True)
    paths = ["pieces?q=has Mood&sort=Mood", "facets", "complete?label=Mood", "table", "piece?id=a"]
    for web, seen in [(kim, ["kim"]), (lee, ["lee"]), (overview, ["kim", "lee"])]:
        text = "".join(web.get(f"/api/{path}").text for path in paths)
        assert [name for name in ("kim", "lee") if f"{name}word" in text] == seen
        assert web.get("/api/pieces?q=Mood=kimword").json()["count"] == ("kim" in seen)
        assert web.get("/api/experiments").is_success == (web is overview)
    assert save(kim, "Kim", "calm").json()["own"] == ["calm"]
    assert save(lee, "Lee", "sad").json()["own"] == ["sad"]
    assert save(lee, "Kim", "sad", token="2").status_code == 409
    piece = lee.get("/api/piece?id=a").json()
    fields = [*piece["annotations"], {"label": "Style", "value": "x", "annotator": "Kim"}]
    assert "Lee cannot" in lee.post("/api/piece", json=piece | {"fields": fields}).json()["error"]
    assert save(overview, "Kim", "sad", token="3").status_code == 403
    assert said(moods) == {"Kim": "calm", "Lee": "sad"}


def test_links_last_as_long_as_the_token_and_a_page_keeps_to_its_annotator(moods, cli):
    def tokens(secret, *team):
        return [*sites_by_token(Site(moods.path, token=secret, team=team))]

    assert tokens(SECRET, "Kim", "Lee")[1] == tokens(SECRET, "lee")[0] != tokens("other", "Lee")[0]
    kim, lee, _ = clients(moods)
    kims_page = {"Musicdb-User": kim.get("/api/info").json()["user"]}
    assert kim.get("/api/piece?id=a", headers=kims_page).is_success
    assert lee.get("/api/piece?id=a", headers=kims_page).json()["displaced"]
    assert kim.get("/?token=mistyped").status_code == 401
    assert kim.post("/api/sign-out", json={}).is_success
    assert kim.get("/api/info").status_code == 401
    assert "twice" in cli("serve", "--team", "Kim,kim", status=2).stderr


def test_rows_are_changed_and_changed_back_only_by_their_annotator(moods):
    kim, lee, _ = clients(moods)
    for action, text in [
        ("set", "Mood@Lee= x"),
        ("set", "Mood= x # {annotator: Lee}"),
        ("set", "Style= x # {annotator: model:m}"),
        ("unset", "Mood@lee"),
    ]:
        assert "Kim cannot" in edit(kim, action, text).json()["error"], text
    done = edit(kim, "set", "Mood@kim= calm").json()
    assert edit(lee, "set", "Mood= sad").is_success
    for web in (lee, clients(moods, hide_others=True)[1]):
        assert "nothing was undone" in web.post("/api/rows/undo", json=done).json()["error"]
    assert not kim.post("/api/rows/undo", json=done | {"time": "2000"}).is_success
    assert kim.post("/api/rows/undo", json=done).is_success
    assert said(moods) == {"Kim": "kimword", "Lee": "sad"}


def test_an_accepted_prediction_gives_way_to_a_signed_row_edit(moods):
    moods.add("id=a", Field("Segment", "verse", 0, 10, annotator="model:m"))
    assert edit(clients(moods)[0], "set", "Segment= intro @ 0 - 2").json()["changed"] == 1


def test_a_queue_outlasts_its_server_and_counts_the_answers_that_stand(moods):
    kim = clients(moods)[0]
    asked = {"label": "Mood", "annotator": "Kim", "keep": True}
    name = kim.post("/api/label/queue", json=asked).json()["name"]
    for piece in "ab":
        save(kim, "Kim", "calm", piece, token=piece)
    marks = {"0": {"answer": ["calm"]}, "1": {"answer": ["Calm"]}, "2": {"skipped": True}}
    move = {"name": name, "at": 3, "marks": marks}
    assert kim.post("/api/label/place", json=move).is_success
    assert kim.post("/api/label/place", json=move | {"at": 4}).status_code == 400
    kim, lee, overview = clients(moods, hide_others=True)
    resumed = kim.get(f"/api/label/resume?name={name}").json()
    assert [resumed[key] for key in ("ids", "at", "marks")] == [[*"abc"], 3, marks]
    for step, undone in [(moods.undo, [1]), (moods.undo, [0, 1]), (moods.redo, [1])]:
        step()
        assert kim.get(f"/api/label/undone?name={name}").json() == undone
    for web in (lee, overview):
        assert web.get("/api/label/queues").json() == []
        assert not web.get(f"/api/label/resume?name={name}").is_success
        assert not web.post("/api/label/forget", json=move).is_success
    assert kim.post("/api/label/forget", json=move).is_success
    assert kim.get("/api/label/queues").json() == []
