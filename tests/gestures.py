"""What a hand does on the page of a piece of ten seconds."""


def drag(page, label, start, end):
    box = page.locator(f".track[data-label={label}]").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] * start / 10, box["y"] + 14)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * end / 10, box["y"] + 14, steps=3)
    page.mouse.up()


def wait_for(page, selector):
    """Playwright's own waits soon look only twice a second, which is long after a page has come."""
    page.wait_for_function("(wanted) => document.querySelector(wanted)", arg=selector, polling=20)


def visit(page, address, piece="a"):
    page.goto(f"{address}piece?id={piece}")
    wait_for(page, "canvas[data-drawn]")
