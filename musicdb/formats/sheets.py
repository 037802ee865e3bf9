"""The rows of a table, from delimited text, a workbook or JSON lines, and which is its header."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median_high
from typing import Any

from musicdb import limits
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats import xlsx
from musicdb.formats.columns import is_known_column, names_audio
from musicdb.formats.document import Document
from musicdb.formats.fields import one_line, usual_label
from musicdb.formats.rows import Row, find_delimiter, split_rows

_MOST_ROWS_ABOVE = 20
_MOST_SUBKEYS = 100


@dataclass(slots=True)
class Sheet:
    """``delimiter`` is None where cells are typed; ``header`` is empty if there is none."""

    header: list[str]
    rows: list[Row]
    above: list[Row]
    delimiter: str | None


def is_json(document: Document) -> bool:
    if document.ending in (".jsonl", ".ndjson"):
        return True
    return document.start == "{" or (
        document.start == "[" and document.ending not in (".csv", ".tsv")
    )


def read_sheet(document: Document) -> Sheet:
    """The document as a table. It is read once, however many formats ask."""
    if "sheet" not in document.memo:
        document.memo["sheet"] = _json_sheet(document) if is_json(document) else _grid(document)
    sheet: Sheet = document.memo["sheet"]
    return sheet


def read_grid(document: Document) -> tuple[list[Row], str | None]:
    """All the rows of a workbook or of delimited text, and the delimiter."""
    if xlsx.is_workbook(document):
        return xlsx.read_rows(document), None
    delimiter = find_delimiter(document.lines)
    return list(split_rows(document.lines, delimiter)), delimiter


def _grid(document: Document) -> Sheet:
    rows, delimiter = read_grid(document)
    at = header_index(rows)
    if at is None:
        return Sheet([], rows, [], delimiter)
    header = list(rows[at].cells)
    header[0] = header[0].removeprefix("#").strip() or header[0]
    while not header[-1]:
        header.pop()
    body = [row for row in rows[at + 1 :] if row.cells != rows[at].cells]
    return Sheet(header, body, rows[:at], delimiter)


def header_index(rows: list[Row]) -> int | None:
    """The first full row, unless one just below names more usual columns; None if it is data."""
    width = median_high([row.filled for row in rows[:200]]) if rows else 0
    top = rows[:_MOST_ROWS_ABOVE]
    known = [sum(map(is_known_column, row.cells)) for row in top]
    full = (at for at, row in enumerate(top) if row.filled * 2 > width or known[at] > 1)
    first = next(full, None)
    if first is None:
        return None
    for at in range(first + 1, min(first + 5, len(top))):
        is_wider = top[at].filled > top[first].filled
        if known[at] > known[first] and (known[at] > 1 or is_wider) and not _has_data(top[at]):
            return at
    return first if known[first] or not _has_data(top[first]) else None


def _has_data(row: Row) -> bool:
    return any(parse_number(c, measure=True) is not None or names_audio(c) for c in row.cells)


def json_objects(document: Document) -> Iterator[tuple[int, Any]]:
    """Each line's value, or each item of one list. Numbers keep their digits, as text."""
    if document.start == "[":
        try:
            items = load_json("\n".join(document.lines), as_text=True)
        except FormatError:
            items = None
        if isinstance(items, list):
            yield from enumerate(items, 1)
            return
    for number, line in enumerate(document.lines, 1):
        if line.strip() and not line.lstrip().startswith(("#", "//", "```")):
            try:
                yield number, load_json(line, as_text=True)
            except FormatError as error:
                yield number, error


def load_json(text: str, *, as_text: bool = False) -> Any:
    number = str if as_text else float
    try:
        return json.loads(text, parse_float=number, parse_int=number, parse_constant=lambda _: None)
    except json.JSONDecodeError as error:
        raise FormatError(f"this is not JSON: {error.msg.lower()}", error.lineno) from None
    except RecursionError:
        raise FormatError("the JSON is nested too deeply") from None


def _json_sheet(document: Document) -> Sheet:
    columns: dict[str, int] = {}
    subkeys: dict[str, set[str]] = {}
    rows = []
    for number, item in json_objects(document):
        if not isinstance(item, dict):
            fault = str(item) if isinstance(item, FormatError) else "expected a JSON object"
            rows.append(Row(number, [], fault))
            continue
        cells = {
            columns.setdefault(key, len(columns)): text for key, text in _flat(item, "", subkeys)
        }
        if len(columns) > limits.COLUMNS or len(columns) * len(rows) > limits.TABLE_CELLS:
            most = f"{limits.COLUMNS:,} columns and {limits.TABLE_CELLS:,} cells"
            raise FormatError(f"a table may have {most} at most", number)
        rows.append(Row(number, [cells.get(at, "") for at in range(max(cells, default=-1) + 1)]))
    return Sheet(list(columns), [row for row in rows if row.fault or row.filled], [], None)


def _flat(
    item: dict[str, Any], prefix: str, subkeys: dict[str, set[str]]
) -> Iterator[tuple[str, str]]:
    """An inner object gives columns, until it has had so many keys that they must be values."""
    for key, value in item.items():
        name = one_line(prefix + key)
        if isinstance(value, dict) and name.count(" ") < 10:
            seen = subkeys.setdefault(name, set())
            if len(seen | value.keys()) <= _MOST_SUBKEYS:
                seen.update(value)
                yield from _flat(value, f"{name or '-'} ", subkeys)
                continue
        usual = usual_label(name)
        if isinstance(value, list) and usual and describe(usual[0]).kind == "text":
            yield name, "; ".join(filter(None, map(json_text, value)))
        else:
            yield name, json_text(value)


def json_text(value: Any, depth: int = 0) -> str:
    """A JSON value as a cell. A list is ranked terms."""
    if value is None or depth > 5:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, list):
        return ", ".join(filter(None, (json_text(item, depth + 1) for item in value)))
    if isinstance(value, dict):
        return "; ".join(one_line(f"{k}: {json_text(v, depth + 1)}") for k, v in value.items())
    return one_line(str(value))
