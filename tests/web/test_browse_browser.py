"""Facets, sorting and editing rows in Browse, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

from builders import sound, write

expect.set_options(timeout=30_000)


@pytest.fixture
def rows(collection):
    both = "Acoustic= both acoustic and electronic\n"
    write("c/a.ann", f"Genre= rock\nLength= 10:00\nMood= sad # {{annotator: Lee}}\n{both}")
    write("c/b.ann", f"Genre= rock\nLength= 20:00\n{both}")
    write("c/c.ann", "Genre= jazz\nDrumsOn= sample @ 0 - 70\n")
    write("c/d.ann", "Genre= jazz\n")
    sound("c/b.wav", 2)
    collection.import_files("c")
    return collection


FACETS = [
    ("", "rock/pop", "Genre=rock/pop", ""),
    ("id=a or id=c", "rock/pop", "(id=a or id=c) and Genre=rock/pop", "(id=a or id=c)"),
    ("genre = Rock/Pop and has Mood", "rock/pop", "has Mood", "has Mood and Genre=rock/pop"),
    (
        "Acoustic=both acoustic and electronic",
        "both acoustic",
        "",
        'Acoustic="both acoustic and electronic"',
    ),
]


def search(page, query):
    page.get_by_label("Query").fill(query)
    with page.expect_response("**/api/pieces*"):
        page.keyboard.press("Enter")


def test_facets_toggle_follow_outside_edits_and_go_with_a_failed_query(rows, server, page):
    address = server()
    for query, facet, clicked, again in FACETS:
        page.goto(f"{address}?q={query}")
        is_on = len(clicked) < len(query)
        for wanted in (clicked, again):
            page.get_by_role("button", name=facet, pressed=is_on).dblclick()
            expect(page.get_by_label("Query")).to_have_value(wanted)
            is_on = not is_on
    search(page, "")
    expect(page.get_by_role("button", name="rock/pop 2")).to_be_visible()
    rows.set("id=c", "Genre= rock")
    search(page, "")
    expect(page.get_by_role("button", name="rock/pop 3")).to_be_visible()
    rows.set("id=d", "Genre= rock")
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_role("button", name="rock/pop 4")).to_be_visible()
    search(page, "(Genre=")
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.locator("main a, .facet")).to_have_count(0)


def test_matches_are_played_from_page_to_page(collection, server, page):
    for number in range(51):
        write(f"c/p{number:02}.ann", "".join(f"Beat= 1 @ {at}\n" for at in range(1, 9)))
    for seed, name in enumerate(["p49", "p50"]):
        sound(f"c/{name}.wav", 10, seed=seed)
    collection.import_files("c")
    page.goto(server() + "?q=has Beat")
    page.locator(".match:enabled").last.click()
    for key, heard in zip("nnnb", [(49, 7), (49, 8), (50, 1), (49, 8)], strict=True):
        page.keyboard.press(key)
        expect(page.locator("#player")).to_have_text("p{0}0:0{1}.0 1 ({1} of 8)".format(*heard))
        expect(page.locator(".match[aria-current]")).to_be_in_viewport()


def test_the_length_column_sorts_by_what_it_shows(rows, server, page):
    page.goto(server())
    for order, lengths in [("bcad", "0:02 1:10 10:00 "), ("acbd", "10:00 1:10 0:02 ")]:
        page.get_by_role("button", name=re.compile("^length")).click()
        expect(page.locator("tbody a")).to_have_text([*order])
        expect(page.locator("tbody td:last-child")).to_have_text(lengths.split(" "))


def test_set_and_unset_on_the_selected_rows(rows, server, page, cli):
    page.goto(server())
    page.get_by_label("Select a").click()
    page.get_by_label("Select c").click(modifiers=["Shift"])
    for key in "kx":
        page.keyboard.press(key)
    page.get_by_label("Label", exact=True).fill("Mood")
    page.get_by_label("Value").fill("calm")
    page.keyboard.press("Enter")
    warnings = cli.json("set", "id in (a, c)", "Mood= calm", "--dry-run")["warnings"]
    assert "Lee" in warnings[0]
    expect(page.locator(".bulk li")).to_have_text(warnings)
    assert cli.ids("Mood=calm") == []
    page.get_by_role("button", name="Change 2 pieces").dblclick()
    expect(page.get_by_text("Changed 2 of 2 pieces")).to_be_visible()
    assert cli.ids("Mood=calm") == ["a", "c"]
    rows.set("id in (a, d)", "Tempo= 90")
    search(page, "has Genre")
    page.route("**/undo", lambda route: route.abort(), times=1)
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_text("does not answer")).to_be_visible()
    page.get_by_role("button", name="Undo").click()
    expect(page.locator(".undo")).to_have_text("Undone.")
    assert cli.ids("Tempo=90") == ["a", "d"]
    assert cli.ids("Mood@Lee=sad") == ["a"]
    page.get_by_label("Select this page").click()
    page.get_by_label("Value").fill("")
    page.get_by_role("button", name="Unset").click()
    page.get_by_role("button", name="Change 1 piece").click()
    expect(page.get_by_text("Changed 1 of 4 pieces")).to_be_visible()
    assert cli.ids("has Mood") == []
    expect(page.get_by_label("Select a")).not_to_be_checked()
    held = []
    page.route("**/undo", lambda route: held.append(route))
    page.get_by_role("button", name="Undo").dblclick()
    page.evaluate("fetch('/api/info')")  # by its end, the requests of both clicks would be held
    assert len(held) == 1
    held[0].continue_()
    expect(page.locator(".undo")).to_have_text("Undone.")
    assert cli.ids("Mood@Lee=sad") == ["a"]


def test_a_signed_server_sets_nothing_under_another_name(rows, server, page):
    page.goto(server("serve", "--annotator", "Kim"))
    page.get_by_label("Select a").click()
    page.get_by_label("Value").fill("calm")
    for label, outcome in (("Mood@Lee", "Kim cannot change the Mood of Lee"), ("Mood", "Change 1")):
        page.get_by_label("Label", exact=True).fill(label)
        page.get_by_role("button", name="Set", exact=True).click()
        expect(page.locator(".outcome")).to_contain_text(outcome)
    page.get_by_role("button", name="Change 1 piece").click()
    expect(page.get_by_text("Changed 1 of 1 piece")).to_be_visible()
    moods = {field.annotator: field.value for field in rows.piece("a").fields("Mood")}
    assert moods == {"Lee": "sad", "Kim": "calm"}
