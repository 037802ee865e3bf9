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


@pytest.mark.parametrize(
    ("query", "facet", "clicked", "again"),
    [
        ("", "rock/pop", "Genre=rock/pop", ""),
        ("id=a or id=c", "rock/pop", "(id=a or id=c) and Genre=rock/pop", "(id=a or id=c)"),
        ("genre = Rock/Pop and has Mood", "rock/pop", "has Mood", "has Mood and Genre=rock/pop"),
        (
            "Acoustic=both acoustic and electronic",
            "both acoustic",
            "",
            'Acoustic="both acoustic and electronic"',
        ),
    ],
)
def test_clicking_an_active_facet_takes_it_off(rows, server, page, query, facet, clicked, again):
    page.goto(f"{server()}?q={query}")
    is_on = len(clicked) < len(query)
    for wanted in (clicked, again):
        page.get_by_role("button", name=facet, pressed=is_on).click()
        expect(page.get_by_label("Query")).to_have_value(wanted)
        is_on = not is_on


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
    page.get_by_role("button", name="Change 2 pieces").click()
    expect(page.get_by_text("Changed 2 of 2 pieces")).to_be_visible()
    assert cli.ids("Mood=calm") == ["a", "c"]
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_text("Undone")).to_be_visible()
    assert cli.ids("Mood@Lee=sad") == ["a"]
    page.get_by_label("Select this page").click()
    page.get_by_label("Value").fill("")
    page.get_by_role("button", name="Unset").click()
    page.get_by_role("button", name="Change 1 piece").click()
    expect(page.get_by_text("Changed 1 of 4 pieces")).to_be_visible()
    assert cli.ids("has Mood") == []
