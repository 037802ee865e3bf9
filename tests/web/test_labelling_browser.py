"""The labelling mode, in headless Chromium against a real server."""

from itertools import pairwise
from statistics import median

import pytest
from playwright.sync_api import expect

from builders import write
from gestures import wait_for
from musicdb import Field
from musicdb.store.experiments.models import save_predictions

expect.set_options(timeout=30_000)
NAMES = [f"p{number:02}" for number in range(60)]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def pieces(collection):
    for name in NAMES:
        write(f"c/{name}.ann", f'Title= "{MARKUP}"\nRepresentative= sample @ 20 - 25\n')
    collection.import_files("c")
    return collection


def start(page, address, label="Mood", values="calm|happy|sad", ticks=(), query=""):
    page.goto(f"{address}label?label={label}&values={values}&q={query}")
    wait_for(page, "form")
    if page.get_by_label("Your name").is_enabled():
        page.get_by_label("Your name").fill("Kim")
    for text in ticks:
        page.get_by_label(text).check()
    page.get_by_role("button", name="Start").click()
    wait_for(page, ".asked")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def shown(page, name):
    expect(page.locator(".asked[aria-busy=false] h1")).to_have_text(name)


def saved(page, collection, label="Mood"):
    expect(page.get_by_text("All saved")).to_be_visible()
    fields = ((p.id, f) for p in collection.query() for f in p.fields(label))
    return {name: f.value for name, f in fields if f.annotator == "Kim"}


def hold(page, pattern):
    """Keeps such requests waiting, until the function that it returns is called."""
    held, is_open = [], []
    page.route(pattern, lambda route: route.continue_() if is_open else held.append(route))

    def release():
        is_open.append(True)
        for route in held:
            route.continue_()

    return release


def test_one_key_saves_and_previous_returns_in_a_fixed_queue(pieces, server, page):
    start(page, server(), query="not has Mood")
    expect(page.get_by_text(MARKUP)).to_be_visible()
    press(page, "1", "ArrowRight", "3")
    assert saved(page, pieces) == {"p00": "calm", "p02": "sad"}
    expect(page.get_by_text("2 labelled, 1 skipped")).to_be_visible()
    press(page, "ArrowLeft")
    shown(page, "p02")
    expect(page.get_by_role("button", name="sad")).to_have_attribute("aria-pressed", "true")
    press(page, "Backspace")
    assert saved(page, pieces) == {"p00": "calm"}
    press(page, "2")
    assert saved(page, pieces) == {"p00": "calm", "p02": "happy"}
    page.reload()
    shown(page, "p03")
    expect(page.get_by_text("4 of 60")).to_be_visible()
    pieces.undo(3)
    pieces.undo()
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_text("0 labelled, 1 skipped")).to_be_visible()
    pieces.redo(2)
    press(page, "ArrowLeft")
    expect(page.get_by_role("button", name="happy")).to_have_attribute("aria-pressed", "false")


def test_keys_faster_than_the_server_land_in_order(pieces, server, page):
    start(page, server())
    shown(page, "p00")
    release = hold(page, "**/api/label/*")
    press(page, *"123" * 20, "1", "ArrowLeft", "ArrowLeft", "1")
    expect(page.get_by_text("Saving 61…")).to_be_visible()
    release()
    wanted = dict(zip(NAMES, ["calm", "happy", "sad"] * 20, strict=True))
    assert saved(page, pieces) == wanted | {"p58": "calm"}


def test_a_held_key_and_a_double_click_label_one_piece(pieces, server, page):
    start(page, server())
    for _ in range(5):
        page.keyboard.down("1")
    page.keyboard.up("1")
    page.get_by_role("button", name="sad").dblclick()
    page.get_by_role("button", name="Skip").dblclick()
    page.get_by_role("button", name="happy").focus()
    for _ in range(5):
        page.keyboard.down("Enter")
    assert saved(page, pieces) == {"p00": "calm", "p01": "sad", "p03": "happy"}


def test_failed_saves_are_shown_kept_over_a_reload_and_retried(pieces, server, page):
    start(page, server())
    page.route("**/api/label/save", lambda route: route.abort())
    press(page, "1", "2")
    expect(page.get_by_role("alert")).to_contain_text("2 answers not saved")
    page.reload()
    expect(page.get_by_role("alert")).to_contain_text("p01: Mood = happy")
    shown(page, "p02")
    press(page, "ArrowLeft")
    expect(page.get_by_role("button", name="happy")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("link", name="Browse").click()
    expect(page.get_by_text("2 answers not saved")).to_be_visible()
    page.unroute("**/api/label/save")
    expect(page.get_by_text("2 answers not saved")).to_be_hidden()
    page.get_by_role("link", name="Label", exact=True).click()
    page.get_by_role("link", name="Mood by Kim").click()
    assert saved(page, pieces) == {"p00": "calm", "p01": "happy"}


def test_a_refused_save_holds_up_no_other(pieces, server, page):
    start(page, server())
    pieces.remove("id=p00")
    press(page, "1", "2")
    expect(page.get_by_role("alert")).to_contain_text("there is no piece 'p00'")
    page.get_by_role("button", name="Discard").click()
    assert saved(page, pieces) == {"p01": "happy"}
    expect(page.get_by_text("1 labelled")).to_be_visible()


def test_lists_toggle_and_keep_values_that_were_not_shown(pieces, server, page):
    pieces.set("id in (p00, p01)", "Instruments@Kim= sitar, piano")
    release = hold(page, "**/api/label/cards")
    start(page, server(), "Instruments", "piano|flute|drums")
    press(page, "2", "Enter")
    release()
    shown(page, "p01")
    press(page, "1", "3", "2", "2")
    page.reload()
    expect(page.locator(".choices [aria-pressed=true] span")).to_have_text(["drums", "sitar"])
    press(page, "Enter", "Enter", "1", "/")
    page.keyboard.type("Piano, cello\n\n")
    wanted = {"p00": "sitar, piano, flute", "p01": "sitar, drums", "p02": "", "p03": "piano, cello"}
    assert saved(page, pieces, "Instruments") == wanted


def test_toggled_values_last_and_the_queue_goes_on_in_another_browser(pieces, server, page):
    suggested = [Field("Instruments", "piano"), Field("Instruments", "drums")]
    save_predictions(pieces._store, "m", {"p00": suggested})
    start(page, server(), "Instruments", "piano|flute|drums", ["Show the suggestions"])
    shown(page, "p00")
    press(page, "2", ".", "3", "ArrowRight")
    page.get_by_role("button", name="piano").dblclick()
    press(page, "ArrowLeft")
    toggled = page.locator(".choices [aria-pressed=true] span")
    expect(toggled).to_have_text(["drums"])
    press(page, "Enter", "ArrowRight")
    assert saved(page, pieces, "Instruments") == {"p00": "flute, piano, drums", "p01": "drums"}
    page.wait_for_function("!Object.keys(localStorage).some((key) => key.includes(':place:'))")
    page.evaluate("localStorage.clear()")
    page.reload()
    shown(page, "p03")
    page.get_by_role("button", name="1 piece with unsaved choices").click()
    shown(page, "p02")
    expect(toggled).to_have_text(["piano"])


def test_many_values_ratings_and_a_typed_value(pieces, server, page):
    address = server()
    start(page, address, values="|".join(f"v{number}" for number in range(1, 41)))
    press(page, "0", "a", "z", "/")
    page.keyboard.type("V40\n1")
    wanted = {"p00": "v10", "p01": "v11", "p02": "v36", "p03": "v40", "p04": "v1"}
    assert saved(page, pieces) == wanted
    start(page, address, "Rating", "0|1|2")
    press(page, "0", "2")
    assert saved(page, pieces, "Rating") == {"p00": "0", "p01": "2"}


def test_values_from_the_vocabulary_or_the_collection(pieces, server, page):
    pieces.set("id=p09", "Vocals= humming")
    page.goto(server() + "label")
    page.get_by_label("Label", exact=True).fill("Vocals")
    press(page, "Tab")
    expect(page.get_by_label("Values")).to_have_value("yes\nnone\nspeech")
    page.get_by_role("button", name="From the collection").click()
    page.get_by_role("button", name="Start").click()
    expect(page.locator(".choices span")).to_have_text(["humming"])


def test_suggestions_and_others_are_sent_only_if_shown(pieces, server, page):
    pieces.set("id=p00", "Mood@Lee= gloomy")
    save_predictions(pieces._store, "m", {"p00": [Field("Mood", "dreamy", confidence=0.8)]})
    address = server()
    with page.expect_response("**/api/label/cards") as cards:
        start(page, address)
    assert not any(word in cards.value.text() for word in ("gloomy", "dreamy", "Lee"))
    start(page, address, ticks=["Show the suggestions", "Show the others"])
    expect(page.get_by_text("Lee: gloomy")).to_be_visible()
    press(page, "Enter", "Enter")
    shown(page, "p01")
    assert saved(page, pieces) == {"p00": "dreamy"}
    assert len(pieces.query("Mood@Lee=gloomy")) == 1


def test_a_blind_page_hides_itself_while_the_browser_is_anothers(pieces, serving, page):
    pieces.set("id=p00", "Mood@Lee= gloomy")
    options = ["--team", "Kim,Lee", "--hide-others", "--hide-suggestions"]
    _, kim, lee = serving(["serve", *options], 3)
    page.goto(kim.replace("/?", "/label?"))
    for text in ("Your name", "Show the others", "Show the suggestions"):
        expect(page.get_by_label(text)).to_be_disabled()
    start(page, kim.partition("?")[0], query="id=p00")
    shown(page, "p00")
    page.request.get(lee)
    press(page, "1")
    expect(page.locator("#displaced")).to_be_visible()
    expect(page.locator("main")).to_be_hidden()
    assert len(pieces.query("Mood=calm")) == 0
    page.request.get(kim)
    expect(page.get_by_role("heading", name="That was the last of 1 piece")).to_be_visible()
    assert saved(page, pieces) == {"p00": "calm"}
    assert len(pieces.query("Mood@Lee=gloomy")) == 1


def test_a_members_link_shows_and_signs_only_their_own(pieces, team, page):
    pieces.set("id=p00", ["Mood@Kim= bright", "Mood@Lee= gloomy"])
    address, kim, lee = team("Kim", "Lee", hiding=True)
    for link, own in ((lee, "gloomy"), (kim, "bright")):
        page.goto(link.replace("/?", "/piece?id=p00&"))
        expect(page.get_by_label("Value of Mood").first).to_be_visible()
        assert [box.input_value() for box in page.get_by_label("Value of Mood").all()] == [own]
    start(page, address)
    page.route(
        "**/api/label/save",
        lambda route: route.continue_(
            post_data=route.request.post_data_json | {"annotator": "Lee"}
        ),
    )
    press(page, "1")
    expect(page.get_by_role("alert")).to_contain_text("this server labels as Kim, not Lee")
    assert [field.value for field in pieces.piece("p00").fields("Mood")] == ["bright", "gloomy"]


def test_a_key_draws_the_next_piece_within_50_ms_and_without_the_server(pieces, server, page):
    """The time is that of the page's thread, which a busy machine does not stretch."""
    start(page, server())
    shown(page, "p00")
    hold(page, "**/api/**")
    page.evaluate("""() => {
      window.drawn = [];
      const title = () => document.querySelector(".asked[aria-busy=false] h1")?.textContent;
      addEventListener("keydown", () => drawn.push(title()));
    }""")
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def seconds():
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        metrics = tools.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    times = [seconds()]
    for key in "123" * 3:
        press(page, key)
        times.append(seconds())
    assert page.evaluate("drawn") == NAMES[1:10]
    assert 0 < median(after - before for before, after in pairwise(times)) < 0.05
