"""Open a collection."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Self

from musicdb.annotations.annotators import person
from musicdb.api.annotators import AnnotatorMethods
from musicdb.api.base import PathLike
from musicdb.api.checks import CheckMethods
from musicdb.api.edits import EditMethods
from musicdb.api.experiments import ExperimentMethods
from musicdb.api.exports import ExportMethods
from musicdb.api.features import FeatureMethods
from musicdb.api.history import HistoryMethods
from musicdb.api.imports import ImportMethods
from musicdb.api.listening import ListeningMethods
from musicdb.api.models import ModelMethods
from musicdb.api.predictions import PredictionMethods
from musicdb.api.queries import QueryMethods
from musicdb.api.runs import RunMethods
from musicdb.api.splits import SplitMethods
from musicdb.api.vocabulary import VocabularyMethods
from musicdb.errors import UsageError
from musicdb.interface.arguments import checked
from musicdb.messages import option
from musicdb.store.database import Store
from musicdb.workers.cluster import Cluster
from musicdb.workers.parallel import Progress


class Collection(
    ImportMethods,
    QueryMethods,
    ExportMethods,
    EditMethods,
    HistoryMethods,
    CheckMethods,
    VocabularyMethods,
    AnnotatorMethods,
    SplitMethods,
    FeatureMethods,
    ExperimentMethods,
    RunMethods,
    ModelMethods,
    PredictionMethods,
    ListeningMethods,
):
    """The pieces in one database, and all that can be done with them. Use it from one thread.

    Any method raises ``UsageError`` for an argument that is unknown, of the wrong type or out of
    range, and ``QueryError`` for a query that cannot be read. A fault in one file or piece is not
    raised, but listed among the ``problems`` of the result. A ``Selection`` can stand for a query.

    Each edit is one change in the journal, and reaches the files only through ``write``.
    """

    def __len__(self) -> int:
        return len(self.query())

    def __repr__(self) -> str:
        return f"<musicdb.Collection {self.path or 'in memory'}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the database. Leaving a ``with`` statement does this too.

        Examples
        --------
        >>> collection.close()
        """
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
    """Open a collection's database.

    Parameters
    ----------
    path
        The database file. ``":memory:"`` keeps the collection in memory.
    create
        Make the database if there is none.
    read_only
        Refuse every change.
    jobs
        The number of cores for audio work; all by default.
    scheduler
        The address of a Dask scheduler, whose workers then do the audio work.
    path_map
        For each prefix of our paths, the prefix under which those workers see it.
    progress
        A function that is called during long work with a title, the number of items done, and the
        number of all (0 if unknown).
    annotator
        Who signs new fields that name nobody. Edits then change only this person's fields.

    Returns
    -------
    Collection
        Close it when you are done, or use it in a ``with`` statement.

    Raises
    ------
    MusicdbError
        If the file is no database of musicdb's, or is missing and may not be created.

    Examples
    --------
    >>> with musicdb.open(":memory:") as empty:
    ...     len(empty)
    0
    """
    if path_map and not scheduler:
        raise UsageError(option("path_map") + " needs " + option("scheduler"))
    annotator = None if annotator in (None, "") else person(annotator)
    workers = Cluster(scheduler, path_map or {}, jobs) if scheduler else jobs
    store = Store(None if path == ":memory:" else Path(path), create=create, read_only=read_only)
    return Collection(store, workers, progress, annotator)
