"""Print results to standard output, and everything else to standard error."""

from __future__ import annotations

import json
import os
import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

from musicdb.errors import MusicdbError, Problem
from musicdb.messages import Option, hinted, is_long_row, option, worded

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_NUMERIC = re.compile(r"-?[0-9][0-9.,:]*%?|-|")
_GAP, _NARROWEST, _MOST_NOTES, _PAGE = 2, 6, 20, 80
_as_json = json.JSONEncoder(ensure_ascii=False).encode
_FLAGS = {
    "as_format": "--as",
    "column_map": "--map",
    "files": "--file",
    "labels": "--label",
    "models": "--model",
    "recipes": "--recipe",
    "shown": "--show",
}
"""The options whose names differ from those of their arguments."""

running_options: set[str] = set()
"""The options of the command that is running, once that is known."""


def printable(text: str) -> str:
    """Text with its options as flags, and with nothing that a terminal would act on."""
    return _CONTROL.sub("\ufffd", worded(text, as_flag))


def as_flag(own: Option) -> str | None:
    """An argument of the Python API as the running command's option, if it has that."""
    dashes = "--no-" if own.value is False else "--"
    flag = _FLAGS.get(own.name) or dashes + own.name.replace("_", "-")
    if running_options and flag not in running_options:
        return None
    if own.value is None or isinstance(own.value, bool):
        return flag
    if isinstance(own.value, dict):
        return " ".join(f"{flag} {shlex.quote(f'{k}={v}')}" for k, v in own.value.items())
    value = ",".join(map(str, own.value)) if isinstance(own.value, list | tuple) else own.value
    return f"{flag} {shlex.quote(str(value))}"


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def is_interactive() -> bool:
    """Whether a person is there to answer."""
    return sys.stdin.isatty()


def confirm_or_stop(question: str) -> None:
    """Ask, and stop the command unless the answer is yes."""
    print(printable(question), "[y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise MusicdbError("nothing was changed; answer y, or give --yes")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def print_description(file: os.PathLike[str] | None) -> None:
    if file:
        print(printable(f"{file} describes the data set; fill in its blanks before you publish."))


def finish(problems: Sequence[Problem], warnings: Sequence[Problem | str] = ()) -> None:
    """Tell the warnings and the faults. With a fault, the exit status is 1."""
    sys.stdout.flush()
    for warning in warnings[:_MOST_NOTES]:
        say("warning: " + str(warning))
    if len(warnings) > _MOST_NOTES:
        more = f"warning: and {len(warnings) - _MOST_NOTES:,} more"
        say(hinted(more, option("format", "json") + " lists them all"))
    for problem in problems:
        say(str(problem))
    if problems:
        import typer

        raise typer.Exit(1)


def print_json(value: object) -> None:
    sys.stdout.writelines(_indented(worded(value, as_flag), "\n"))
    print()


def _indented(value: object, newline: str) -> Iterator[str]:
    """As ``json.dumps`` with an indent of 2, but a long list of numbers takes only one line."""
    if isinstance(value, dict) and value:
        ends, keys = (
            "{}",
            [f"{_as_json(k if isinstance(k, str) else _as_json(k))}: " for k in value],
        )
        items = [*value.values()]
    elif isinstance(value, list | tuple) and value and not is_long_row(value):
        ends, keys, items = "[]", [""] * len(value), [*value]
    else:
        yield _as_json(value)
        return
    for at, (key, item) in enumerate(zip(keys, items, strict=True)):
        yield f"{',' if at else ends[0]}{newline}  {key}"
        yield from _indented(item, newline + "  ")
    yield newline + ends[1]


def print_json_list(items: Iterable[object]) -> None:
    print_json_texts(json.dumps(item, ensure_ascii=False) for item in items)


def print_json_texts(texts: Iterable[str]) -> None:
    """A JSON list, streamed one item a line."""
    opener = "["
    for text in texts:
        sys.stdout.write(f"{opener}\n{text}")
        opener = ","
    print("[]" if opener == "[" else "\n]")


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, wraps: bool = False
) -> None:
    """A table that fits the terminal: long cells are cut, and further columns go below.

    Output to a file or a pipe is cut only if ``COLUMNS`` says so. A table of prose ``wraps`` its
    cells instead, and always.
    """
    from tabulate import tabulate

    cells = [[_cell(cell) for cell in row] for row in (header, *rows)]
    columns = list(zip(*cells, strict=True))
    numeric = [all(map(_NUMERIC.fullmatch, column[1:])) for column in columns]
    widths = [max(_width(column[0]) + _GAP, *map(_width, column)) for column in columns]
    room = shutil.get_terminal_size((_PAGE if wraps else sys.maxsize, 0)).columns
    least = [
        min(width, max(_width(column[0]) + _GAP, *map(_width, column[1:] if exact else ()), 12))
        for width, column, exact in zip(widths, columns, numeric, strict=True)
    ]
    if wraps:  # names stay whole, and prose gets some room
        least = [widths[0], *(min(width, 24) for width in widths[1:])]
    least = [min(width, max(_NARROWEST, (room - _GAP) // 2)) for width in least]
    for number, page in enumerate(_pages(least, room)):
        fitted = _shrink([widths[at] for at in page], [least[at] for at in page], room)
        head, *body = (
            [
                textwrap.fill(row[at], width)
                if wraps and line
                else _cut(row[at], width if line else width - _GAP)
                for at, width in zip(page, fitted, strict=True)
            ]
            for line, row in enumerate(cells)
        )
        align = ["right" if numeric[at] and at else "left" for at in page] if body else None
        if number:
            print()
        print(tabulate(body, head, disable_numparse=True, colalign=align))


def _cell(value: object) -> str:
    return "" if value is None else printable(" ".join(worded(str(value), as_flag).split()))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return max(0, int(wcswidth(text)))


def _cut(text: str, width: int) -> str:
    if _width(text) <= width:
        return text
    text = text[: width - 1]
    while _width(text) > width - 1:
        text = text[:-1]
    return text + "…"


def _pages(least: list[int], room: int) -> list[list[int]]:
    """Runs of columns that fit side by side, each after the first column."""
    pages = [[0]]
    for at in range(1, len(least)):
        if len(pages[-1]) > 1 and sum(least[i] + _GAP for i in pages[-1]) + least[at] > room:
            pages.append([0])
        pages[-1].append(at)
    return pages


def _shrink(widths: list[int], least: list[int], room: int) -> list[int]:
    """Narrow the widest columns until all fit."""
    widths = [min(width, room) for width in widths]
    while sum(widths) + _GAP * (len(widths) - 1) > room:
        spare = [at for at, width in enumerate(widths) if width > least[at]]
        if not spare:
            break
        widths[max(spare, key=widths.__getitem__)] -= 1
    return widths


class ProgressBar:
    """Draws the API's progress on a terminal. Elsewhere it names each long step once."""

    def __init__(self) -> None:
        self._title: str | None = None
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def __call__(self, title: str, done: int, total: int) -> None:
        if title != self._title or not done:
            self._close()
            self._title = title
            if sys.stderr.isatty():
                from tqdm import tqdm

                self._bar = tqdm(desc=title, total=total or None, leave=False, delay=0.3, unit="")
            elif total >= 50:
                say(f"{title}: {total:,}")
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
            if done == total:
                self._close()

    def _close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
