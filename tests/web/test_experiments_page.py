"""Experiments, GenreSpace and the HTML report, in Chromium."""

import pytest
from playwright.sync_api import expect

import musicdb
from builders import write
from musicdb import Field
from musicdb.store.experiments.models import save_predictions

expect.set_options(timeout=30_000)
CLASSES = ["classical", "electronic/dance", "jazz/blues", "rock/pop", "soul/rnb/funk", "world/folk"]
LONG = "a_model_with_a_long_name_that_has_no_place_to_break_2024_final"


def beats(step):
    return [Field("Beat", "sample", n * step, n * step) for n in range(1, 20)]


@pytest.fixture
def predicted(collection):
    """Thirty pieces with no audio, and a model that is wrong in all ways about p07 alone."""
    said = {}
    for n in range(30):
        genre, wrong = CLASSES[n if n < 6 else 0], n == 7
        lines = [f"Artist= artist {n}", f"Genre= {genre}", "Instruments= piano", "Length= 10"]
        lines += ["DrumsOn= sample @ 0 - 5", "DrumsOff= sample @ 5 - 10"]
        lines += [f"Beat= sample @ {field.start}" for field in beats(0.5)]
        write(f"c/p{n:02}.ann", "\n".join(lines))
        said[f"p{n:02}"] = [
            Field("Genre", "rock/pop" if wrong else genre),
            Field("Instruments", "flute" if wrong else "piano"),
            Field("DrumsOn", "sample", 0, 9 if wrong else 5),
            *beats(0.37 if wrong else 0.5),
        ]
    collection.import_files("c")
    save_predictions(collection._store, LONG, said)
    return collection


@pytest.mark.parametrize("target", ["Beat", "DrumsOn", "Instruments"])
def test_a_scored_run_lists_its_worst_pieces(predicted, server, page, target):
    predicted.score(target=target)
    page.goto(server() + "experiments")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Run 1: {target}")
    expect(page.locator(".listing a")).to_have_text(["p07"])
    page.locator(".listing a").click()
    expect(page.get_by_role("link", name="Review queue: 1 of 1")).to_be_visible()


def test_a_cell_of_scored_classes_keeps_its_list_and_tells_that_it_scrolls(predicted, server, page):
    predicted.score(target="Genre")
    page.set_viewport_size({"width": 420, "height": 800})
    page.goto(server() + "experiments")
    page.get_by_role("button", name="24 classical taken for classical").click()
    last = page.locator(".matrix td").last.bounding_box()
    assert last["x"] + last["width"] < page.evaluate("document.documentElement.scrollWidth") == 420
    cue = page.get_by_role("button", name="more below")
    expect(cue).to_be_visible()
    page.get_by_role("link", name="p06").click()
    page.get_by_role("button", name="Next").click()
    page.get_by_role("link", name="3 of 24").click()
    page.get_by_role("link", name="p29").scroll_into_view_if_needed()
    expect(cue).to_be_hidden()
    page.get_by_role("button", name="1 classical taken for rock/pop").click()
    expect(page.locator(".listing a")).to_have_text(["p07"])
    expect(cue).to_be_hidden()


def test_a_review_queue_goes_on_past_removed_pieces(predicted, server, page):
    run = predicted.score(target="Genre").run
    predicted.remove("id in (p08, p10)")
    page.goto(f"{server()}piece?id=p08&run={run}&truth=classical&predicted=classical")
    expect(page.get_by_role("alert")).to_contain_text("there is no piece")
    expect(page.locator("main a")).to_have_text(["Previous", "Next", "Back to the list"])
    page.get_by_role("link", name="Next").click()
    expect(page.get_by_role("link", name="3 of 22")).to_be_visible()
    page.keyboard.press("n")
    expect(page.get_by_role("heading", level=1)).to_have_text("p11")


def test_a_run_says_what_the_built_in_network_has_learned_from(genres, server, page):
    genres.evaluate(target="Genre", features="cnn", folds_by="Fold")
    page.goto(server() + "experiments")
    expect(
        page.get_by_text("The built-in network has learned from parts of Emotify")
    ).to_be_visible()


def test_a_split_stands_only_under_a_run_that_used_it(genres, server, page):
    genres.make_split("main")
    genres.evaluate(target="Genre", split="main")
    genres.evaluate(target="Genre", folds_by="Fold")
    tested = genres.split("main").parts["test"]
    genres.drop_split("main")
    genres.make_split("main", folds=4)
    page.goto(server() + "experiments")
    title, split = page.get_by_role("heading", level=1), page.get_by_text("Split main")
    expect(title).to_have_text("Run 2: Genre")
    expect(split).to_be_hidden()
    page.get_by_role("link", name="1. Genre").click()
    expect(split).to_be_visible()
    expect(page.get_by_text("The split has been changed since.")).to_be_visible()
    expect(page.locator(".rounds td:last-child a")).to_have_text(sorted(tested))
    page.get_by_label("Splits").get_by_role("link").click()
    expect(title).to_be_hidden()
    expect(split).to_be_visible()


def test_a_click_in_the_scatter_plot_plays_the_piece(genres, server, page):
    ids = list(genres.query().ids())
    for at, name in enumerate(ids):
        genres.set(f"id={name}", f"Valence= {at + 0.5}")
    said = {name: [Field("Valence", f"{at * 0.9}")] for at, name in enumerate(ids)}
    save_predictions(genres._store, "m", said | {ids[3]: [Field("Valence", "20")]})
    genres.score(target="Valence")
    page.goto(server() + "experiments")
    page.locator(".scatter circle", has_text=ids[3]).click()
    expect(page.locator(".scatter [role=status]")).to_contain_text("annotated 3.5, predicted 20.")
    page.wait_for_function("document.querySelector('#player audio').currentTime > 0")
    expect(page.locator("#player a")).to_have_text(ids[3])
    page.keyboard.press("n")
    expect(page.locator("#player a")).to_have_text(ids[-1])


def test_the_latest_result_of_agree_is_shown_with_its_disputes(predicted, server, page, cli):
    predicted.set("", ["Mood@Kim= calm", "Mood@Lee= calm"])
    predicted.set("id in (p01, p02)", ["Mood@Kim= sad", "Mood@Lee= sad"])
    cli("agree", "--target", "Mood")
    predicted.set("id in (p03, p04)", "Mood@Lee= <i>sad</i>")
    alpha = cli.json("agree", "--target", "mood")["alpha"]
    page.goto(server("serve", "--read-only") + "experiments")
    expect(page.get_by_label("Agreement").get_by_role("link")).to_have_count(1)
    expect(page.locator(".figures b").first).to_have_text(f"{alpha:.3f}")
    expect(page.locator(".listing tbody tr").first).to_contain_text("Kim: calm | Lee: <i>sad</i>")
    page.get_by_role("link", name="p03").click()
    page.get_by_role("button", name="Next").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("p04")


def test_an_agreement_is_stored_whole_unless_the_database_is_read_only(predicted):
    predicted.set("", ["Mood@Kim= calm", "Mood@Lee= sad"])
    with musicdb.open(predicted.path, read_only=True) as reader:
        result = reader.agree(target="Mood")
    assert predicted.agreements() == []
    predicted.agree(target="Mood")
    assert predicted.agreement(predicted.agreements()[0]["number"]) == result


def test_genrespace_turns_zooms_and_plays_by_keyboard(genres, server, page):
    genres.space()  # with the features cached, the server need not load librosa
    page.goto(server() + "space")
    expect(page.get_by_text("24 pieces. Drag")).to_be_visible(timeout=120_000)
    eye = "document.querySelector('.plot')._fullLayout.scene._scene.getCamera().eye"
    for key, axis, sign in (("ArrowRight", "x", ">"), ("ArrowDown", "z", ">"), ("+", "y", "<")):
        before = page.evaluate(eye)[axis]
        page.keyboard.press(key)
        page.wait_for_function(f"{eye}.{axis} - {before} {sign} {0.05 if sign == '>' else -0.05}")
    page.keyboard.press("n")
    expect(page.get_by_text("1 of 24 along the curve")).to_be_visible()
    page.get_by_label("Query").fill("(Genre=")
    page.keyboard.press("Enter")
    expect(page.locator(".plot canvas")).to_have_count(0)


def test_the_report_fits_a_narrow_screen(predicted, page, work):
    predicted.set("id=p07", ["Title= Kindertotenlieder", "Artist= Gewandhausorchester"])
    predicted.write_report(predicted.score(target="Genre"), "report.html")
    page.set_viewport_size({"width": 420, "height": 800})
    page.set_content((work / "report.html").read_text())
    assert page.evaluate("document.documentElement.scrollWidth") == 420
    last = page.locator(".matrix td").last.bounding_box()
    assert last["x"] + last["width"] <= 420
    broken = """[...document.querySelectorAll("td, th")].flatMap((cell) => [...cell.childNodes])
        .flatMap((text) => [...(text.data ?? "").matchAll(/[a-z0-9]+/gi)].filter((word) => {
          const range = new Range();
          range.setStart(text, word.index);
          range.setEnd(text, word.index + word[0].length);
          return range.getClientRects().length > 1;
        })).map(String)"""
    page.get_by_text("Settings and versions").click()
    assert page.evaluate(broken) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 420
