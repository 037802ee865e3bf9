"""Messages that name options and carry hints as data, so that each front can word them its way.

>>> message = hinted("it has no header", "give " + option("columns", ["id", "Genre"]))
>>> print(message)
it has no header; give columns=['id', 'Genre']
>>> print(message.worded(lambda own: f"--{own.name}"))
it has no header; give --columns
>>> print(message.worded(lambda own: None))
it has no header
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple


class Option(NamedTuple):
    """An argument under its name in the Python API, and perhaps a value to give it."""

    name: str
    value: object = None


class Hint(NamedTuple):
    """Advice that can be left out, with the punctuation around it."""

    advice: Message
    before: str = "; "
    after: str = ""


Part = str | Option | Hint
Wording = Callable[[Option], str | None]
"""How a front spells an option; None if its user cannot give that one."""


class Message(str):
    """A text in Python's wording, which keeps its ``parts``.

    ``+`` and ``join`` keep them too. An f-string does not, and leaves only the text.
    """

    parts: tuple[Part, ...]

    def __new__(cls, *given: Part) -> Message:
        parts = tuple(
            p for own in given for p in (own.parts if isinstance(own, Message) else [own])
        )
        message = super().__new__(cls, _worded(parts, _in_python))
        message.parts = parts
        return message

    @property
    def hints(self) -> list[Message]:
        return [part.advice for part in self.parts if isinstance(part, Hint)]

    @property
    def options(self) -> list[Option]:
        """Those that it names outside its hints."""
        return [part for part in self.parts if isinstance(part, Option)]

    def worded(self, wording: Wording) -> str:
        """Without the hints that name an option which this front lacks."""
        return _worded(self.parts, wording)

    def join(self, texts: Iterable[str], /) -> Message:
        return Message(*[part for text in texts for part in (self, text)][1:])

    def __add__(self, other: str, /) -> Message:
        return Message(self, other)

    def __radd__(self, other: str, /) -> Message:
        return Message(other, self)

    def __str__(self) -> str:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts


def option(name: str, value: object = None) -> Message:
    """The name of an argument, as a part of a message."""
    return Message(Option(name, value))


def hinted(cause: str, *hints: str) -> Message:
    """A cause, with each piece of advice after a semicolon."""
    return Message(cause, *(Hint(Message(advice)) for advice in hints))


def abridged(names: Sequence[str], most: int) -> str:
    """The first few, with dots for any others."""
    return ", ".join([*names[:most], *["…"] * (len(names) > most)])


def aside(advice: str) -> Message:
    """Advice in brackets, for the middle of a sentence."""
    return Message(Hint(Message(advice), " (", ")"))


def worded(value: Any, wording: Wording) -> Any:
    """A text, or plain data, with each message in it in this wording."""
    if isinstance(value, Message):
        return value.worded(wording)
    if isinstance(value, dict):
        return {key: worded(item, wording) for key, item in value.items()}
    if isinstance(value, list | tuple) and not is_long_row(value):
        return [worded(item, wording) for item in value]
    return value


def is_long_row(values: Sequence[object]) -> bool:
    """Whether it is a long list of numbers, as a row of a large confusion matrix is."""
    return len(values) > 100 and isinstance(values[0], int | float)


def without_options(text: str) -> str:
    """For a reader who can give none: the hints that name one are left out."""
    return str(worded(text, lambda _: None))


def _worded(parts: Iterable[Part], wording: Wording) -> str:
    def spelled(part: Part) -> str:
        if isinstance(part, Option):
            return wording(part) or part.name.replace("_", " ")
        if isinstance(part, Hint):
            is_usable = all(map(wording, part.advice.options))
            return f"{part.before}{part.advice.worded(wording)}{part.after}" if is_usable else ""
        return part

    return "".join(map(spelled, parts))


def _in_python(own: Option) -> str:
    return f"`{own.name}`" if own.value is None else f"{own.name}={own.value!r}"
