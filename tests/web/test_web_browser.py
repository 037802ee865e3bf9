"""The real flows, in headless Chromium against a real server."""

import pytest
from playwright.sync_api import expect

from builders import sound, write
from gestures import drag, visit
from musicdb import Field
from musicdb.store.experiments.models import save_predictions

expect.set_options(timeout=30_000)
HOSTILE = "<script>document.body.remove()</script><img src=x onerror=alert(1)>"


@pytest.fixture
def songs(collection):
    write("c/a.ann", f'Title= "{HOSTILE}"\nGenre= bebop\nTempo= 90\nDrumsOn= sample @ 0 - 2\n')
    write("c/b.ann", "Title= Second\nGenre= rock\nTempo= 200\n")
    sound("c/a.aiff", 10)
    sound("c/b.mp3", 10)
    collection.import_files("c")
    return collection


def save(page):
    page.keyboard.press("s")
    expect(page.get_by_role("button", name="Save")).to_be_disabled()


def spans(cli, during):
    return [
        (round(s["start"], 1), round(s["end"], 1)) for s in cli.json("segments", "--during", during)
    ]


def test_query_with_completion_facets_and_playing(songs, server, page):
    page.goto(server())
    expect(page.get_by_role("cell", name=HOSTILE)).to_be_visible()
    page.get_by_role("button", name="Tempo").or_(page.get_by_role("button", name="Title")).click()
    page.keyboard.press("/")
    page.keyboard.type("gen")
    page.get_by_role("option", name="Genre=").click()
    page.keyboard.type("jazz/")
    expect(page.get_by_role("option")).to_have_text(["jazz/blues"])
    for key in ("ArrowDown", "Enter", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("1 piece")
    assert "q=Genre%3Djazz%2Fblues" in page.url
    page.get_by_role("button", name="Play a").click()
    page.wait_for_function("document.querySelector('#player audio').currentTime > 0")
    page.go_back()
    page.get_by_role("button", name="rock/pop").click()
    expect(page.locator("tbody a")).to_have_text(["b"])
    page.get_by_label("Query").fill("(Tempo>1")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("expected `)`")


def test_drag_move_resize_save_and_undo(songs, server, page, cli):
    visit(page, server())
    expect(page.get_by_role("heading", level=1)).to_have_text(HOSTILE)
    drag(page, "DrumsOn", 4, 6)
    save(page)
    assert cli.ids("duration(DrumsOn) = 3.9..4.1") == ["a"]
    drag(page, "DrumsOn", 5, 6)
    drag(page, "DrumsOn", 6.98, 8.98)
    save(page)
    assert spans(cli, "DrumsOn") == [(0, 2), (5, 9)]
    for marks in (2, 1):
        with page.expect_response("**/api/undo"):
            page.keyboard.press("u")
        expect(page.locator(".mark")).to_have_count(marks)
    assert spans(cli, "DrumsOn") == [(0, 2)]


def test_annotating_by_keyboard_alone(songs, server, page, cli):
    visit(page, server())
    expect(page.get_by_role("link", name="1 of 2")).to_be_visible()
    page.get_by_label("Add a lane").focus()
    page.keyboard.type("instrumentrep\n")
    for key in ("ArrowRight", "m", "ArrowRight", "ArrowRight", "m"):
        page.keyboard.press(key)
    page.keyboard.type("tenor sax")
    expect(page.locator("#choices").get_by_role("option")).to_have_text(["tenor saxophone"])
    for key in ("ArrowDown", "Enter", "Enter", "ArrowRight", "]", "n"):
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text("Second")
    assert spans(cli, "InstrumentRep=woodwinds") == [(1, 4)]
    page.wait_for_function("document.querySelector('audio').readyState > 1")
    for key in ("ArrowRight", "ArrowRight", " "):
        page.keyboard.press(key)
    page.wait_for_function("document.querySelector('audio').currentTime > 2")


def test_predictions_and_a_stale_tab(songs, server, page, cli):
    guesses = [Field("DrumsOff", "sample", *span, confidence=0.7) for span in ((3, 5), (6, 8))]
    songs.unset("id=a", "DrumsOn")
    save_predictions(songs._store, "drums", {"a": guesses})
    visit(page, server())
    for left, key in ((1, "a"), (0, "r")):
        page.locator(".predicted .mark").first.click()
        page.keyboard.press(key)
        expect(page.locator(".predicted .mark")).to_have_count(left)
    assert spans(cli, "DrumsOff@model:drums") == spans(cli, "Predicted.DrumsOff") == [(3, 5)]
    songs.set("id=a", "Tempo= 91")
    page.get_by_label("Value of Tempo").fill("92")
    page.keyboard.press("Control+s")
    expect(page.get_by_role("alert")).to_contain_text("changed meanwhile")
    assert songs.piece("a").value("Tempo") == "91"


def test_runs_review_queue_and_genregram(genres, server, page):
    genres.set("id=jazz1", "Genre= classical")
    genres.evaluate(target="Genre", folds_by="Fold")
    genres.train("m", target="Genre")
    page.goto(server() + "experiments")
    page.get_by_role("button", name="rock/pop taken for rock/pop").click()
    expect(page.locator("#player a")).to_have_text(page.locator(".listing a").nth(2).inner_text())
    page.get_by_role("button", name="1 classical taken for jazz/blues").click()
    expect(page.locator(".listing a")).to_have_text(["jazz1"])
    page.get_by_role("link", name="doubtful").click()
    expect(page.get_by_text("a model that never saw it hears")).to_contain_text("jazz/blues")
    page.get_by_label("Value of Genre").fill("bebop")
    page.keyboard.press("Control+s")
    expect(page.get_by_text("At the time of the run")).to_contain_text("Genre now reads bebop")
    page.get_by_label("Model").select_option("m")
    expect(page.locator(".cylinder span")).to_have_text(["classical", "jazz/blues", "rock/pop"])
    page.reload()
    expect(page.locator(".cylinder")).to_have_count(3)
    genres.remove("id=jazz1")
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("there is no piece")
    expect(page.get_by_role("link", name="Back to the list")).to_be_visible()


def test_a_drag_or_a_click_on_save_may_follow_typing(songs, server, page, cli):
    visit(page, server())
    page.get_by_label("Value of Tempo").fill("91")
    drag(page, "DrumsOn", 4, 6)
    save(page)
    assert spans(cli, "DrumsOn and Tempo=91") == [(0, 2), (4, 6)]
    page.get_by_label("Value of Tempo").fill("92")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("button", name="Save")).to_be_disabled()
    page.get_by_role("button", name="Add a field").click()
    page.get_by_placeholder("value").last.fill("calm")
    page.keyboard.press("Control+s")
    expect(page.get_by_role("alert")).to_contain_text("needs a label")
    assert songs.piece("a").value("Tempo") == "92"


def test_work_during_a_slow_save_is_kept_and_can_be_undone_later(songs, server, page, cli):
    visit(page, server())
    held = []
    page.route("**/api/piece", lambda route: held.append(route), times=1)
    drag(page, "DrumsOn", 3, 4)
    page.keyboard.press("s")
    drag(page, "DrumsOn", 6, 7)
    page.keyboard.press("n")
    held[0].continue_()
    expect(page.get_by_role("heading", level=1)).to_have_text("Second")
    assert spans(cli, "DrumsOn") == [(0, 2), (3, 4), (6, 7)]
    page.keyboard.press("p")
    expect(page.locator(".mark")).to_have_count(3)
    page.keyboard.type("uu")
    expect(page.locator(".mark")).to_have_count(1)
    assert spans(cli, "DrumsOn") == [(0, 2)]


def test_a_deletion_is_written_from_a_new_tab_and_added_lanes_stay(songs, server, page, work):
    songs.unset("id=a", "Tempo")
    visit(page, server())
    page.get_by_role("button", name="Write to file").click()
    expect(page.get_by_text("Written to")).to_be_visible()
    assert "Tempo" not in (work / "c/a.ann").read_text()
    page.get_by_label("Add a lane").fill("DrumsOff")
    page.keyboard.type("\nn")
    expect(page.get_by_role("heading", level=1)).to_have_text("Second")
    expect(page.locator(".lane .name")).to_have_text(["DrumsOff"])


def test_scrolling_while_playing_and_looping_without_frames(songs, server, page):
    visit(page, server())
    page.evaluate("window.requestAnimationFrame = () => 0")  # as in a hidden tab
    page.keyboard.type(".l++")
    page.get_by_label("Scroll").fill("7")
    page.keyboard.press(" ")
    for moment in ("> 1", "< 1"):
        page.wait_for_function(f"document.querySelector('audio').currentTime {moment}", polling=50)
    expect(page.get_by_label("Scroll")).to_have_value("7")


def test_late_facets_of_an_earlier_query_are_dropped(songs, server, page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(server() + "?q=(Tempo=90)or(Tempo=200)")
    facet = page.get_by_role("button", name="rock/pop").bounding_box()
    assert facet["y"] < page.locator(".results").bounding_box()["y"]
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    held = []
    page.route("**/api/facets*rock*", lambda route: held.append(route))
    with page.expect_request("**/api/facets*"):
        page.get_by_role("button", name="rock/pop").click()
    expect(page.locator("tbody a")).to_have_text(["b"])
    page.go_back()
    expect(page.locator("tbody a")).to_have_text(["a", "b"])
    with page.expect_response("**/api/facets*rock*"):
        held[0].continue_()
    expect(page.get_by_role("button", name="jazz/blues")).to_be_visible()


def test_words_search_and_a_slip_is_told_when_it_is_saved(songs, server, page):
    page.goto(server())
    page.get_by_label("Query").fill("second")
    page.keyboard.press("Enter")
    expect(page.locator("tbody a")).to_have_text(["b"])
    page.locator("tbody a").click()
    page.locator(".field").nth(1).get_by_placeholder("value").fill("rokc")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".warning")).to_contain_text("did you mean 'rock'?")
    page.get_by_role("button", name="Undo").click()
    expect(page.locator(".warning")).to_be_hidden()


def test_a_late_completion_keeps_the_choice(songs, server, page):
    page.goto(server())
    page.get_by_label("Query").fill("Genre=jazz")
    page.get_by_role("option", name="jazz/blues").wait_for()
    first, held = page.get_by_role("option").first.inner_text(), []
    page.route("**/api/complete*", lambda route: held.append(route))
    page.keyboard.press("Backspace")
    while not held:
        page.wait_for_timeout(10)
    page.keyboard.press("ArrowDown")
    with page.expect_event("requestfinished", lambda asked: "complete" in asked.url):
        held[0].continue_()
    page.evaluate("fetch('/api/info')")  # by its end, the page has read the answer
    page.keyboard.press("Enter")
    expect(page.get_by_label("Query")).to_have_value(f"Genre={first}")


def test_each_unsigned_track_has_a_lane_and_a_moved_prediction_is_yours(songs, server, page):
    write("c/first/b.lab", "0\t4\tverse\n4\t9\tchorus\n")
    write("c/second/b.lab", "0\t6\tverse\n6\t9\tchorus\n")
    songs.import_files("c")
    save_predictions(songs._store, "m", {"b": [Field("DrumsOn", "sample", 2, 4, confidence=0.7)]})
    songs.accept("id=b")
    visit(page, server(), "b")
    for name in ("first", "second"):
        expect(page.locator(".lane", has_text=name).locator(".mark")).to_have_count(2)
    drag(page, "DrumsOn", 3, 4)
    save(page)
    (moved,) = songs.piece("b").fields("DrumsOn")
    assert (round(moved.start), moved.annotator, moved.confidence) == (3, None, None)
    opinions = [field.opinion for field in songs.piece("b").fields("Segment")]
    assert sorted(opinions) == ["first", "first", "second", "second"]
