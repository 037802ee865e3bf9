"""Globs: matching them, and making the one that a family of files has in common."""

from __future__ import annotations

import fnmatch
import glob
import re
from collections.abc import Collection, Sequence

from musicdb.importing.grouping import shared_start


class Glob:
    """It matches the end of a path, or with a leading ``/`` all of it. Case does not count."""

    def __init__(self, text: str) -> None:
        self.text, self.is_anchored = text, text.startswith("/")
        self._parts = [
            None if part == "**" else re.compile(fnmatch.translate(part), re.IGNORECASE)
            for part in text.strip("/").split("/")
        ]

    def matches(self, names: Sequence[str]) -> bool:
        left = {len(names)}  # how many names are still to be matched
        for part in reversed(self._parts):
            if part is None:
                left = set(range(max(left) + 1))
            elif not (left := {at - 1 for at in left if at and part.match(names[at - 1])}):
                return False
        return 0 in left or not self.is_anchored


def glob_of(paths: Collection[str]) -> str:
    """What the paths have in common, name by name."""
    split = [path.rpartition("/") for path in paths]
    folders = [[*filter(None, folder.split("/"))] for folder in {part[0] for part in split}]
    name = _like({part[2] for part in split})
    if len({len(names) for names in folders}) == 1:
        return "/".join([*(_like(set(level)) for level in zip(*folders, strict=True)), name])
    return "/".join([*map(glob.escape, shared_start(folders)), "**", name])


def _like(names: set[str]) -> str:
    """``*_chords.lab``: the end that the names share, from a separator on."""
    if len(names) == 1:
        return glob.escape(next(iter(names)))
    end = "".join(shared_start([name[::-1] for name in names]))[::-1]
    start = next((at for at, mark in enumerate(end) if mark in "._- "), len(end))
    return "*" + glob.escape(end[start:])
