"""Parse very many new annotation files on all cores, ahead of the import that takes them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, repeat
from typing import NamedTuple

from musicdb.errors import FormatError, MusicdbError
from musicdb.formats.annotation_files import ann, declared_ids
from musicdb.formats.document import Document
from musicdb.importing.spool import encoded
from musicdb.workers.parallel import Workers, run_tasks

_FEWEST_FILES, _FILES_A_TASK = 5000, 500
"""Starting the processes takes as long as reading some thousand files."""
_BYTES_AHEAD = 65_536


class PlainFile(NamedTuple):
    """An annotation file with no fault, quote or comment. ``data`` is its lines for the spool."""

    digest: str
    lines: int
    data: bytes


def read_plain_files(places: Sequence[str], jobs: Workers) -> Iterator[PlainFile | None]:
    """In order. None stands for a file that has to be read in the ordinary way."""
    if len(places) < _FEWEST_FILES:
        return repeat(None, len(places))
    tasks = [places[at : at + _FILES_A_TASK] for at in range(0, len(places), _FILES_A_TASK)]
    results = zip(tasks, run_tasks(_read_all, tasks, "Reading", jobs=jobs), strict=True)
    return chain.from_iterable(
        repeat(None, len(task)) if isinstance(found, MusicdbError) else found
        for task, found in results
    )


def _read_all(places: Sequence[str]) -> list[PlainFile | None]:
    _read_ahead(places)
    return [*map(_read, places)]


def _read_ahead(places: Sequence[str]) -> None:
    """Ask the disk for all the files at once, which spares a wait for each one in turn."""
    if not hasattr(os, "posix_fadvise"):
        return
    for place in places:
        with suppress(OSError):  # reading the file reports it
            file = os.open(place, os.O_RDONLY)
            try:
                os.posix_fadvise(file, 0, _BYTES_AHEAD, os.POSIX_FADV_WILLNEED)
            finally:
                os.close(file)


def _read(place: str) -> PlainFile | None:
    document = Document(place)
    try:
        if (
            not ann.recognise(document)
            or declared_ids.has_declared_ids(document)
            or document.is_western
        ):
            return None
        plain = ann.read_plain(document)
    except (FormatError, MemoryError):
        return None
    return None if plain is None else PlainFile(document.digest, len(plain), encoded(plain))
