"""Advice that names a command's option, in messages that other commands print too.

Such advice follows the cause after ``; ``, or stands in brackets, so that it can be left out.
A whole command in backticks holds anywhere, and what is in quotes is the user's text.
"""

from __future__ import annotations

import re
from collections.abc import Container

_OPTION = re.compile(r"""`[^`]*`|(?<!\w)'[^']*'|"[^"]*"|(?<![\w/.-])(--[a-z]+(?:-[a-z]+)*)""")
_ASIDE = re.compile(r" \([^()]*\)| for --[a-z-]+")


def options_in(text: str) -> list[str]:
    return [option for option in _OPTION.findall(text) if option]


def within(options: Container[str], message: str) -> str:
    """The message without the advice that needs any other option. Later lines quote the input."""
    if "--" not in message:
        return message

    def is_usable(text: str) -> bool:
        return all(option in options for option in options_in(text))

    line, newline, rest = message.partition("\n")
    line = _ASIDE.sub(lambda aside: aside[0] * is_usable(aside[0]), line)
    cause, *advice = line.split("; ")
    return "; ".join([cause, *filter(is_usable, advice)]) + newline + rest
