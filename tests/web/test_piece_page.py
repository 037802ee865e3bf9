"""The page of one piece, in Chromium: merging, accepting, redo, lanes, snapping and clicks."""

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from builders import sound, write
from gestures import drag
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


def visit(page, address, piece="a"):
    page.goto(f"{address}piece?id={piece}")
    page.wait_for_selector("canvas[data-drawn]")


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


def test_the_newer_version_is_merged_with_edits_to_other_labels(songs, server, page):
    visit(page, server())
    page.get_by_label("Value of Tempo").fill("92")
    drag(page, "DrumsOff", 4, 6)
    songs.set("id=a", ["Genre= swing", "Tempo@Kim= 180"])
    songs.add("id=a", "DrumsOff= sample @ 8 - 9")
    press(page, "Save")
    press(page, "Load the newer version")
    expect(page.get_by_label("Value of Genre")).to_have_value("swing")
    expect(page.get_by_text("Unsaved changes")).to_be_visible()
    expect(page.get_by_label("Conflicts")).to_be_hidden()
    save(page)
    assert (values(songs, "Tempo"), values(songs, "Genre")) == (["180", "92"], ["swing"])
    assert [round(start) for start, _ in spans(songs, "DrumsOff")] == [0, 4, 8]


@pytest.mark.parametrize(
    ("choice", "tempos"),
    [("Keep mine", ["92"]), ("Take theirs", ["91"]), ("Keep both", ["91", "92"])],
)
def test_a_true_conflict_is_asked_about_and_the_rest_is_kept(songs, server, page, choice, tempos):
    visit(page, server())
    page.get_by_label("Value of Tempo").fill("92")
    page.get_by_label("Value of Title").fill("<b>Mine</b>")
    songs.set("id=a", ["Genre= swing", "Tempo= 91"])
    press(page, "Save")
    press(page, "Load the newer version")
    expect(page.locator(".clash p")).to_have_text(["Mine: 92", "Theirs: 91"])
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("Choose which Tempo")
    press(page, "Take theirs")
    press(page, "Undo")
    press(page, choice)
    save(page)
    assert values(songs, "Tempo") == tempos
    assert (values(songs, "Title"), values(songs, "Genre")) == (["<b>Mine</b>"], ["swing"])


def test_accept_asks_before_it_replaces_a_persons_label(songs, server, page):
    save_predictions(songs._store, "m", {"a": [Field("Genre", "rock", confidence=0.9)]})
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


def test_accept_never_lays_drums_over_a_persons_silence(songs, server, page):
    save_predictions(songs._store, "m", {"a": [Field("DrumsOn", "sample", 1, 5)]})
    visit(page, server())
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


def test_a_signers_new_lane_stays_one_lane(songs, server, page):
    visit(page, server("serve", "--annotator", "Kim"))
    add_lane(page, "DrumsOn")
    drag(page, "DrumsOn", 4, 6)
    save(page)
    expect(page.locator(".lane .name")).to_have_text(["Beat", "DrumsOff", "DrumsOn Kim"])


def test_the_heading_follows_a_save_an_undo_and_a_redo(songs, server, page):
    visit(page, server())
    page.get_by_label("Value of Title").fill("Renamed")
    save(page)
    for key, title in (("Escape", "Renamed"), ("u", "First"), ("Shift+U", "Renamed")):
        page.keyboard.press(key)
        expect(page.get_by_role("heading", level=1)).to_have_text(title)
        assert values(songs, "Title") == [title]


def test_redo_passes_through_saved_and_unsaved_steps_until_a_new_edit(songs, server, page):
    visit(page, server())
    marks = page.locator("[data-label=DrumsOff] .mark")
    drag(page, "DrumsOff", 3, 4)
    save(page)
    drag(page, "DrumsOff", 5, 6)
    for name, number in (("Undo", 2), ("Undo", 1), ("Redo", 2), ("Redo", 3), ("Undo", 2)):
        press(page, name)
        expect(marks).to_have_count(number)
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
    onsets = [Field("Onset", "sample", time, time) for time in (6.25, 7.125)]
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
