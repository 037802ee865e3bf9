"""Find the stored pieces that other programs' names stand for. Nothing is made or joined."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, cached_property

from musicdb.annotations.fold import fold
from musicdb.formats.spreadsheets.columns import WORD
from musicdb.importing.grouping import shared_start
from musicdb.importing.guessing.forms import Core, core_of
from musicdb.importing.names import name_in_cell, stem_of, without_kind
from musicdb.store.database import Store
from musicdb.store.imports.queries import ImportQueries

_DOTTED = re.compile(r"(\.[^\W\d_][^. ]*)+$")
_Folders = tuple[str, ...]


class Lookup:
    """A name is a piece's id, or ends like its id or like the path of its audio.

    Failing that, it may have other separators and leading zeros, or a start or an end that all
    the names share, as in `take5_madmom`.
    """

    def __init__(self, store: Store) -> None:
        queries = ImportQueries(store)
        self._by_row = cache(queries.pieces_by_row)
        self._pieces = {row: (name, length, path) for row, name, length, path in queries.pieces()}
        self._ids = {name: row for row, (name, _, _) in self._pieces.items()}

    def name(self, row: int) -> str:
        return str(self._pieces[row][0])

    def length(self, row: int) -> float | None:
        length: float | None = self._pieces[row][1]
        return length

    def stems(self) -> list[str]:
        return [name.rpartition("/")[2] for name in self._ids]

    def linked(self, source: int, name: str | None) -> int | None:
        """The piece of a row of an imported table."""
        return None if name is None else self._by_row(source).get(name)

    def count(self, names: Iterable[str]) -> int:
        """How many pieces these names stand for."""
        return len({rows[0] for rows in self.find(list(names), "") if rows})

    def find(self, names: Sequence[str], prefix: str) -> list[list[int]]:
        """For each name, the pieces that fit it best. ``prefix`` starts the ids that count."""
        paths = [name_in_cell(name).split("/") for name in names]
        words = [WORD.findall(path[-1]) for path in paths]
        start, end = _shared(words), _shared([own[::-1] for own in words])
        found = []
        for name, (*folders, stem), own in zip(names, paths, words, strict=True):
            if row := self._ids.get(f"{prefix}/{name}" if prefix else name):
                found.append([row])
                continue
            bare = (stem, without_kind(stem), name_in_cell(_DOTTED.sub("", stem)))
            cuts = [own[a : len(own) - b] for a in range(start + 1) for b in range(end + 1)]
            keys: list[str | Core] = [*map(fold, bare)]
            keys += map(core_of, [*map(WORD.findall, bare), *cuts])
            found.append(self._best(keys, _outwards(folders), prefix))
        return found

    def _best(self, keys: Sequence[str | Core], folders: _Folders, prefix: str) -> list[int]:
        """Of the namesakes, those whose folders agree furthest."""
        for key in filter(None, keys):
            scores: dict[int, int] = {}
            for row, theirs in self._index.get(key, ()):
                if not prefix or self.name(row).startswith(f"{prefix}/"):
                    score = len(shared_start([folders, theirs]))
                    scores[row] = max(score, scores.get(row, 0))
            if scores:
                best = max(scores.values())
                return [row for row, score in scores.items() if score == best]
        return []

    @cached_property
    def _index(self) -> dict[str | Core, list[tuple[int, _Folders]]]:
        index = defaultdict[str | Core, list[tuple[int, _Folders]]](list)
        for row, (name, _, audio) in self._pieces.items():
            for path in {name, *([name_in_cell(audio)] if audio else [])}:
                *folders, stem = path.split("/")
                for key in (fold(stem_of(f"{stem}.x")), core_of(WORD.findall(stem))):
                    index[key].append((row, _outwards(folders)))
        return index


def _outwards(folders: Sequence[str]) -> _Folders:
    return tuple(map(fold, reversed(folders)))


def _shared(words: Sequence[list[str]]) -> int:
    """How many words, none of them a number, start all the names."""
    shared = shared_start(words) if len({*map(tuple, words)}) > 1 else []
    return next((at for at, word in enumerate(shared) if word.isdigit()), len(shared))
