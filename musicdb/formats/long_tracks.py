"""Read a long file of numbers in columns without making a row or a field of each line.

The usual readers are given a few of its lines, and say what its columns are. If they are curves,
all lines are then read at once.
"""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from musicdb import limits
from musicdb.errors import FormatError
from musicdb.formats.curves import curve_of
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import make_field
from musicdb.formats.registry import FORMATS, detect
from musicdb.formats.sheets import check_cells
from musicdb.formats.timed import Layout

if TYPE_CHECKING:
    import numpy as np

    from musicdb.annotations.field import Field

LONG = 8_000
"""Bytes from which this pays."""

_SAMPLE = 40
_ABOVE = re.compile(rb"(?:[^0-9\r\n][^\r\n]*\r?\n){0,10}")
_OF_NUMBERS = b"0123456789.+-eEnaN \t,;\r\n"
_PLAIN_ROLES = {"boundary", "label", "confidence"}


@dataclass(frozen=True, slots=True)
class _Grid:
    """The ``lines`` of numbers below the text ``above``, and their ``cells`` by column."""

    above: bytes
    lines: list[bytes]
    cells: list[list[bytes]]
    numbers: list[np.ndarray]
    hop: float


def read_long(document: Document) -> tuple[Format, Document, list[Record]] | None:
    """The format, the sample with what its reader has noted, and the curves; if they are that."""
    check_cells(document)
    if not (document.keeps_curves and (grid := _grid(document.data))):
        return None
    sample = document.with_data(grid.above + b"\n".join(_sampled(grid)) + b"\n")
    with suppress(FormatError):
        kind = FORMATS.get(sample.options.get("format", "")) or detect(sample)
        if kind and kind.name in ("track", "events"):
            list(kind.read(sample))
            layout, label = sample.memo.get("frames") or (None, "")
            if layout and not sample.problems and (fields := _curves(grid, layout, label)):
                return kind, sample, [Record(fields)]
    return None


def _grid(data: bytes) -> _Grid | None:
    """None unless each line has as many numbers, of which the first rise in even steps."""
    if len(data) < LONG or data[-LONG // 2 :].translate(None, _OF_NUMBERS):
        return None
    above = found[0] if (found := _ABOVE.match(data)) else b""
    body = data[len(above) :].rstrip()
    if body.translate(None, _OF_NUMBERS):
        return None
    import numpy as np

    from musicdb.labels.frames import numbers_of

    lines = body.split(b"\n")
    has_decimal_commas = any(mark in lines[0].replace(b", ", b",") for mark in (b"\t", b";", b" "))
    text = body.translate(bytes.maketrans(b",;", b". " if has_decimal_commas else b"  "))
    cells, width = text.split(), len(text[: len(lines[0])].split())
    if width < 2 or len(cells) != width * len(lines) or len(cells) > limits.TABLE_CELLS:
        return None
    columns = [cells[at::width] for at in range(width)]
    numbers = [numbers_of(column) for column in columns]
    for column, values in zip(columns, numbers, strict=True):
        if any(column[at].lower() != b"nan" for at in np.flatnonzero(np.isnan(values)).tolist()):
            return None
    steps = np.diff(numbers[0])
    if len(steps) < 2 * _SAMPLE or not (steps > 0).all():
        return None
    hop = float(np.median(steps))
    is_even = (abs(steps - hop) <= max(hop / 50, 0.0011)).mean() >= 0.8
    return _Grid(above, lines, columns, numbers, hop) if is_even else None


def _sampled(grid: _Grid) -> list[bytes]:
    """The first lines, and those from where a pitch would first sound."""
    first = max(_SAMPLE, int((grid.numbers[1] > 0).argmax()))
    return [*grid.lines[:_SAMPLE], *grid.lines[first : first + _SAMPLE]]


def _curves(grid: _Grid, layout: Layout, label: str) -> list[Field]:
    import numpy as np

    from musicdb.labels.frames import Frames

    roles, unit = layout.roles, layout.units.get("boundary", 1.0)
    used = [*roles.values(), *layout.others]
    is_cut_alike = max(used) < len(grid.cells) and (
        layout.rest is None or roles.get("label") == len(grid.cells) - 1
    )
    if roles.keys() - _PLAIN_ROLES or roles["boundary"] or not is_cut_alike:
        return []
    times = grid.numbers[0] if unit == 1 else (grid.numbers[0] * unit).round(9)
    if times[-1] > limits.SECONDS:
        return []
    sure = grid.numbers[roles["confidence"]] if "confidence" in roles else None
    columns = {roles["label"]: label} if "label" in roles else {}
    fields, count = [], len(times)
    for at, name in (columns | layout.others).items():
        texts, lines = np.array(grid.cells[at]), np.arange(count)
        frames = Frames(times, times, texts, np.ones(count, bool), lines, sure, joins_equal=True)
        frames = frames.until_next(times, grid.hop * unit).with_numbers(grid.numbers[at])
        fields += curve_of(make_field(name, "", line=grid.above.count(b"\n") + 1), frames)
    return fields
