"""The page of one piece, in Chromium: editing, merging, undoing, lanes and clicks."""

import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from builders import sound, write
from gestures import drag, visit
from musicdb import Field
from musicdb.store.experiments.models import save_predictions

expect.set_options(timeout=30_000)
BEATS = "".join(f"Beat= {n % 4 + 1} @ {0.3 + n * 0.8:.1f}\n" for n in range(12))


@pytest.fixture
def songs(collection):
    write("c/a.ann", "Title= First\nGenre= bebop\nTempo= 90\nDrumsOff= sample @ 0 - 2\n" + BEATS)
    write("c/b.ann", "Title= Second\nSolo= sample @ 1 - 2\nDrumsOff= sample @ 3 - 4\n")
    sound("c/a.wav", 10)
    sound("c/b.wav", 10)
    collection.import_files("c")
    return collection


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def save(page):
    with page.expect_response("**/api/piece"):
        press(page, "Save")
    expect(page.get_by_role("button", name="Save")).to_be_disabled()


def add_lane(page, name):
    page.get_by_label("Add a lane").fill(name)
    page.keyboard.press("Enter")


def values(collection, label):
    return sorted(field.value for field in collection.piece("a").fields(label))


def spans(collection, label, piece="a"):
    return sorted(field.span for field in collection.piece(piece).fields(label))


def test_the_newer_version_is_merged_and_only_a_true_conflict_is_asked_about(songs, server, page):
    visit(page, server())
    page.get_by_label("Value of Tempo").fill("92")
    page.get_by_label("Value of Title").fill("<b>Mine</b>")
    drag(page, "DrumsOff", 4, 6)
    songs.set("id=a", ["Genre= swing", "Tempo= 91"])
    songs.add("id=a", ["DrumsOff= sample @ 8 - 9", "Tempo@Kim= 180"])
    press(page, "Save")
    press(page, "Load the newer version")
    expect(page.locator(".clash p")).to_have_text(["Mine: 92", "Theirs: 91"])
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("Choose which Tempo")
    for choice, tempos in (("Take theirs", ["180", "91"]), ("Keep mine", ["180", "92"])):
        press(page, choice)
        assert sorted(x.input_value() for x in page.get_by_label("Value of Tempo").all()) == tempos
        press(page, "Undo")
    press(page, "Keep both")
    save(page)
    assert values(songs, "Tempo") == ["180", "91", "92"]
    assert (values(songs, "Title"), values(songs, "Genre")) == (["<b>Mine</b>"], ["swing"])
    assert [round(start) for start, _ in spans(songs, "DrumsOff")] == [0, 4, 8]


def test_accept_asks_before_it_replaces_a_persons_label(songs, server, page):
    found = [Field("Genre", "rock", confidence=0.9), Field("DrumsOn", "sample", 1, 5)]
    save_predictions(songs._store, "m", {"a": found})
    visit(page, server())
    press(page, "Accept")
    expect(page.get_by_role("dialog")).to_contain_text("Genre: bebop")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_be_hidden()
    assert values(songs, "Genre") == ["bebop"]
    press(page, "Accept")
    press(page, "Replace them")
    expect(page.get_by_label("Value of Genre")).to_have_value("rock")
    assert values(songs, "Genre") == ["rock"]
    page.locator(".predicted .mark").click()
    page.keyboard.press("a")
    expect(page.get_by_role("dialog")).to_contain_text("DrumsOff: 0:00.00 – 0:02.00")
    assert spans(songs, "DrumsOn") == []
    press(page, "Replace them")
    expect(page.locator(".predicted .mark")).to_have_count(0)
    assert (spans(songs, "DrumsOn"), spans(songs, "DrumsOff")) == ([(1, 5)], [])


def test_tags_are_accepted_one_by_one_and_an_empty_prediction_is_not_shown(songs, server, page):
    found = [Field("Instruments", "guitar"), Field("Instruments", "piano"), Field("VocalsOn", "")]
    save_predictions(songs._store, "m", {"a": found})
    visit(page, server())
    for left in (2, 1):
        expect(page.get_by_text("m predicts")).to_have_count(left)
        page.get_by_role("button", name="Accept").first.click()
    expect(page.get_by_text("m predicts")).to_have_count(0)
    assert values(songs, "Instruments") == ["guitar", "piano"]


def test_a_lane_with_a_name_is_that_annotators(songs, server, page):
    visit(page, server())
    add_lane(page, "drums on@")
    expect(page.get_by_role("alert")).to_contain_text("lacks a label or a name")
    add_lane(page, "drums on@Kim")
    drag(page, "DrumsOn", 4, 6)
    save(page)
    expect(page.locator(".lane .name")).to_have_text(["Beat", "DrumsOff", "DrumsOn Kim"])
    assert [(f.label, f.annotator) for f in songs.piece("a").fields("DrumsOn")] == [
        ("DrumsOn", "Kim")
    ]


def test_redo_passes_through_saved_and_unsaved_steps_until_a_new_edit(songs, server, page):
    visit(page, server())
    marks = page.locator("[data-label=DrumsOff] .mark")
    page.get_by_label("Value of Title").fill("Renamed")
    drag(page, "DrumsOff", 3, 4)
    save(page)
    drag(page, "DrumsOff", 5, 6)
    for key, number in (("u", 2), ("u", 1), ("Shift+U", 2), ("Shift+U", 3), ("u", 2)):
        page.keyboard.press(key)
        expect(marks).to_have_count(number)
        expect(page.get_by_role("heading", level=1)).to_have_text(
            "Renamed" if number > 1 else "First"
        )
    assert len(spans(songs, "DrumsOff")) == 2
    drag(page, "DrumsOff", 7, 8)
    expect(page.get_by_role("button", name="Redo")).to_be_disabled()


def test_lanes_keep_their_order_and_colour_and_the_speed_stays(songs, server, page):
    songs.add("id=a", "Solo= sample @ 5 - 6")
    address, seen = server(), []
    for piece in "ab":
        visit(page, address, piece)
        page.keyboard.press("<")
        lanes = page.locator(".lane").all()
        seen.append([(x.locator(".name").inner_text(), x.get_attribute("style")) for x in lanes])
    assert seen[0][1:] == seen[1] and len({colour for _, colour in seen[0]}) == 3
    assert page.evaluate("document.querySelector('audio').playbackRate") == 0.5


def test_marks_snap_to_annotated_and_predicted_points(songs, server, page):
    onsets = [Field("Onset", "sample", at, at) for at in (6.25, 7.125)]
    save_predictions(songs._store, "m", {"a": onsets})
    visit(page, server())
    page.keyboard.press("g")
    drag(page, "DrumsOff", 2.6, 4.4)
    page.get_by_label("Snap to").select_option(label="Onset by m (predicted)")
    for key in [*["ArrowRight"] * 6, "m", "ArrowRight", "m"]:
        page.keyboard.press(key)
    page.keyboard.down("Alt")
    drag(page, "DrumsOff", 9, 7.4)
    page.keyboard.up("Alt")
    save(page)
    *snapped, free = spans(songs, "DrumsOff")
    assert snapped == [(0, 2), (2.7, 4.3), (6.25, 7.125)]
    assert free == pytest.approx((7.4, 9), abs=0.03)


@pytest.mark.parametrize("kind", ["beats", "onsets"])
def test_marks_snap_to_what_is_detected_on_demand(collection, server, page, kind):
    seconds = np.arange(220_500) / 22_050
    noise = np.random.default_rng(0).uniform(-1, 1, len(seconds))
    write("c/a.ann", "Solo= sample @ 0 - 1\n")
    soundfile.write("c/a.wav", noise * np.exp(-40 * ((seconds - 0.25) % 0.5)), 22_050)
    collection.import_files("c")
    visit(page, server())
    with page.expect_response("**/api/detected*", timeout=180_000):
        page.get_by_label("Snap to").select_option(label=f"detected {kind}")
    page.wait_for_selector(".grid i")
    drag(page, "Solo", 3.1, 5.9)
    save(page)
    assert spans(collection, "Solo")[1] == pytest.approx((3.25, 5.75), abs=0.04)
    assert not collection.piece("a").predictions


HEAR_CLICKS = """() => {
  const start = OscillatorNode.prototype.start, audio = document.querySelector("audio");
  window.heard = [];
  OscillatorNode.prototype.start = function (when) {
    const ahead = (when - this.context.currentTime) * audio.playbackRate;
    heard.push(audio.currentTime + ahead);
    start.call(this, when);
  };
}"""


@pytest.mark.parametrize("keys", ["<<", ">>>"])
def test_clicks_fall_on_the_beats_at_any_speed_and_after_seeking(songs, server, page, keys):
    visit(page, server())
    page.evaluate(HEAR_CLICKS)
    page.keyboard.type(f"cl{keys} ")
    page.wait_for_function("heard.length >= 2")
    page.evaluate("heard.length = 0, document.querySelector('audio').currentTime = 4.9")
    page.wait_for_function("heard.length >= 3")
    heard = np.array(page.evaluate("heard"))
    beats = np.array([start for start, _ in spans(songs, "Beat")])
    assert heard[0] > 4.9
    assert np.median(np.abs(heard[:, None] - beats).min(axis=1)) < 0.06
    assert len({*np.abs(heard[:3, None] - beats).argmin(axis=1)}) == 3


def hold(page, route):
    """Keeps the next such request back. The function that it gives lets it go."""
    held = []
    page.route(f"**/api/{route}", held.append, times=1)

    def release():
        deadline = time.monotonic() + 30
        while not held and time.monotonic() < deadline:
            page.evaluate("fetch('/api/info')")
        with page.expect_response(f"**/api/{route}"):
            held[0].continue_()

    return release


def whose(collection, label):
    fields = collection.piece("a").fields(label)
    return {(f.annotator, f.value if f.start is None else round(f.start, 1)) for f in fields}


def test_what_kim_corrects_is_kims_and_what_is_lees_stays(songs, server, page):
    songs.unset("id=a", "Beat")
    songs.add("id=a", ["Mood@Lee= sad", "Solo@Lee= sample @ 1 - 3"])
    found = [Field("Beat", "sample", n, n, confidence=0.8) for n in range(1, 10)]
    save_predictions(songs._store, "m", {"a": [*found, Field("Key", "C major", confidence=0.6)]})
    visit(page, server("serve", "--annotator", "Kim"))
    press(page, "Accept")
    page.get_by_label("Value of Key").fill("A minor")
    page.locator(".predicted .mark").first.click()
    press(page, "Accept lane")
    expect(page.locator(".predicted")).to_have_count(0)
    drag(page, "Beat", 2, 2.3)
    expect(page.locator(".predicted")).to_have_count(0)
    page.keyboard.press("o")
    page.get_by_label("start").fill("9.5")
    expect(page.get_by_label("end", exact=True)).to_have_value("9.5")
    page.locator("[data-label=Beat] .mark").nth(4).click()
    page.keyboard.press("Delete")
    drag(page, "Solo", 2, 5)
    expect(page.get_by_text("This lane is Lee")).to_be_visible()
    press(page, "Copy this lane as mine")
    drag(page, "DrumsOff", 4, 6)
    page.get_by_label("Value of Mood").fill("calm")
    add_lane(page, "DrumsOn@Lee")
    expect(page.get_by_role("alert")).to_contain_text("cannot annotate as Lee")
    page.get_by_label("Value of Mood").focus()
    release = hold(page, "piece")
    page.keyboard.press("Control+s")
    page.keyboard.type("e")
    release()
    expect(page.locator(".warning")).to_contain_text("Mood of Lee stays 'sad'")
    page.keyboard.type("r")
    save(page)
    names = ["Beat Kim, by m", "DrumsOff", "DrumsOff Kim", "Solo Kim", "Solo Lee"]
    expect(page.locator(".lane .name")).to_have_text(names)
    expect(page.get_by_text("m predicts")).to_have_count(0)
    own = [f for f in songs.piece("a").fields("Beat") if f.annotator == "Kim"]
    assert [(round(f.start, 1), f.end - f.start, f.confidence) for f in own] == [
        (2.3, 0, None),
        (9.5, 0, None),
    ]
    assert whose(songs, "Key") == {("Kim", "A minor")}
    assert whose(songs, "Mood") == {("Lee", "sad"), ("Kim", "calmer")}
    assert whose(songs, "Solo") == {("Lee", 1), ("Kim", 1)}
    assert whose(songs, "DrumsOff") == {(None, 0), ("Kim", 4)}
    assert songs.score(target="Beat", model="m").scores["f1"] == pytest.approx(7 / 9)


def test_two_tabs_that_move_different_beats_keep_them_all(songs, server, page):
    songs.unset("id=a", "Beat")
    times = [n / 5 for n in range(1, 49)]
    save_predictions(songs._store, "m", {"a": [Field("Beat", "sample", t, t) for t in times]})
    songs.accept("id=a")
    address, other = server("serve", "--annotator", "Kim"), page.context.new_page()
    for tab, places in ((page, (1, 39)), (other, (19,))):
        visit(tab, address)
        for at in places:
            drag(tab, "Beat", times[at], times[at] + 0.08)
            times[at] += 0.08
    save(other)
    press(page, "Save")
    press(page, "Load the newer version")
    expect(page.get_by_text("Your edits are merged").or_(page.locator(".clash"))).to_contain_text(
        "Your edits are merged"
    )
    save(page)
    assert [start for start, _ in spans(songs, "Beat")] == pytest.approx(times, abs=0.02)


def test_undo_and_redo_keep_what_others_have_done(songs, server, page):
    visit(page, server())
    tempo, file = page.get_by_label("Value of Tempo"), Path("c/a.ann")
    tempo.fill("92")
    press(page, "Undo")
    songs.set("id=a", "Genre= swing")
    songs.write()
    press(page, "Write to file")
    press(page, "Redo")
    expect(tempo).to_have_value("92")
    save(page)
    assert (values(songs, "Tempo"), values(songs, "Genre")) == (["92"], ["swing"])

    press(page, "Write to file")
    expect(page.get_by_text("Written to")).to_be_visible()
    assert all(line in file.read_text() for line in ("Tempo= 92", "Genre= swing"))
    file.write_text(file.read_text() + "# by hand\n")
    songs.set("id=b", "Mood= calm")
    page.route("**/api/undo", lambda route: route.abort(), times=1)
    press(page, "Undo")
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.get_by_role("button", name="Undo").dblclick()
    expect(page.locator(".warning")).to_contain_text("a.ann")
    assert "by hand" in file.read_text()

    songs.set("id=a", "Title= Theirs")
    page.reload()
    expect(tempo).to_have_value("92")
    for name, value in (("Undo", "90"), ("Redo", "92")):
        press(page, name)
        expect(tempo).to_have_value(value)
    tempo.fill("93")
    save(page)
    page.get_by_role("button", name="Undo").dblclick()
    expect(tempo).to_have_value("92")
    songs.set("id=a", "Genre= rock")
    press(page, "Redo")
    expect(tempo).to_have_value("93")
    save(page)
    assert [values(songs, x) for x in ("Tempo", "Genre", "Title")] == [["93"], ["rock"], ["Theirs"]]
    songs.set("id=a", "Tempo= 99")
    press(page, "Undo")
    press(page, "Skip this step")
    assert songs.piece("b").value("Mood") == "calm"


def test_typing_is_never_lost_or_taken_for_shortcuts(songs, server, page):
    save_predictions(songs._store, "m", {"a": [Field("Mood", "sad")]})
    visit(page, server())
    title, state = page.get_by_label("Value of Title"), page.get_by_text("Unsaved changes")
    add_lane(page, "Part")
    drag(page, "Part", 1, 3)
    page.keyboard.type("intro")
    expect(page.get_by_label("Value of Part")).to_have_value("intro")
    drag(page, "Part", 5, 7)
    release = hold(page, "piece")
    page.keyboard.press("Control+s")
    title.fill("Night")
    release()
    expect(page.locator(".warning")).to_contain_text("has no name")
    page.keyboard.type(" s")
    save(page)
    assert (values(songs, "Part"), values(songs, "Title")) == (["", "intro"], ["Night s"])

    release = hold(page, "predictions")
    press(page, "Accept")
    title.fill("Open ")
    release()
    expect(page.get_by_label("Value of Mood")).to_have_value("sad")
    page.keyboard.type("sun")
    expect(state).to_be_visible()
    press(page, "Add a field")
    page.keyboard.type("Instruments")
    page.get_by_placeholder("value").last.fill("piano, cello")
    page.get_by_role("button", name="Delete Genre").dblclick()
    save(page)
    assert [values(songs, x) for x in ("Title", "Genre", "Tempo")] == [["Open sun"], [], ["90"]]
    assert songs.piece("a").fields("Instruments")[0].terms == ["piano", "cello"]


def test_a_curve_is_drawn_and_missing_audio_is_named(songs, server, page):
    write("c/a.f0.csv", "".join(f"{n / 5000:.4f},{200 + n / 250:.3f}\n" for n in range(50_000)))
    songs.import_files("c")
    Path("c/a.wav").unlink()
    page.goto(server() + "piece?id=a")
    curve = page.get_by_label("Curve of Pitch")
    expect(curve).to_have_attribute("data-shown", "0-10")
    expect(page.locator(".graph small")).to_have_text(["400", "200"])
    inked = "(c, y) => c.getContext('2d').getImageData(c.width - 3, y, 1, 1).data[3] > 0"
    assert [curve.evaluate(inked, y) for y in (5, 60)] == [True, False]
    assert page.locator(".mark").count() == 13
    page.keyboard.press("+")
    expect(curve).to_have_attribute("data-shown", "0-5")
    with page.expect_response(
        lambda r: "/api/audio" in r.url and r.request.resource_type == "fetch"
    ):
        press(page, "Play")
    expect(page.get_by_role("alert")).to_contain_text("a.wav")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
