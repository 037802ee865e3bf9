"""Spreadsheet cells that stay text.

A spreadsheet runs a cell that starts with ``=``, ``+``, ``-`` or ``@``. Such a cell is written
with an apostrophe before it, which reading takes off again.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

_FORMULA = re.compile(r"'*+\s*+[=+\-@＝＋－＠]|'*+[\t\r]")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def protect(cell: str) -> str:
    return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unprotect(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and protect(cell[1:]) == cell else cell


def write_rows(file: TextIO, rows: Iterable[Sequence[object]], delimiter: str = ",") -> None:
    """Write CSV or TSV. None is an empty cell."""
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
    for row in rows:
        writer.writerow(["" if cell is None else protect(str(cell)) for cell in row])
