"""Files of one value, such as ``take5.bpm``: the value holds throughout."""

from __future__ import annotations

import re

from musicdb.annotations.numbers import parse_number
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import make_field

_DECLARED = re.compile(r"#@format:\s*(\w+)\s+timestamp")
_SLOWEST, _FASTEST = 10, 500
"""Beats a minute, with room for half and double time. Another number is a period or a count."""


def read(document: Document) -> list[Record]:
    document.read_as = label = document.needed("label")
    values = [(label == "Tempo" and tempo_in(line)) or line for line in lines_of(document)]
    return [Record([make_field(label, value) for value in values])]


def lines_of(document: Document) -> list[str]:
    """The values. A kind and a time that the first line declares before each are left out."""
    lines = [line.strip() for line in document.lines if line.strip()]
    if lines and (declared := _DECLARED.match(lines[0])):
        lines = [_after_start(line, declared[1]) for line in lines]
    return [line for line in lines if not line.startswith("#")]


def _after_start(line: str, kind: str) -> str:
    cells = line.split(maxsplit=2)
    return cells[2] if cells[2:] and cells[0] == kind and parse_number(cells[1]) == 0 else line


def tempo_in(line: str) -> str | None:
    """One tempo; or of MIREX's two, the one that its weight favours."""
    if (tempo := parse_number(line, measure=True)) is not None:
        return line if _SLOWEST <= tempo <= _FASTEST else None
    cells = line.split()
    if len(cells) != 3 or (weight := parse_number(cells[2])) is None or not 0 <= weight <= 1:
        return None
    return tempo_in(cells[0] if weight >= 1 - weight else cells[1])


FORMAT = Format("value", "one-value file", "timed", None, read, ("encoding", "label"))
