"""The web app's routes and its guard, without a browser."""

import base64
import io
import zipfile

import numpy as np
import pytest
import soundfile
from fastapi.testclient import TestClient

from builders import RATE, sound, state, write
from musicdb.experiments.space import principal_curve
from musicdb.web import browse, media
from musicdb.web.app import create_app
from musicdb.web.site import Site


def client(collection, host="127.0.0.1:8765", **options):
    return TestClient(create_app(Site(collection.path, **options)), f"http://{host}")


def edit_of(web, piece_id, **changes):
    piece = web.get("/api/piece", params={"id": piece_id}).json()
    fields = [*piece["annotations"], {"label": "Mood", "value": "calm", **changes}]
    return {"id": piece_id, "revision": piece["revision"], "fields": fields}


def test_results_facets_and_completions(cases):
    web = client(cases)
    found = web.get("/api/pieces", params={"q": "Genre=jazz/blues", "sort": "-Tempo"}).json()
    assert (found["count"], found["rows"][0]["id"], found["rows"][0]["cells"][-1]) == (
        4,
        "jazz/01",
        "184",
    )
    for rows in web.get("/api/facets", params={"q": "has Tempo"}).json().values():
        for row in rows:
            assert len(cases.query(f"has Tempo and {row['condition']}")) == row["pieces"], row
    assert web.get("/api/complete", params={"label": "Drums.playing"}).json() == ["partial", "comp"]
    assert "bebop" in web.get("/api/complete", params={"label": "genre", "start": "Be"}).json()
    fault = web.get("/api/pieces", params={"q": "(Genre=jazz"})
    assert (fault.status_code, fault.json()["position"]) == (400, 11)


def test_downloads(genres):
    web = client(genres)
    genres.set("id=jazz0", ["Representative= sample @ 0 - 1", "Title= =1+1"])
    assert "'=1+1" in web.get("/api/table", params={"q": "Genre=jazz"}).text
    archive = zipfile.ZipFile(
        io.BytesIO(web.get("/api/excerpts", params={"q": "id in (jazz0, jazz1)"}).content)
    )
    assert sorted(archive.namelist()) == [
        "README.md",
        "jazz0_0-1.flac",
        "jazz1_0-1.5.flac",
        "manifest.csv",
    ]


def test_a_stale_tab_overwrites_and_undoes_nothing(cases):
    web = client(cases)
    first, second = edit_of(web, "pop/01"), edit_of(web, "pop/01", value="sad")
    change = web.post("/api/piece", json=first).json()["change"]
    assert web.post("/api/piece", json=second).status_code == 409
    cases.set("id=jazz/01", "Mood= later")
    cases.set("id=pop/01", "Mood= glad")
    assert web.post("/api/undo", json={"id": "pop/01", "change": change}).status_code == 409
    assert [piece.value("Mood") for piece in cases.query("has Mood")] == ["later", "glad"]
    for bad in ({"start": 5, "end": 1}, {"label": "a=b"}, {"value": "a\nb= c"}):
        assert web.post("/api/piece", json=edit_of(web, "jazz/02", **bad)).status_code == 400


@pytest.mark.parametrize("ending", ["wav", "flac", "mp3", "aiff", "au"])
def test_every_format_is_served_so_that_it_seeks(collection, ending):
    full, _ = soundfile.read(sound(f"c/a.{ending}", 2, channels=2))
    collection.import_files("c")
    web = client(collection)
    served, rate = soundfile.read(io.BytesIO(web.get("/api/audio?id=a").content))
    assert rate == RATE and np.abs(served - full).max() < 1e-4
    part = web.get("/api/audio?id=a", headers={"Range": "bytes=100-199"})
    assert (part.status_code, len(part.content)) == (206, 100)


@pytest.mark.parametrize("detail", [0, 120])
def test_a_picture_shows_a_sound_where_it_is(work, monkeypatch, detail):
    monkeypatch.setattr(media, "_DETAIL_SECONDS", detail)
    time = np.arange(4 * RATE) / RATE
    soundfile.write("a.wav", 0.5 * np.sin(2 * np.pi * 1000 * time) * (time > 3), RATE)
    drawn = media.picture(work / "a.wav", 2, 4, 10)
    assert drawn["peaks"] == pytest.approx([0] * 5 + [0.5] * 5, abs=0.01)
    last = np.frombuffer(base64.b64decode(drawn["spectrogram"]), np.uint8).reshape(10, -1)[-2]
    assert last.argmax() / len(last) == pytest.approx(
        np.log1p(1000 / 700) / np.log1p(11025 / 700), abs=0.02
    )


def test_audio_is_served_by_id_only(cases, work):
    secret, web = sound("secret.wav"), client(cases)
    for name in (secret, secret.absolute(), "../secret", "jazz/01"):
        assert web.get("/api/audio", params={"id": str(name)}).status_code == 400
    assert web.get("/static/..%2fapp.py").status_code == 404


def test_foreign_hosts_and_cross_site_writes_are_refused(cases):
    web, before = client(cases), state(cases)
    for host in ("example.test", "localhost.example.test", "192.0.2.1", "example.test@localhost"):
        assert web.get("/api/info", headers={"Host": host}).status_code == 400
    edit = edit_of(web, "pop/01")
    for headers in (
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert web.post("/api/piece", json=edit, headers=headers).status_code == 403
    assert (
        web.post("/api/piece", json=edit, headers={"Content-Type": "text/plain"}).status_code == 415
    )
    assert client(cases, read_only=True).post("/api/piece", json=edit).status_code == 403
    assert state(cases) == before


def test_another_address_needs_a_flag_and_then_a_token(cases, cli):
    assert "--public" in cli("serve", "--host", "0.0.0.0", status=2).stderr
    web = client(
        cases, "192.0.2.1:8765", token="long-secret"
    )  # nothing is sent: it runs in process
    assert [web.get(path).status_code for path in ("/", "/api/info", "/?token=wrong")] == [401] * 3
    assert "token" not in str(web.get("/?token=long-secret").url)
    assert web.get("/api/info").status_code == 200


def test_a_missing_extra_names_its_command(cases, cli, monkeypatch):
    monkeypatch.setattr("musicdb.cli.server.find_spec", lambda name: None)
    assert "pip install '.[web]'" in cli("serve", status=1).stderr


def test_a_principal_curve_follows_an_arc():
    angles = np.random.default_rng(0).uniform(0, 1.2 * np.pi, 300)
    points = np.column_stack([np.cos(angles - 0.3), np.sin(angles - 0.3), 0 * angles])
    _, places = principal_curve(points)
    assert abs(np.corrcoef(places, angles)[0, 1]) > 0.98


def test_one_piece_is_a_space(collection):
    sound("c/a.wav")
    write("c/a.ann", "Genre= bebop")
    collection.import_files("c")
    assert collection.space(level=2)["points"] == [{"id": "a", "at": [0, 0, 0], "group": "jazz"}]


def test_pages_are_sorted_once_and_follow_any_change(cases, monkeypatch):
    monkeypatch.setattr(browse, "PAGE", 2)
    web = client(cases)

    def page(number):
        asked = {"q": "has Tempo", "sort": "-Tempo", "page": number}
        return [row["id"] for row in web.get("/api/pieces", params=asked).json()["rows"]]

    ids = list(cases.query("has Tempo", sort=["-Tempo"]).ids())
    assert page(1) == ids[:2]
    sorts = browse.ordered_ids.cache_info().misses
    assert page(2) == ids[2:4]
    assert page(99)[-1] == ids[-1]
    assert browse.ordered_ids.cache_info().misses == sorts
    assert "calm" not in web.get("/api/facets").text
    cases.set(f"id={ids[-1]}", ["Tempo= 999", "Key= calm"])
    assert page(1) == [ids[-1], ids[0]]
    assert "calm" in web.get("/api/facets").text


def test_excerpts_of_pieces_without_audio_say_so(cases):
    archive = zipfile.ZipFile(io.BytesIO(client(cases).get("/api/excerpts?q=id=jazz/01").content))
    assert b"no audio" in archive.read("problems.txt")
