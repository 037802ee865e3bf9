"""The blocks of a description. Users' text goes into them only through ``plain``."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

BLANK = "FILL IN"
MOST_ROWS = 20
_LONGEST = 300
_MARKUP = re.compile(r"[\\`*\[\]<>|~$&#]|(?<![^\W_])_|_(?![^\W_])")


def plain(text: object) -> str:
    """One line that Markdown shows as it is. It must not start a line, except in a table."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    return _MARKUP.sub(r"\\\g<0>", line if len(line) <= _LONGEST else line[:_LONGEST] + "…")


def listed(names: Iterable[str], most: int = 8) -> str:
    own = [*map(plain, names)]
    return ", ".join(own[:most]) + (f" and {len(own) - most:,} more" if own[most:] else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def blank(question: str) -> str:
    """A place for what only the author knows."""
    return f"**{BLANK}:** {question}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], most: int = MOST_ROWS) -> str:
    """The first rows, and how many more there are."""
    body = [[f"{c:,}" if isinstance(c, int) else plain(c) for c in row] for row in rows]
    lines = [[*map(plain, header)], ["---"] * len(header), *body[:most]]
    more = f"\n\nThe table leaves out {counted(len(body) - most, 'more row')}." * (len(body) > most)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + more
