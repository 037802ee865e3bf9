"""Which pieces must stay on one side of a split: those that share an artist or a recording."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from musicdb.annotations.fold import fold, loose
from musicdb.query.groups import Grouping, once_for_alike
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

DEFAULT_GROUP = "Artist"
SAME_AUDIO = "the same recording"

_GUEST = re.compile(r";|\s[(\[]?(?:feat\.|ft\.|(?:feat|ft|featuring|vs\.?)\s)")
_ARTICLE = re.compile(r"^the (?=.)|,the$")
_NOBODY = {"", "unknown", "unknownartist", "various", "variousartists", "na", "none", "?", "-"}


@dataclass(frozen=True, slots=True)
class Leak:
    """Something that pieces in different parts share. ``parts`` has the ids in each."""

    label: str
    value: str
    parts: dict[str, list[str]]
    repeat: int = 1


@lru_cache(maxsize=10_000)
def artists_in(text: str) -> dict[str, str]:
    """Each artist in a credit, by a key that ignores accents, punctuation and a leading "The"."""
    names = [name.strip(" )]") for name in _GUEST.split(fold(text.replace("_", " ")))]
    keys = {loose(_ARTICLE.sub("", name)): name if len(names) > 1 else text for name in names}
    return {key: name for key, name in keys.items() if key not in _NOBODY}


class Groups:
    """The ties between pieces: the values of the ``labels`` to group by, and their audio."""

    def __init__(self, store: Store, labels: Sequence[str]) -> None:
        self.groupings = [Grouping(store, label) for label in labels]
        for grouping in self.groupings:
            if grouping.name != DEFAULT_GROUP:
                grouping.require()
        self.labels = [label for grouping in self.groupings for label in grouping.labels]
        self._recordings = _recordings(store)

    def ties(self, piece: Piece) -> Iterator[tuple[tuple[str, Hashable], str]]:
        """The piece's ties, each as a key and a name."""
        yield from self._named_ties(piece)
        for recording in self._recordings.get(piece.row, ()):
            yield (SAME_AUDIO, recording), piece.id

    def _named_ties(self, piece: Piece) -> Iterator[tuple[tuple[str, Hashable], str]]:
        for grouping in self.groupings:
            is_name = grouping.subject is not None and grouping.subject.label.kind == "text"
            for value in grouping.of(piece):
                names = artists_in(value) if is_name else {fold(value): value}
                yield from (((grouping.name, key), name) for key, name in names.items())

    def groups(self, pieces: Sequence[Piece]) -> list[int]:
        """A number for each piece, the same for pieces that a chain of ties joins."""
        leader = list(range(len(pieces)))

        def find(index: int) -> int:
            while leader[index] != index:
                leader[index] = leader[leader[index]]
                index = leader[index]
            return index

        first: dict[Hashable, int] = {}
        named = once_for_alike(self.groupings, lambda piece: [*dict(self._named_ties(piece))])
        for index, piece in enumerate(pieces):
            for key in (*named(piece), *self._recordings.get(piece.row, ())):
                leader[find(index)] = find(first.setdefault(key, index))
        numbers: dict[int, int] = {}
        return [numbers.setdefault(find(index), len(numbers)) for index in range(len(pieces))]

    def leaks(self, parts: Mapping[str, Sequence[Piece]], repeat: int = 1) -> list[Leak]:
        """Every tie, and every piece, that is in more than one part."""
        found: dict[tuple[str, Hashable], dict[str, list[str]]] = defaultdict(dict)
        names: dict[Hashable, str] = {}
        for part, pieces in parts.items():
            for piece in pieces:
                for key, name in {("id", piece.id): piece.id, **dict(self.ties(piece))}.items():
                    names.setdefault(key, name)
                    found[key].setdefault(part, []).append(piece.id)
        return [
            Leak(key[0], names[key], sides, repeat)
            for key, sides in found.items()
            if len(sides) > 1
        ]


def _recordings(store: Store) -> dict[int, list[Hashable]]:
    """Keys that pieces with identical audio, or known duplicates, share."""
    shared: dict[int, list[Hashable]] = defaultdict(list)
    for key, rows in store.rows(
        """SELECT coalesce(s.sound, s.digest) AS sound_key, group_concat(p.id)
        FROM pieces p JOIN sources s ON s.id = p.audio_id WHERE s.duration IS NOT NULL
        GROUP BY sound_key HAVING count(*) > 1"""
    ):
        for row in rows.split(","):
            shared[int(row)].append(key)
    for pair, *pieces in store.rows("SELECT id, piece_id, other_id FROM duplicates"):
        if not set(shared[pieces[0]]) & set(shared[pieces[1]]):
            for piece in pieces:
                shared[piece].append(pair)
    return shared
