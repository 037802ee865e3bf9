"""What a hand does on the page of a piece of ten seconds."""


def drag(page, label, start, end):
    box = page.locator(f".track[data-label={label}]").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] * start / 10, box["y"] + 14)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * end / 10, box["y"] + 14, steps=3)
    page.mouse.up()
