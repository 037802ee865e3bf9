"""What can go wrong: exceptions stop a call, problems are reported while a batch goes on."""

from __future__ import annotations

from dataclasses import dataclass

from musicdb.messages import Message


class MusicdbError(Exception):
    """The root of musicdb's exceptions. The message is written for the user."""

    @property
    def hints(self) -> list[Message]:
        """The pieces of advice in the message. Each lists the ``options`` that it names."""
        return Message(str(self)).hints


class UsageError(MusicdbError):
    """The call itself is wrong: an unknown name, or options that do not go together."""


class ArgumentError(UsageError, TypeError):
    """In Python, an argument is unknown, missing or of the wrong type."""


class NotStoredError(UsageError):
    """A split, run or model is named that this database does not hold."""


class QueryError(UsageError):
    """A query cannot be read. ``position`` is the index of the fault in ``query``."""

    def __init__(self, cause: str, query: str, position: int) -> None:
        super().__init__(cause, query, position)
        self.cause, self.query, self.position = cause, query, position

    def __str__(self) -> str:
        start = max(0, self.position - 70)
        shown = "".join(c if c.isprintable() else " " for c in self.query[start : start + 140])
        return self.cause + f"\n  {shown}\n  {' ' * (self.position - start)}^"


class FormatError(MusicdbError):
    """Text or a file cannot be read. Give the cause and the line; musicdb adds the file's name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class AudioError(MusicdbError):
    """Audio cannot be decoded, analysed or written. The message names the file and the cause."""


class StaleError(MusicdbError):
    """An edit was made from a state of the piece that is no longer its latest."""


class StoreError(MusicdbError):
    """The database cannot be opened, read or written."""


def missing_extra(what: str, extra: str) -> MusicdbError:
    """The error for something that needs packages which are not installed."""
    return MusicdbError(
        f"{what} needs the {extra} extra. In a clone of musicdb, run: pip install '.[{extra}]'"
    )


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault in the input. ``where`` is a file or a piece's id; ``text`` is the faulty line."""

    where: str
    cause: str
    line: int | None = None
    text: str | None = None

    def __str__(self) -> str:
        place = self.where if self.line is None else f"{self.where}:{self.line}"
        message = f"{place}: " + self.cause
        if self.text is None:
            return message
        return message + f"\n    {self.text if len(self.text) <= 200 else self.text[:200] + '…'}"
