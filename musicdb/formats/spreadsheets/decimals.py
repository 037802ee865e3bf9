"""Numbers in a table's columns, as spreadsheets in any country write them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from musicdb.annotations.vocabulary import describe
from musicdb.formats.document import Document
from musicdb.messages import hinted, option

_DIGIT = re.compile(r"^(?!#).*?[0-9]")
_PLAIN = re.compile(r"[-+]?[0-9]+")
_GROUPED = (
    r"[-+]?(?:[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+|[0-9]+)(?:{1}[0-9]+)?(?:[eE][-+]?[0-9]+)?%?"
)
_STYLES = {
    ".": re.compile(_GROUPED.format("[, '’]", r"\.")),
    ",": re.compile(_GROUPED.format("[. '’]", ",")),
}
_FITTING_SHARE = 2 / 3
"""A column in which fewer cells are written as numbers holds codes or lists."""


def normalise_numbers(
    document: Document,
    delimiter: str | None,
    header: list[str],
    labels: dict[int, str],
    cells: list[list[str]],
) -> None:
    """Write decimal commas as points and drop thousands' marks, a column at a time."""
    marks = {
        at: _decimal_marks(cells[at])
        for at, label in labels.items()
        if describe(label).kind in ("number", "terms") and (delimiter or label == "Length")
    }
    # Between commas, "1,2" is more likely a list; only a known measure can show otherwise.
    measures = {at for at in marks if describe(labels[at]).kind == "number"}
    telling = measures if delimiter == "," else marks
    certain = {mark for at in telling if len(marks[at]) == 1 for mark in marks[at]}
    if chosen := document.options.get("decimal"):
        certain = {chosen}
    for at, found in marks.items():
        if len(found) == 2:
            found = _settle_mark(
                document, header[at], cells[at], certain, delimiter, at in measures
            )
        if found == {"."} or (found and (delimiter != "," or certain == {","})):
            cells[at] = [_plain_number(cell, next(iter(found))) for cell in cells[at]]


def _settle_mark(
    document: Document,
    name: str,
    cells: Sequence[str],
    certain: set[str],
    delimiter: str | None,
    measure: bool,
) -> set[str]:
    """The decimal mark of a column such as ``1,234``: the user's, the other columns', or usual."""
    example = next((cell for cell in cells if "," in cell or "." in cell), None)
    if example is None:  # `100 200` may as well be a code
        return {"."} if measure else set()
    if len(certain) == 1:
        return certain
    mark = "," if "," in example and delimiter == ";" else "."
    if "," in example or delimiter == ";":
        reading = _plain_number(example, mark)
        other = "." if mark == "," else ","
        advice = "else give " + option("decimal", other)
        document.notes.append(hinted(f"read {example} in {name} as {reading}", advice))
    return {mark}


def _decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks with which most of a column's cells are numbers. ``1,234`` fits both."""
    marked = [cell for cell in cells if _DIGIT.match(cell) and not _PLAIN.fullmatch(cell)]
    fits = {mark: sum(bool(style.fullmatch(c)) for c in marked) for mark, style in _STYLES.items()}
    best = max(fits.values())
    are_numbers = marked and best >= len(marked) * _FITTING_SHARE
    return {mark for mark in fits if fits[mark] == best} if are_numbers else set()


def _plain_number(cell: str, mark: str) -> str:
    """``1234.5`` from ``1.234,5`` if ``mark`` is the comma. A cell such as ``n/a`` stays."""
    if not _STYLES[mark].fullmatch(cell):
        return cell
    return "".join("." if c == mark else c for c in cell if c == mark or c not in "., '’")
