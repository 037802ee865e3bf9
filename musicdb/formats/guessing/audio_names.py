"""The names of the audio around a table, as evidence of which column names its pieces."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from musicdb.annotations.fold import fold
from musicdb.formats.numeric import is_half
from musicdb.formats.spreadsheets.columns import MOST_WORDS, WORD, names_audio
from musicdb.formats.spreadsheets.rows import LARGE_SAMPLE

_ZEROS = re.compile(r"(?<![0-9])0+(?=[0-9])")


class AudioNames:
    """Names are compared without folders, endings, case, separators and leading zeros."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def __bool__(self) -> bool:
        return bool(self.names)

    def has(self, cell: str) -> bool:
        return bool(self.names) and _key(cell) in self._whole

    def are_named(self, cells: Collection[str]) -> bool:
        return bool(self.names) and self.count_equal(cells) > 0

    def count_equal(self, cells: Collection[str]) -> int:
        """How many of these distinct cells are names; 0 if too few to be more than chance."""
        count = len(self._whole & set(map(_key, cells)))
        return count if is_half(count, min(len(cells), len(self._whole))) else 0

    def count_within(self, cells: Collection[str]) -> int:
        """Likewise, how many are part of one name and of no other."""
        count = sum(self._parts[key] == 1 for key in set(map(_key, cells)))
        share = len(self._sample) / max(1, len(self._whole))
        return count if is_half(count, min(len(cells) * share, len(self._sample))) else 0

    @cached_property
    def _whole(self) -> set[str]:
        return {*map(_key, self.names)} - {""}

    @cached_property
    def _sample(self) -> list[str]:
        return sorted(self._whole)[:: len(self._whole) // LARGE_SAMPLE + 1]

    @cached_property
    def _parts(self) -> Counter[str]:
        return Counter(part for name in self._sample for part in set(_runs(name.split())))


def _key(cell: str) -> str:
    name = cell[-300:].replace("\\", "/").rpartition("/")[2]
    name = name.rpartition(".")[0] if names_audio(name) else name
    return _ZEROS.sub("", " ".join(WORD.findall(fold(name))))


def _runs(words: list[str]) -> Iterable[str]:
    count = min(len(words), MOST_WORDS)
    return (" ".join(words[a:b]) for a in range(count) for b in range(a + 1, count + 1))
