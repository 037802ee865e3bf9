"""Which pieces must stay on one side of a split: those that share an artist or a recording."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from musicdb.annotations.fold import fold, loose
from musicdb.query.groups import Grouping, once_for_alike
from musicdb.splits.words import is_generic_album, is_no_album
from musicdb.store.database import Store
from musicdb.store.imports.duplicates import duplicate_pairs, identical_audio
from musicdb.store.pieces import Piece

if TYPE_CHECKING:
    from musicdb.splits.credits import JointCredit

DEFAULT_GROUP = "Artist"
ALBUM = "Album"
SAME_AUDIO = "the same recording"
_PEOPLE = ("artist", "albumartist", "composer")


@dataclass(frozen=True, slots=True)
class Leak:
    """Something that pieces in different parts share. ``parts`` has the ids in each."""

    label: str
    value: str
    parts: dict[str, list[str]]
    repeat: int = 1


class Groups:
    """The ties between pieces: the values of the ``labels`` to group by, and their audio."""

    def __init__(self, store: Store, labels: Sequence[str]) -> None:
        from musicdb.splits.credits import Credits, artists_in

        self._artists_in = artists_in
        self.groupings = [Grouping(store, label) for label in labels]
        for grouping in self.groupings:
            if grouping.name != DEFAULT_GROUP:
                grouping.require()
        self.labels = [label for grouping in self.groupings for label in grouping.labels]
        if ALBUM in self.labels and DEFAULT_GROUP not in self.labels:
            self.labels.append(DEFAULT_GROUP)  # it tells albums of one title apart
        self._credits = {key: Credits(store, key) for key in _PEOPLE}
        self._recordings = _recordings(store)

    def ties(self, piece: Piece) -> Iterator[tuple[tuple[str, Hashable], str]]:
        """The piece's ties, each as a key and a name."""
        yield from self._named_ties(piece)
        for recording in self._recordings.get(piece.row, ()):
            yield (SAME_AUDIO, recording), piece.id

    def _named_ties(self, piece: Piece) -> Iterator[tuple[tuple[str, Hashable], str]]:
        for grouping in self.groupings:
            label = grouping.label
            for value in grouping.of(piece):
                if label is None or label.kind != "text":
                    names = {fold(value): value}
                elif label.key in self._credits:
                    names = self._credits[label.key].people_in(value)
                elif label.name == ALBUM:
                    names = dict.fromkeys(self._album_keys(value, piece), value)
                else:
                    names = self._artists_in(value)
                yield from (((grouping.name, key), name) for key, name in names.items())

    def _album_keys(self, title: str, piece: Piece) -> list[str]:
        """A title such as "Greatest Hits" is one album only within one artist's pieces."""
        if is_no_album(title):
            return []
        if not is_generic_album(title):
            return [loose(title)]
        people = self._credits["artist"].people_in
        artists = (key for field in piece.fields(DEFAULT_GROUP) for key in people(field.value))
        return [f"{loose(title)} by {artist}" for artist in artists]

    def joint_credits(self, pieces: Iterable[Piece]) -> list[JointCredit]:
        """What was guessed about the credits of these pieces."""
        distinct = {id(piece.annotations): piece for piece in pieces}.values()  # sketches share
        guesses = {
            guess: None
            for grouping in self.groupings
            if (label := grouping.label) and label.kind == "text" and label.key in self._credits
            for value in {value for piece in distinct for value in grouping.of(piece)}
            for guess in self._credits[label.key].guesses(value).values()
        }
        return sorted(guesses, key=lambda guess: (not guess.tied, guess.credit, guess.member))

    def count_unnamed(self, pieces: Iterable[Piece]) -> int:
        """How many have nothing to be grouped by."""
        ties = once_for_alike(self.groupings, lambda piece: any(self._named_ties(piece)))
        return sum(not ties(piece) for piece in pieces)

    def unnamed(self, pieces: Sequence[Piece]) -> list[str]:
        """A warning, if some pieces have nothing to be grouped by."""
        if not self.groupings or not (count := self.count_unnamed(pieces)):
            return []
        labels = " or ".join(grouping.name for grouping in self.groupings)
        return [
            f"{count:,} of the {len(pieces):,} pieces have no known {labels}, and each counts as "
            "having its own; if some share one, figures will look better and surer than they are"
        ]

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
        leaks = {
            (key[0], names[key], repr(sides)): Leak(key[0], names[key], sides, repeat)
            for key, sides in found.items()
            if len(sides) > 1
        }
        return list(leaks.values())


def _recordings(store: Store) -> dict[int, list[Hashable]]:
    """Keys that pieces with identical audio, or known duplicates, share."""
    shared: dict[int, list[Hashable]] = defaultdict(list)
    for digest, rows in identical_audio(store):
        for row in rows:
            shared[row].append(digest)
    for number, pair in enumerate(duplicate_pairs(store)):
        if set(shared[pair.piece]).isdisjoint(shared[pair.other]):
            shared[pair.piece].append(number)
            shared[pair.other].append(number)
    return shared
