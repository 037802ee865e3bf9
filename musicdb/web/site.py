"""What a running server is, and how a request gets at the collection."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Request

import musicdb
from musicdb.annotations.fold import fold
from musicdb.filesystem.temporary import TemporaryFolder
from musicdb.labelling.progress import Progress
from musicdb.messages import worded
from musicdb.store.database import Store

STATIC = Path(__file__).parent / "static"


@dataclass(frozen=True, slots=True)
class Site:
    """``hosts`` are further names by which it may be reached; with a ``token``, any address is.

    What it hides, no route can read: see ``Collection.hide``. With a ``team``, each request gets
    a copy whose ``annotator`` is the member who made it. So a cache that has the site in its key
    keeps them apart.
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
    team: tuple[str, ...] = ()

    @property
    def identity(self) -> str:
        """Tells this database from another that is later served at the same address."""
        return hashlib.blake2b(os.fsencode(self.database.resolve()), digest_size=8).hexdigest()

    @property
    def user(self) -> str:
        """Tells this annotator of this database from whoever else may use the same browser."""
        name = fold(self.annotator or "").encode()
        return f"{self.identity}-{hashlib.blake2b(name, digest_size=8).hexdigest()}"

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

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """The annotator's queues, on a connection for one request."""
        with closing(Store(self.database, create=False, read_only=self.read_only)) as store:
            yield Progress(store, self.annotator)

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
    """The guard has chosen it, by the request's token."""
    site: Site = request.state.site
    return site


CurrentSite = Annotated[Site, Depends(_site)]
