"""Numbers in a table's columns, as spreadsheets in any country write them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from musicdb.annotations.numbers import format_number, parse_number
from musicdb.annotations.vocabulary import describe
from musicdb.formats.document import Document
from musicdb.formats.fields import seconds_per_unit

_DIGIT = re.compile(r"^(?!#).*?[0-9]")
_PLAIN = re.compile(r"[-+]?[0-9]+")
_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+(?:{1}[0-9]+)?|[-+]?[0-9]+(?:{1}[0-9]+)?"
_STYLES = {
    ".": re.compile(_GROUPED.format("[, '’]", r"\.")),
    ",": re.compile(_GROUPED.format("[. '’]", ",")),
}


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
    certain = {mark for found in marks.values() if len(found) == 1 for mark in found}
    for at, found in marks.items():
        measure = describe(labels[at]).kind == "number"
        if len(found) == 2:
            found = _settle_mark(document, header[at], cells[at], certain, delimiter)
        if found == {"."} or (found and (delimiter != "," or measure or certain == {","})):
            cells[at] = [_plain_number(cell, next(iter(found))) for cell in cells[at]]
        if labels[at] == "Length":
            cells[at] = _lengths(document, header[at], cells[at])


def _settle_mark(
    document: Document, name: str, cells: Sequence[str], certain: set[str], delimiter: str | None
) -> set[str]:
    """The decimal mark of a column such as ``1,234``: the user's, the other columns', or usual."""
    if chosen := document.options.get("decimal"):
        return {chosen}
    example = next((cell for cell in cells if "," in cell or "." in cell), None)
    if len(certain) == 1 or example is None:
        return certain if len(certain) == 1 else {"."}
    mark = "," if "," in example and delimiter == ";" else "."
    if "," in example or delimiter == ";":
        reading = _plain_number(example, mark)
        other = "." if mark == "," else ","
        document.notes.append(f"read {example} in {name} as {reading}; else give --decimal {other}")
    return {mark}


def _lengths(document: Document, name: str, cells: list[str]) -> list[str]:
    """Lengths in seconds or as a clock shows them, whatever a spreadsheet made of them."""
    if (unit := seconds_per_unit(name)) != 1:
        return [
            cell
            if ":" in cell or (n := parse_number(cell)) is None
            else format_number(round(n * unit, 6))
            for cell in cells
        ]
    clocks = Counter(cell.count(":") for cell in cells)
    stretched = {c for c in cells if re.fullmatch(r"(0[2-9]|[2-9]|[1-5][0-9]):[0-5][0-9]:00", c)}
    if (
        stretched
        and clocks[1] > clocks[2]
        and all(c in stretched for c in cells if c.count(":") == 2)
    ):
        example = min(stretched)
        document.notes.append(f"read {example} in {name} as {example[:-3]}, like the other rows")
        return [cell[:-3] if cell in stretched else cell for cell in cells]
    return cells


def _decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks with which all of a column's cells are numbers. ``1,234`` fits both."""
    marked = [cell for cell in cells if _DIGIT.search(cell) and not _PLAIN.fullmatch(cell)]
    if not marked:
        return set()
    return {mark for mark, style in _STYLES.items() if all(map(style.fullmatch, marked))}


def _plain_number(cell: str, mark: str) -> str:
    """``1234.5`` from ``1.234,5`` if ``mark`` is the comma."""
    if not _DIGIT.search(cell):  # n/a
        return cell
    return "".join("." if c == mark else c for c in cell if c == mark or c not in "., '’")
