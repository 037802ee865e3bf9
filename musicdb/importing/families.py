"""Families: the files of a folder that are of one kind, and so are read and joined alike."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from musicdb.formats.hints import LABELS
from musicdb.importing.names import split_ending
from musicdb.importing.plan import File, Found
from musicdb.importing.reading import Reader

_WORD = re.compile(r"[^._ -]+")
_LAST_WORD = re.compile(r"[._ -][^\W\d_]+$")
_DOTTED = re.compile(r"\.[^\W\d_][^. ]*$")


class Kind(NamedTuple):
    """``suffix`` ends its files' stems, or is all of them. ``folder`` is one that names a label."""

    ending: str
    suffix: str = ""
    folder: str = ""


def kinds_of(files: Iterable[File]) -> dict[File, Kind]:
    """For label files and tables. An end of a name counts if enough files share it."""
    parts = {file: split_ending(file.name) for file in files}
    endings = Counter(ending for _, ending in parts.values())
    suffixes = Counter((suffix, e) for stem, e in parts.values() for suffix in _suffixes(stem))
    kinds = {}
    for file, (stem, ending) in parts.items():
        shared = (
            suffix
            for suffix in _suffixes(stem)
            if suffixes[suffix, ending] > max(1, endings[ending] / 10)
            or suffix.startswith(".")
            or suffix[1:].lower() in LABELS
        )
        kinds[file] = Kind(ending, next(shared, ""), _telling_folder(file.directory))
    return kinds


def read_alike(files: Sequence[Found], reader: Reader) -> None:
    """Read a label track as most of its family were, where it was undecided or told little."""
    tracks = [f for f in files if (f.reading and f.reading.guess) or f in reader.undecided]
    families = defaultdict(list)
    for file, kind in kinds_of(tracks).items():
        families[kind].append(file)
    for family in families.values():
        guesses = {f: f.reading and f.reading.guess for f in family if isinstance(f, Found)}
        made = [guess for guess in guesses.values() if guess]
        firm = [guess for guess in made if not guess.is_weak]
        counts = Counter(guess._replace(is_weak=False) for guess in (firm if firm[1:] else made))
        for usual, count in counts.most_common(1):
            if usual.shape and count > 1 and count >= counts.total() * 0.75:
                for file, guess in guesses.items():
                    if not guess or guess._replace(is_weak=False) != usual:
                        reader.read_like(file, usual)


def _suffixes(stem: str) -> list[str]:
    whole = [f"/{stem}"] if stem[:1].isalpha() else []
    return whole + [found[0] for end in (_DOTTED, _LAST_WORD) if (found := end.search(stem))]


@cache
def _telling_folder(directory: str) -> str:
    names = directory.split(os.sep)[:-5:-1]
    return next((name for name in names if LABELS.keys() & _WORD.findall(name.lower())), "")
