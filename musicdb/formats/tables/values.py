"""What a cell holds: nothing, one value or a list."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from musicdb.annotations.field import Field
from musicdb.annotations.numbers import parse_number
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError
from musicdb.formats.fields import column_key, make_field, one_line
from musicdb.formats.spreadsheets.rows import LARGE_SAMPLE, SPREADSHEET_ERRORS
from musicdb.formats.tables.trees import json_text, load_json

MISSING = frozenset(r"NA N/A n/a N.A. n.a. NaN nan NAN .nan NaT null NULL <NA> \N".split())
MISSING_NUMBER = frozenset("None none na Null nil - -- – — ? . unknown Unknown".split())
_CODE = re.compile("[A-Z]{2,4}")
_OF_TERMS = re.compile(r"(tag|label|genre|instrument|mood|keyword|style|aspect)s?$|list$|classes$")
_QUOTED = re.compile(r"""u?'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\"""")
_QUOTED_LIST = re.compile(rf"[\[({{]\s*+(?:(?:{_QUOTED.pattern})[\s,]*+)++[\])}}]")
_NAMING = re.compile(r"(.*[ _])?(name|title)", re.IGNORECASE)


class Terms(str):
    """A cell that is a list. An item may have commas of its own."""

    items: tuple[str, ...]

    def __new__(cls, items: Iterable[str]) -> Terms:
        kept = tuple(filter(None, items))
        cell = super().__new__(cls, ", ".join(kept))
        cell.items = kept
        return cell


def missing_marks(label: str, cells: Sequence[str]) -> set[str]:
    """The texts that stand for no value in this column.

    `None` and `-` do so only among numbers; `NA` does not among codes such as `US` and `DE`.
    """
    values = set(cells)
    marks, unsure = values & (MISSING | SPREADSHEET_ERRORS), values & MISSING_NUMBER
    if not (marks or unsure):
        return set()
    others = list(islice(filter(None, values - marks - unsure), LARGE_SAMPLE))
    kind = describe(label).kind
    are_numbers = bool(others) and all(parse_number(c, measure=True) is not None for c in others)
    if kind == "number" or (are_numbers and kind != "text"):
        return marks | unsure
    are_codes = kind == "terms" and len(others) > 1 and all(map(_CODE.fullmatch, others))
    return marks - {"NA"} if are_codes else marks


def with_lists(label: str, cells: list[str]) -> list[str]:
    """A column's cells, with ``Terms`` for those that are lists."""
    is_text, of_terms = describe(label).kind == "text", bool(_OF_TERMS.search(column_key(label)))
    lists = {}
    for cell in set(cells):
        is_bracketed = cell[:1] + cell[-1:] in ("[]", "()", "{}")
        if is_bracketed and (items := _items(cell, is_text, of_terms)) is not None:
            lists[cell] = Terms(items)
        elif of_terms and "|" in cell:
            lists[cell] = Terms(map(one_line, cell.split("|")))
    if not lists:
        return cells
    return [cell if isinstance(cell, Terms) else lists.get(cell, cell) for cell in cells]


def with_words(label: str, cells: list[str], words: Mapping[str, str]) -> list[str]:
    """With a layout's words for the codes in lists. The import renames whole values itself."""

    def renamed(cell: str) -> str:
        items: Sequence[str] = cell.items if isinstance(cell, Terms) else ()
        if not items and describe(label).kind != "text":
            items = [item.strip() for item in cell.split(",")]
        if len(items) < 2 or cell in words or words.keys().isdisjoint(items):
            return cell
        return Terms(one_line(words.get(item, item)) for item in items)

    return list(map(renamed, cells))


def fields_of(label: str, cell: str, line: int | None) -> list[Field]:
    """A list is ranked terms; but each of several artists or measures is a field."""
    if not isinstance(cell, Terms):
        return [make_field(label, cell, line=line)]
    if describe(label).kind in ("text", "number"):
        return [make_field(label, item, line=line) for item in cell.items]
    field = make_field(label, cell, line=line)
    return [field if field.parts == (cell.items,) else replace(field, quoted_parts=(cell.items,))]


def _items(cell: str, is_text: bool, of_terms: bool) -> list[str] | None:
    if _QUOTED_LIST.fullmatch(cell):  # NumPy puts no commas between them
        return [_unquoted(item) for item in _QUOTED.findall(cell)]
    inner = cell[1:-1].strip()
    if cell[0] != "[" or (inner and is_text and inner[0] != "{"):
        return None
    if inner[:1] == "{":
        names = list(map(_name, _literal(cell) or [None]))
        return names if all(names) else None
    words = inner.replace(",", " ").split()
    if all(parse_number(word) is not None for word in words):
        return words
    if "'" in inner or '"' in inner:
        return list(map(json_text, items)) if isinstance(items := _literal(cell), list) else None
    is_plain = of_terms and "[" not in inner
    return [one_line(item) for item in inner.split(",")] if is_plain else None


def _unquoted(item: str) -> str:
    text = _literal(item) if "\\" in item else None
    return one_line(text if isinstance(text, str) else item.removeprefix("u")[1:-1])


def _name(item: Any) -> str:
    keys = filter(_NAMING.fullmatch, map(str, item)) if isinstance(item, dict) else ()
    return next((json_text(item.get(key)) for key in keys), "")


def _literal(text: str) -> Any:
    with suppress(FormatError):
        return load_json(text, as_text=True)
    with (
        suppress(SyntaxError, ValueError, TypeError, RecursionError, MemoryError, OverflowError),
        warnings.catch_warnings(action="ignore"),
    ):
        return ast.literal_eval(text)
    return None
