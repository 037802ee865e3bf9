"""Open a collection."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Self

from musicdb.annotations.annotators import person
from musicdb.api.agreeing import Agreeing
from musicdb.api.base import PathLike
from musicdb.api.bundling import Bundling
from musicdb.api.curating import Curating
from musicdb.api.datasets import Datasets
from musicdb.api.editing import Editing
from musicdb.api.exchange import Exchange
from musicdb.api.exploring import Exploring
from musicdb.api.labelling import Labelling
from musicdb.api.listening import Listening
from musicdb.api.reading import Reading
from musicdb.api.splitting import Splitting
from musicdb.api.suggesting import Suggesting
from musicdb.arguments import checked
from musicdb.cluster import Cluster
from musicdb.errors import UsageError
from musicdb.parallel import Progress
from musicdb.store.database import Store


class Collection(
    Reading,
    Exchange,
    Bundling,
    Editing,
    Curating,
    Splitting,
    Exploring,
    Datasets,
    Listening,
    Agreeing,
    Suggesting,
    Labelling,
):
    """The pieces in one database, and all that can be done with them. Use it from one thread."""

    def __len__(self) -> int:
        return len(self.query())

    def __repr__(self) -> str:
        return f"<musicdb.Collection {self.path or 'in memory'}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._store.close()


@checked
def open(
    path: PathLike = "musicdb.sqlite",
    *,
    create: bool = True,
    read_only: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    path_map: Mapping[str, str] | None = None,
    progress: Progress | None = None,
    annotator: str | None = None,
) -> Collection:
    """Open the database at ``path``, making it if need be. ``":memory:"`` keeps none.

    A ``read_only`` collection refuses every change.
    ``jobs`` is the number of cores for audio work, by default all. ``progress`` is called with a
    title, the items done, and their number (0 if unknown). With the address of a Dask
    ``scheduler``, audio work runs on its workers; ``path_map`` turns prefixes of our paths into
    theirs. An ``annotator`` signs new fields that name none, and edits only their own.
    """
    if path_map and not scheduler:
        raise UsageError("--path-map needs --scheduler")
    annotator = None if annotator in (None, "") else person(annotator)
    workers = Cluster(scheduler, path_map or {}, jobs) if scheduler else jobs
    store = Store(None if path == ":memory:" else Path(path), create=create, read_only=read_only)
    return Collection(store, workers, progress, annotator)
