"""What a running server is, and how a request gets at the collection."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request

import musicdb
from musicdb.filesystem.temporary import TemporaryFolder
from musicdb.messages import worded

STATIC = Path(__file__).parent / "static"


@dataclass(frozen=True, slots=True)
class Site:
    """``hosts`` are further names by which it may be reached; with a ``token``, any address is.

    What it hides, no route can read: see ``Collection.hide``.
    """

    database: Path
    read_only: bool = False
    token: str | None = None
    hosts: tuple[str, ...] = ()
    annotator: str | None = None
    scratch: TemporaryFolder = field(default_factory=TemporaryFolder)
    hide_others: bool = False
    hide_suggestions: bool = False
    shown: tuple[str, ...] = ()

    @property
    def identity(self) -> str:
        """Tells this database from another that is later served at the same address."""
        return hashlib.blake2b(os.fsencode(self.database.resolve()), digest_size=8).hexdigest()

    def allow_experiments(self) -> None:
        """Experiments keep their own copies of labels and predictions."""
        if self.hide_others or self.hide_suggestions:
            raise musicdb.MusicdbError(
                "this server hides labels or suggestions, and so shows no experiments"
            )

    def allow_models(self) -> None:
        if self.hide_suggestions:
            raise musicdb.MusicdbError("this server hides suggestions, and so runs no model")

    def open(self) -> musicdb.Collection:
        """A connection for one request, in its thread."""
        collection = musicdb.open(
            self.database, create=False, read_only=self.read_only, annotator=self.annotator
        )
        collection.hide(others=self.hide_others, predictions=self.hide_suggestions, but=self.shown)
        return collection

    def version(self) -> tuple[tuple[int, int], ...]:
        """Differs after any change to the database, whoever made it: a key for cached answers."""
        stats = [self.database.stat()]
        with suppress(FileNotFoundError):
            stats.append(Path(f"{self.database.resolve()}-wal").stat())
        return tuple((stat.st_mtime_ns, stat.st_size) for stat in stats if stat.st_size)


def for_browser(answer: Any) -> Any:
    """A text or plain data, without the hints that name an option: a page's user can give none."""
    return worded(answer, lambda _: None)


def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


CurrentSite = Annotated[Site, Depends(_site)]
