"""Deal groups of pieces into parts, so that each part has its share of every stratum.

scikit-learn's ``StratifiedGroupKFold`` makes equal folds over one label. This also takes unequal
shares and several labels, and improves on the greedy deal by moving and swapping groups.
"""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Hashable, Sequence

_EMPTY_CELL = 10.0
"""The cost of a part that lacks a stratum, beside chi-squared distances from the shares."""

_FEWEST_TRIES, _MOST_TRIES = 4_000, 60_000

_FINE = 100
"""With so many groups to each stratum of each part, the first deal leaves little to improve."""

Load = list[tuple[int, int]]
"""A group's strata, each with the number of its pieces there."""


def assign(
    groups: Sequence[int], strata: Sequence[Sequence[Hashable]], shares: Sequence[float], seed: int
) -> list[int]:
    """The part of each piece, as an index into ``shares``.

    ``groups`` numbers each piece's group from 0, and ``strata`` gives each piece one value for
    each label. Every combination of values is balanced, and every value, and the parts' sizes.
    No part stays empty if there are groups enough.
    """
    columns: dict[Hashable, int] = {}
    counts: list[Counter[int]] = [Counter() for _ in range(max(groups) + 1)]
    for (group, values), pieces in Counter(zip(groups, map(tuple, strata), strict=True)).items():
        keys: list[Hashable] = ["size", *enumerate(values)]
        if len(values) > 1:
            keys.append(("all", values))
        for key in keys:
            counts[group][columns.setdefault(key, len(columns))] += pieces
    deal = _Deal([list(count.items()) for count in counts], len(columns), shares)
    rng = random.Random(seed)
    deal.fill(rng)
    deal.improve(rng)
    return [deal.part[group] for group in groups]


class _Deal:
    """Groups in parts. Column 0 of a load is the group's size."""

    def __init__(self, loads: list[Load], columns: int, shares: Sequence[float]) -> None:
        self._loads, self._shares = loads, shares
        totals = [0] * columns
        for load in loads:
            for column, count in load:
                totals[column] += count
        self._wanted = [[share * total for total in totals] for share in shares]
        self._held = [[0] * columns for _ in shares]
        self.part = [0] * len(loads)

    def fill(self, rng: random.Random) -> None:
        """Large groups first, each into a part drawn by how much room it has for them."""
        sizes = [load[0][1] * (0.5 + rng.random()) for load in self._loads]
        for group in sorted(range(len(sizes)), key=lambda group: -sizes[group]):
            room = [self._room(group, part) for part in range(len(self._shares))]
            if max(room) > 0:
                [part] = rng.choices(range(len(room)), [max(0.0, space) for space in room])
            else:
                part = room.index(max(room))
            self._shift(group, part, 1)
            self.part[group] = part

    def improve(self, rng: random.Random) -> None:
        """Keep each move or swap that lowers the cost."""
        groups, parts = len(self._loads), len(self._shares)
        is_fine = groups > _FINE * parts * len(self._held[0])
        for _ in range(max(_FEWEST_TRIES, 0 if is_fine else min(_MOST_TRIES, 40 * groups))):
            first, second = rng.randrange(groups), rng.randrange(groups)
            if rng.random() < 0.3:
                self._try({first: rng.randrange(parts)})
            elif self.part[first] != self.part[second]:
                self._try({first: self.part[second], second: self.part[first]})
        for part in range(parts):
            members = Counter(self.part)
            spare = [group for group in range(groups) if members[self.part[group]] > 1]
            if not members[part] and spare:
                self._move(min(spare, key=lambda group: self._loads[group][0][1]), part)

    def _room(self, group: int, part: int) -> float:
        wanted, held = self._wanted[part], self._held[part]
        return min(
            wanted[column] - held[column] - count / 2 for column, count in self._loads[group]
        )

    def _try(self, moves: dict[int, int]) -> None:
        before = {group: self.part[group] for group in moves}
        if sum(self._move(group, part) for group, part in moves.items()) > -1e-9:
            for group, part in before.items():
                self._move(group, part)

    def _move(self, group: int, part: int) -> float:
        change = self._shift(group, self.part[group], -1) + self._shift(group, part, 1)
        self.part[group] = part
        return change

    def _shift(self, group: int, part: int, sign: int) -> float:
        """Add a group to a part or take it out. Returns the change in cost."""
        wanted, held, change = self._wanted[part], self._held[part], 0.0
        for column, count in self._loads[group]:
            old, goal = held[column], wanted[column]
            held[column] = new = old + sign * count
            change += ((new - goal) ** 2 - (old - goal) ** 2) / goal
            change += _EMPTY_CELL * min(1.0, goal) * ((new == 0) - (old == 0))
        return change
