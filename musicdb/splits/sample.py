"""Draw a random sample that is balanced over classes, and takes few pieces of each artist."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Mapping, Sequence
from random import Random

from musicdb.errors import MusicdbError, UsageError
from musicdb.query.groups import Grouping, once_for_alike
from musicdb.query.select import Selection
from musicdb.splits.groups import SAME_AUDIO, Groups
from musicdb.splits.split import class_of
from musicdb.store.database import Store
from musicdb.store.pieces import Piece

PART = "sample"
_LONGEST_EXCHANGE, _MOST_NAMED = 50, 8

_Tie = tuple[str, Hashable]
"""A label of ``max_per``, and one of its values."""


def draw_sample(
    store: Store,
    query: str,
    *,
    size: int,
    balance: Sequence[str],
    max_per: Mapping[str, int],
    level: int | None,
    seed: int,
) -> tuple[list[str], list[str]]:
    """The ids, and warnings that say where and why the sample is not what was asked for."""
    if size < 1 or any(most < 1 for most in max_per.values()):
        raise UsageError("a sample's size, and the most pieces for a value, are 1 or more")
    strata = [Grouping(store, text, level).require() for text in balance]
    limited = {label: Groups(store, [label]) for label in max_per}
    for groups in limited.values():
        groups.groupings[0].require()
    labels = [label for own in strata for label in own.labels]
    labels += [label for groups in limited.values() for label in groups.labels]
    matching = list(Selection(store, query).sketches(labels))
    has_class = once_for_alike(strata, lambda piece: all(own.of(piece) for own in strata))
    if not (pieces := [piece for piece in matching if has_class(piece)]):
        lacking = f" that has {' and '.join(balance)}" if matching else ""
        raise MusicdbError(f"the query matches no piece{lacking}, so there is nothing to sample")

    def ties(piece: Piece) -> set[_Tie]:
        found = ((label, key) for label, own in limited.items() for key, _ in own.ties(piece))
        return {(label, key) for label, key in found if key[0] != SAME_AUDIO}

    names = [*map(once_for_alike(strata, lambda piece: class_of(strata, piece)), pieces)]
    drawing = _Drawing(names, [sorted(ties(piece), key=repr) for piece in pieces], max_per, seed)
    drawing.fill(size)
    limits = " and ".join(f"at most {most} for each {label}" for label, most in max_per.items())
    warnings = drawing.shortfalls(size, limits)
    if left_out := len(matching) - len(pieces):
        warnings.append(f"left out {left_out:,} piece(s) with no {' or no '.join(balance)}")
    chosen = [pieces[index] for index in sorted(drawing.chosen)]
    warnings += [
        f"{count:,} piece(s) of the sample have no known {label}, so no limit holds for them"
        for label, groups in limited.items()
        if (count := groups.count_unnamed(chosen))
    ]
    return [piece.id for piece in chosen], warnings


class _Drawing:
    """The classes take turns to get a piece, each from its own in a random order.

    Where all that a class has left is barred, it takes over a piece's place from a class that can
    replace that piece: an augmenting path, as in bipartite matching. So where each piece has one
    tie, the sample is as large and as even as any can be.
    """

    def __init__(
        self, classes: list[str], ties: list[list[_Tie]], most: Mapping[str, int], seed: int
    ) -> None:
        self._classes, self._ties, self._most = classes, ties, most
        self._members: dict[str, list[int]] = defaultdict(list)
        for index in Random(seed).sample(range(len(classes)), len(classes)):
            self._members[classes[index]].append(index)
        self._turns = Random(seed).sample(sorted(self._members), len(self._members))
        self._untried = {name: deque(own) for name, own in self._members.items()}
        self._holders: dict[_Tie, list[int]] = defaultdict(list)
        self._exhausted: set[str] = set()
        self.chosen: set[int] = set()

    def fill(self, size: int) -> None:
        turns = deque(self._turns)
        while turns and len(self.chosen) < size:
            name, asked = turns.popleft(), set[str]()
            if self._grow(name, asked, _LONGEST_EXCHANGE):
                turns.append(name)
            else:
                self._exhausted |= asked

    def shortfalls(self, size: int, limits: str) -> list[str]:
        taken = {name: len(self.chosen.intersection(own)) for name, own in self._members.items()}
        warnings = []
        if (count := len(self.chosen)) < size:
            reason = f"only {count:,} can be drawn from"
            if count < len(self._classes):
                reason = f"no more of the {len(self._classes):,} were found with {limits}"
            warnings.append(f"the sample has {count:,} piece(s), not {size:,}: {reason}")
        if size < len(taken):
            warnings.append(
                f"there are {len(taken):,} classes, so {size:,} piece(s) leave some out"
            )
        share = max(taken.values()) - 1
        short = [
            f"{name} has {taken[name]:,}, "
            + ("all there are" if taken[name] == len(own) else f"of {len(own):,}, with {limits}")
            for name, own in sorted(self._members.items())
            if taken[name] < max(share, min(size // len(taken), share + 1))
        ]
        if short:
            more = [f"and {len(short) - _MOST_NAMED:,} more"] * (len(short) > _MOST_NAMED)
            listed = "; ".join(short[:_MOST_NAMED] + more)
            warnings.append(
                f"the sample is not balanced, as the largest class has {share + 1:,}: {listed}"
            )
        return warnings

    def _grow(self, name: str, asked: set[str], depth: int) -> bool:
        """Give the class one more piece. No class that has been ``asked`` is asked again."""
        asked.add(name)
        untried = self._untried[name]
        while untried:
            if (index := untried.popleft()) not in self.chosen and not self._full(index):
                self._take(index)
                return True
        for index in self._members[name] if depth else ():
            if index in self.chosen or len(full := self._full(index)) > 1:
                continue
            if not full:
                self._take(index)
                return True
            for other in list(self._holders[full[0]]):
                if (rival := self._classes[other]) in asked or rival in self._exhausted:
                    continue
                self._exchange(other, index)
                if self._grow(rival, asked, depth - 1):
                    return True
                self._exchange(index, other)
        return False

    def _full(self, index: int) -> list[_Tie]:
        return [tie for tie in self._ties[index] if len(self._holders[tie]) >= self._most[tie[0]]]

    def _take(self, index: int) -> None:
        self.chosen.add(index)
        for tie in self._ties[index]:
            self._holders[tie].append(index)

    def _exchange(self, old: int, new: int) -> None:
        self.chosen.remove(old)
        for tie in self._ties[old]:
            self._holders[tie].remove(old)
        self._take(new)
