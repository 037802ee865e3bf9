"""What the site's build cannot check: pages outside it, paths in the source, and other hosts."""

import re

from builders import ROOT

MANUAL = sorted(ROOT.glob("docs/**/*.md"))
OTHERS = sorted([*ROOT.glob("*.md"), *ROOT.glob("musicdb/**/*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_outside_the_site_lead_somewhere():
    for page in OTHERS:
        links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
        for path, anchor in links:
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors(target), (page, path, anchor)


def test_the_source_files_that_the_manual_names_exist():
    for page in MANUAL:
        text = page.read_text("utf-8")
        folders = "musicdb|benchmarks|fixtures|grammar|training"
        for path in re.findall(rf"[` ]((?:{folders})/[\w/.-]*\w)", text):
            assert (ROOT / path).exists(), (page, path)


def test_no_page_loads_anything_from_another_host():
    for page in MANUAL + OTHERS:
        assert not re.search(r"(!\[[^]]*\]\(|src=.)(https?:)?//", page.read_text("utf-8")), page
