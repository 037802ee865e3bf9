"""One run of a command: the database that it names, and how its errors end it."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import musicdb
from musicdb.cli.output import ProgressBar, say
from musicdb.errors import MusicdbError, NotStoredError, UsageError
from musicdb.interface.arguments import trusted_types

DEFAULT_DATABASE = Path("musicdb.sqlite")
_settings: dict[str, Any] = {}


def begin(
    db: Path | None,
    scheduler: str | None = None,
    path_map: Sequence[str] = (),
    annotator: str | None = None,
) -> None:
    """Take the options that every command shares."""
    if any("=" not in pair for pair in path_map):
        raise UsageError("--path-map is written HERE=THERE")
    prefixes = dict(pair.partition("=")[::2] for pair in path_map)
    _settings.update(db=db, scheduler=scheduler, path_map=prefixes, annotator=annotator)
    logging.getLogger("musicdb").handlers = [_Hints()]


@contextmanager
def errors_as_messages(leave: Callable[[int], BaseException]) -> Iterator[None]:
    """``leave`` makes the exception that ends the run with an exit status."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except MusicdbError as error:
        say("error: " + str(error))
        is_wrong_call = isinstance(error, UsageError) and not isinstance(error, NotStoredError)
        raise leave(2 if is_wrong_call else 1) from None
    except BrokenPipeError:
        _discard_output()
        raise leave(0) from None
    except OSError as error:
        say(f"error: {error.filename or 'output'}: {error.strerror}")
        if error.filename is None:
            _discard_output()
        raise leave(1) from None


class _Hints(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._told: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        match record.msg, record.args:
            case "%s", (value,):  # formatting would turn a Message into plain text
                hint = str(value)
            case _:
                hint = record.getMessage()
        if hint not in self._told:
            self._told.add(hint)
            say(f"{getattr(record, 'kind', 'hint')}: " + hint)


def database(*, create: bool = False) -> Path:
    """The named database, else the default. One that must exist is sought in the folders above."""
    if _settings["db"] is not None:
        return Path(_settings["db"])
    if create or os.path.lexists(DEFAULT_DATABASE):
        return DEFAULT_DATABASE
    above = (folder / DEFAULT_DATABASE for folder in Path.cwd().parents)
    return next(filter(os.path.isfile, above), DEFAULT_DATABASE)


def signature() -> str | None:
    """The annotator that the command line or the environment names."""
    name: str | None = _settings["annotator"]
    return name


@contextmanager
def opened(
    *, create: bool = False, jobs: int | None = None, path: Path | str | None = None
) -> Iterator[musicdb.Collection]:
    """The collection that the command line names, with a progress bar for long work."""
    with (
        trusted_types(),
        ProgressBar() as bar,
        musicdb.open(
            path or database(create=create),
            create=create,
            jobs=jobs,
            scheduler=_settings["scheduler"],
            path_map=_settings["path_map"],
            progress=bar,
            annotator=signature(),
        ) as collection,
    ):
        yield collection


def comma_separated(options: list[str] | None) -> list[str]:
    """The items of an option that may be repeated, or hold several with commas between.

    A comma within brackets, as in ``bin(Tempo, 20)``, is part of its item.
    """
    items: list[str] = []
    for text in options or ():
        depth = 0
        for part in text.split(","):
            items += [f"{items.pop()},{part}" if depth > 0 else part]
            depth = max(0, depth + part.count("(") - part.count(")"))
    return [item.strip() for item in items if item.strip()]


def _discard_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
