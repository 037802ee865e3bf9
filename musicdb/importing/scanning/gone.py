"""Tell the files that were deleted from those that are only out of reach."""

from __future__ import annotations

import os
from collections.abc import Container, Iterable
from functools import cache

from musicdb.store.sources import Source


def missing_files(
    sources: Iterable[Source], walked: Container[str]
) -> tuple[list[Source], list[str]]:
    """The files that have gone from the ``walked`` folders, and the empty folders that had some.

    A disk that is not mounted looks like an empty folder or a broken link, so files behind those
    have not gone.
    """

    @cache
    def nearest(directory: str) -> str:
        above = os.path.dirname(directory)
        return directory if above == directory or _is_there(directory) else nearest(above)

    @cache
    def is_empty(directory: str) -> bool:
        try:
            return not os.listdir(directory)
        except OSError:
            return True

    gone, empty = [], set()
    for source in sources:
        home = nearest(os.path.dirname(source.path))
        if home in walked and not _is_there(str(source.path)):
            if is_empty(home):
                empty.add(home)
            else:
                gone.append(source)
    return sorted(gone, key=lambda source: source.path), sorted(empty)


def _is_there(path: str) -> bool:
    """A path that may not be looked at is taken to be there."""
    try:
        os.lstat(path)
    except OSError as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)
    return True
