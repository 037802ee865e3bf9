"""Read a long file of numbers in columns without making a row or a field of each line.

The usual readers are given a few of its lines, and say what its columns are. If they are curves,
all lines are then read at once.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from musicdb import limits
from musicdb.errors import FormatError
from musicdb.formats.curves import curve_of
from musicdb.formats.document import Document, Format, Record
from musicdb.formats.fields import make_field
from musicdb.formats.numeric import MOST, slack_of
from musicdb.formats.tables.sheets import check_cells
from musicdb.formats.timed import Roles

if TYPE_CHECKING:
    import numpy as np

    from musicdb.annotations.field import Field

D = TypeVar("D", bound=Document)

LONG = 8_000
"""Bytes from which this pays."""

_SAMPLE, _LONGEST_LINE = 20, 1000
_ABOVE = re.compile(rb"(?:[^0-9\r\n][^\r\n]*\r?\n){0,10}")
_OF_NUMBERS = b"0123456789.+-eEnaN \t,;\r\n"
_PLAIN_ROLES = {"boundary", "label", "confidence"}


@dataclass(frozen=True, slots=True)
class _Grid:
    """The lines of numbers below the text ``above``, as written and with spaces between cells.

    ``starts`` has the place of each line, and the end of the last.
    """

    above: bytes
    body: bytes
    spaced: bytes
    starts: np.ndarray
    numbers: np.ndarray
    hop: float

    def sample(self) -> bytes:
        """The first lines, and those from where a pitch would first sound."""
        first = max(_SAMPLE, int((self.numbers[:, 1] > 0).argmax()))
        ends = self.starts[[_SAMPLE, first, min(first + _SAMPLE, len(self.numbers))]].tolist()
        return self.above + self.body[: ends[0]] + self.body[ends[1] : ends[2]]

    def texts(self, column: int) -> np.ndarray:
        import numpy as np

        longest = np.diff(self.starts).max()
        cells = np.loadtxt(io.BytesIO(self.spaced), f"S{longest}", usecols=column)
        return cells.astype(f"S{np.char.str_len(cells).max()}")


def read_long(
    document: D, complete_rule: Callable[[D], Format | None]
) -> tuple[Format, D, list[Record]] | None:
    """The format, the sample with what its reader has noted, and the curves; if they are that.

    ``complete_rule`` gives a document's format, and completes its options.
    """
    check_cells(document)
    if not (document.keeps_curves and (grid := _grid(document.data))):
        return None
    sample = document.with_data(grid.sample())
    with suppress(FormatError):
        if (kind := complete_rule(sample)) and kind.name in ("track", "events"):
            kind.records(sample)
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

    breaks = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n"))
    starts = np.concatenate([[0], breaks + 1, [len(body)]])
    if len(breaks) < 2 * _SAMPLE or np.diff(starts).max() > _LONGEST_LINE:
        return None
    first = body[: starts[1]].strip().replace(b", ", b",")
    has_decimal_commas = any(mark in first for mark in (b"\t", b";", b" "))
    spaced = body.translate(bytes.maketrans(b",;", b". " if has_decimal_commas else b"  "))
    try:
        numbers = np.loadtxt(io.BytesIO(spaced), ndmin=2)
    except ValueError:
        return None
    steps = np.diff(numbers[:, 0])
    is_whole = len(numbers) == len(breaks) + 1 and numbers.shape[1] > 1
    if not (is_whole and (steps > 0).all()) or np.isinf(numbers).any():
        return None
    hop = float(np.median(steps))
    is_even = (abs(steps - hop) <= slack_of(hop)).mean() >= MOST
    return _Grid(above, body, spaced, starts, numbers, hop) if is_even else None


def _curves(grid: _Grid, layout: Roles, label: str) -> list[Field]:
    import numpy as np

    from musicdb.labels.frames import Frames

    roles, unit = layout.roles, layout.units.get("boundary", 1.0)
    numbers, used = grid.numbers.T, [*roles.values(), *layout.others]
    is_label_alone = layout.rest is None or roles.get("label") == len(numbers) - 1
    if roles.keys() - _PLAIN_ROLES or roles["boundary"] or max(used) >= len(numbers):
        return []
    times = numbers[0].copy() if unit == 1 else (numbers[0] * unit).round(9)
    if times[-1] > limits.SECONDS or not is_label_alone:
        return []
    sure = numbers[roles["confidence"]] if "confidence" in roles else None
    columns = {roles["label"]: label} if "label" in roles else {}
    fields, count = [], len(times)
    for at, name in (columns | layout.others).items():
        texts, lines = grid.texts(at), np.arange(count)
        frames = Frames(times, times, texts, np.ones(count, bool), lines, sure, joins_equal=True)
        frames = frames.until_next(times, grid.hop * unit).with_numbers(numbers[at])
        fields += curve_of(make_field(name, "", line=grid.above.count(b"\n") + 1), frames)
    return fields
