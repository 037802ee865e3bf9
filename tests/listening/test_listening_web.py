"""A listener's routes, and the page in a real browser."""

import pytest
from fastapi.testclient import TestClient

from builders import sound, write
from musicdb.web.app import create_app
from musicdb.web.site import Site

MARKUP = "<img src=x>"


@pytest.fixture
def experiment(collection, work):
    for n in range(6):
        name = work / "in" / f"secret{n}"
        write(name.with_suffix(".ann"), f"Title= secret\nMood= {['calm', MARKUP][n % 2]}\n")
        sound(name.with_suffix(".wav"), seed=n, rate=[8000, 48000][n % 2], channels=1 + n % 2)
    collection.import_files(work / "in")
    options = {"groups": 1, "pieces": 2, "practice": 1, "durations": [250]}
    return collection.make_listening("e", target="Mood", **options)


def client(collection, **options):
    site = Site(collection.path, token="a-long-token")
    return TestClient(create_app(site, **options), base_url="http://127.0.0.1")


def lose_audio(work):
    for path in (work / "in").glob("*.wav"):
        path.unlink()


def test_replies_give_nothing_away(collection, experiment):
    web = client(collection)
    joined = web.post(f"{experiment.link}/join", json={})
    own, sounds = f"{experiment.link}/{joined.json()['listener']}", set()
    assert "secret" not in joined.text + web.get(f"{experiment.link}/about").text
    for number in range(1, 7):
        played = web.post(f"{own}/play", json={"number": number})
        sounds.add((played.status_code, str(played.headers), played.content[:44]))
        again = web.post(f"{own}/play", json={"number": number})
        assert again.status_code == (200 if number <= 2 else 409)
        reply = web.post(f"{own}/answer", json={"number": number, "answer": "calm"}).json()
        assert reply.keys() - {"scripted", "buttons", "trial"} == (
            {"feedback"} if number <= 2 else set()
        )
        assert all(isinstance(value, int) for value in (reply["trial"] or {}).values())
    assert len(sounds) == 1 and reply["trial"] is None


def test_a_link_reaches_nothing_else(collection, experiment):
    other = collection.make_listening("other", target="Mood", pieces=1, practice=0, durations=[250])
    web, key = client(collection), collection.join_listening("e").key
    assert web.get(f"{experiment.link}/{key}/state").status_code == 200
    for path in ("/listen/e", "/listen/e/about", f"{other.link}/{key}/state", f"/listen/{key}"):
        assert web.get(path).status_code == 404
    assert web.get("/", params={"token": experiment.key}).status_code == 401
    signed = {"Authorization": "Bearer a-long-token"}
    assert client(collection, listeners_only=True).get("/", headers=signed).status_code == 404


def test_errors_name_no_file(collection, experiment, work):
    own = f"{experiment.link}/{collection.join_listening('e').key}"
    lose_audio(work)
    reply = client(collection).post(f"{own}/play", json={"number": 1})
    assert (reply.status_code, reply.json()) == (410, {"error": "This excerpt cannot be played."})


@pytest.mark.parametrize("answers", [{"age": "3"}, {"name": "x" * 201}, {"shoe": "9"}])
def test_a_bad_questionnaire_adds_nobody(collection, experiment, answers):
    reply = client(collection).post(f"{experiment.link}/join", json={"questionnaire": answers})
    assert (reply.status_code, collection.listening("e").scripted) == (400, 0)


@pytest.mark.parametrize(
    ("body", "agent", "scripted"),
    [
        ({"scripted": False}, "Mozilla/5.0 Firefox/140.0", False),
        ({"scripted": False}, "Mozilla/5.0 HeadlessChrome/140.0", True),
        ({"scripted": False}, "curl/8", True),
        ({}, "Mozilla/5.0 Firefox/140.0", True),
    ],
)
def test_who_is_scripted(collection, experiment, body, agent, scripted):
    web = client(collection)
    reply = web.post(f"{experiment.link}/join", json=body, headers={"User-Agent": agent})
    assert reply.json()["scripted"] is scripted


SPY = """const { start } = AudioBufferSourceNode.prototype, { resume } = AudioContext.prototype;
AudioContext.prototype.resume = async function () {
  await resume.call(this);
  window.pressed = this.currentTime;
};
AudioBufferSourceNode.prototype.start = function (when) {
  window.heard = { delay: when - window.pressed, seconds: this.buffer.duration };
  start.call(this, when);
};"""


def test_a_whole_experiment_by_keyboard(collection, experiment, server, page, work):
    link = server("listen", "serve", "e")
    assert link.endswith(experiment.link)
    page.add_init_script(SPY)
    page.goto(link)
    page.get_by_label("Name or code").fill("script")
    page.get_by_label(MARKUP).fill("loud")

    def press(key, then):
        page.keyboard.press(key)
        page.locator(then).wait_for()

    press("Enter", "text=Begin the practice")
    press("Enter", "text=1 of 2")
    for then in ("2 of 2", "Begin the experiment"):
        press("Space", "fieldset:enabled")
        press("ArrowDown", "#next:enabled")
        press("Enter", ".choice.right")
        assert "it was" in page.inner_text("#status")
        press("Enter", f"text={then}")
    press("Enter", "text=1 of 4")
    assert page.locator("img").count() == 0 and MARKUP in page.inner_text("fieldset")
    buttons = page.inner_text("fieldset")
    for then in ("2 of 4", "3 of 4", "4 of 4"):
        press("Space", "fieldset:enabled")
        heard = page.evaluate("heard")
        assert heard["delay"] > 0.499 and heard["seconds"] == pytest.approx(0.25, abs=0.001)
        if then == "3 of 4":
            page.reload()
            page.get_by_text("has been played").wait_for()
            assert page.inner_text("fieldset") == buttons
            assert page.get_attribute("progress", "value") == "1"
        assert page.is_disabled("#play")
        press("2", "#next:enabled")
        press("Enter", f"text={then}")

    page.goto("about:blank")
    page.goto(link)
    page.get_by_text("Go on where I stopped").click()
    lose_audio(work)
    press("Space", "text=Skip this one")
    page.click("#skip")
    page.get_by_text("Thank you").wait_for()

    assert collection.listening_report("e").figures["listeners"] == []
    [row] = collection.listening_report("e", scripted=True).figures["listeners"]
    assert (row["finished"], row["trials"], row["skipped"]) == (True, 3, 1)
    assert row["questionnaire"] == {"name": "script", f"knows:{MARKUP}": "loud"}
