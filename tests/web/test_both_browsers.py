"""Playback and unsaved answers, in Chromium and in Firefox, against a real server."""

import os
import shutil
from pathlib import Path

import pytest

from builders import sound, write
from tabs import ChromiumTab, FirefoxTab, running_firefox

SPY = """(window.heard = [], window.stops = [], ((play) => {
  HTMLMediaElement.prototype.play = function () {
    heard.push([this.src.split("=")[1], +this.currentTime.toFixed(2)]);
    this.onpause = () => stops.push(this.currentTime);
    return play.call(window.last = this);
  };
})(HTMLMediaElement.prototype.play))"""
MADE = """(window.made = [], ((create) => {
  document.createElement = (tag) => (made.push(create.call(document, tag)), made.at(-1));
})(document.createElement))"""
OFFLINE = """((fetched) => {
  window.fetch = (address, options) => options?.body && !address.endsWith("cards")
    ? Promise.reject(new Error()) : fetched(address, options);
})(fetch)"""


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    found = filter(None, map(shutil.which, ("firefox-esr", "firefox")))
    if not (program := os.environ.get("FIREFOX") or next(found, None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Firefox is not installed")
    with running_firefox(program, tmp_path_factory.mktemp("firefox")) as ask:
        yield ask


@pytest.fixture(params=["chromium", "firefox"])
def tab(request):
    if request.param == "chromium":
        yield ChromiumTab(request.getfixturevalue("page"))
    else:
        yield (own := FirefoxTab(request.getfixturevalue("firefox")))
        own.close()


@pytest.fixture
def pieces(collection):
    """The audio of c has gone, and d never had any."""
    chords = "".join(
        f"Chord= {name} @ {at + step / 5} - {at + (step + 1) / 5}\n"
        for at in (2, 5)
        for step, name in enumerate(["D:min", "G", "C"])
    )
    for seed, name in enumerate(["a.wav", "b.mp3", "c.flac", "d"]):
        write(f"c/{name[0]}.ann", f"Key= C major\nRepresentative= sample @ 7 - 9\n{chords}")
        if name != "d":
            sound(f"c/{name}", 20, seed=seed)
    collection.import_files("c")
    Path("c/c.flac").unlink()
    return collection


def moods(collection):
    return {(p.id, f.value, f.annotator) for p in collection.query() for f in p.fields("Mood")}


def test_playing_matches_excerpts_and_missing_audio(pieces, server, tab):
    address = server("serve", "--annotator", "Kim")
    tab.goto(f"{address}?q=Chord.numeral=ii -> V -> I")
    tab.shows("8 matches in 4 pieces")
    assert tab.text().count("D:min -> G -> C") == 8
    tab.evaluate(SPY)
    tab.press("n")
    tab.wait("stops.length === 1")
    tab.press("a")
    tab.shows("There is no further match")
    assert tab.evaluate("heard") == [[name, at] for name in "abc" for at in (2, 5)]
    assert tab.evaluate("stops")[:4] == pytest.approx([2.6, 5.6] * 2, abs=0.3)
    tab.click("[aria-label='Play c']")
    tab.wait("heard.length === 7 && document.querySelector('#player .error')")
    reason = tab.evaluate("document.querySelector('#player .error').textContent")
    assert "c.flac" in reason and "supported" not in tab.text()

    tab.goto(f"{address}label?label=Mood&values=calm|sad&several=1")
    tab.wait("document.querySelector('form')")
    tab.evaluate(SPY)
    tab.evaluate(MADE)
    tab.click("button.primary")
    tab.wait("window.last?.currentTime > 7")
    tab.wait("made.some((audio) => audio.src?.endsWith('id=b') && audio.readyState > 1)")
    tab.click(".transport .play")
    tab.wait("last.paused")
    for key in ("1", "Enter"):
        tab.press(key)
    tab.wait("heard.length === 2 && last.currentTime > 7")
    assert tab.evaluate("heard") == [["a", 7], ["b", 7]]
    tab.press("ArrowRight")
    tab.shows(reason)
    tab.press("Space")
    tab.shows(reason)
    tab.press("ArrowRight")
    tab.shows("It has no audio.")
    tab.shows("All saved")
    assert moods(pieces) == {("a", "calm", "Kim")}


def test_unsaved_answers_wait_unseen_for_their_annotator(pieces, team, tab):
    address, kim, lee = team("Kim", "Lee", hiding=True)
    tab.goto(kim.replace("/?", "/label?label=Mood&values=calm|sad&"))
    tab.click("button.primary")
    tab.shows("1 of 4")
    queue = tab.evaluate("location.href")
    tab.evaluate(OFFLINE)
    for key in "12":
        tab.press(key)
    tab.shows("2 answers not saved")
    tab.shows("b: Mood = sad")

    tab.goto(f"{queue}&token={lee.partition('=')[2]}")
    tab.shows("no such queue")
    assert not any(word in tab.text() for word in ("sad", "not saved", "Kim"))
    tab.goto(f"{address}label?label=Mood&values=tense")
    tab.click("button.primary")
    tab.shows("1 of 4")
    tab.press("1")
    tab.shows("All saved")
    assert moods(pieces) == {("a", "tense", "Lee")}

    tab.goto(f"{queue}&token={kim.partition('=')[2]}")
    for text in ("3 of 4", "All saved", "2 labelled"):
        tab.shows(text)
    assert moods(pieces) == {("a", "tense", "Lee"), ("a", "calm", "Kim"), ("b", "sad", "Kim")}
