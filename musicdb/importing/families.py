"""Families: the files of a folder that are of one kind, and so are read and joined alike."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple, Protocol, TypeVar

from musicdb.formats.spreadsheets.columns import FAMILY_SHARE, LABELS, WORD
from musicdb.importing.grouping import grouped
from musicdb.importing.names import split_ending

_LAST_WORD = re.compile(r"[._ -][^\W\d_]+$")
DOTTED = re.compile(r"\.[^\W\d_][^. ]*$")
"""A word after a dot at the end of a stem, as in ``take5.chords``."""
_FOLDERS_UP = 4
"""A folder that names a label is sought no higher."""


class Kind(NamedTuple):
    """``suffix`` ends its files' stems, or is all of them. ``folder`` is one that names a label."""

    ending: str
    suffix: str = ""
    folder: str = ""


class Placed(Protocol):
    @property
    def directory(self) -> str: ...

    @property
    def name(self) -> str: ...


F = TypeVar("F", bound=Placed)


def kinds_of(files: Iterable[F]) -> dict[F, Kind]:
    """For label files and tables. An end of a name counts if enough files share it."""
    parts = {file: split_ending(file.name) for file in files}
    endings = Counter(ending for _, ending in parts.values())
    suffixes = Counter((suffix, e) for stem, e in parts.values() for suffix in _suffixes(stem))
    kinds = {}
    for file, (stem, ending) in parts.items():
        shared = (
            suffix
            for suffix in _suffixes(stem)
            if suffixes[suffix, ending] > max(1, endings[ending] * FAMILY_SHARE)
            or suffix.startswith(".")
            or suffix[1:].lower() in LABELS
        )
        kinds[file] = Kind(ending, next(shared, ""), _telling_folder(file.directory))
    return kinds


def by_kind(files: Iterable[F]) -> list[list[F]]:
    kinds = kinds_of(files)
    return [*grouped(kinds, kinds.__getitem__).values()]


def _suffixes(stem: str) -> list[str]:
    whole = [f"/{stem}"] if stem[:1].isalpha() else []
    return whole + [found[0] for end in (DOTTED, _LAST_WORD) if (found := end.search(stem))]


@cache
def _telling_folder(directory: str) -> str:
    names = directory.split(os.sep)[::-1][:_FOLDERS_UP]
    return next((name for name in names if LABELS.keys() & WORD.findall(name.lower())), "")
