"""Pair the rows that a table had with those that it has, by their values and their audio."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from musicdb.annotations.fold import loose
from musicdb.formats.numeric import FEWEST
from musicdb.importing.evidence import (
    KEPT_SHARE,
    LABEL_DIGITS,
    MOST_CANDIDATES,
    Comparison,
    Signature,
    compare,
    is_bare_number,
    overlap,
    running_number,
)
from musicdb.importing.grouping import grouped, indexed, one_to_one, unique_pairs
from musicdb.importing.plan import File, Member


@dataclass(slots=True, eq=False)
class Row:
    """A row as it was or as it is. ``audio`` is the recording that it names or had.

    ``hashes`` gives those of its values, which are seldom needed.
    """

    member: Member
    name: str
    signature: Signature
    hashes: Callable[[], frozenset[str]]
    audio: File | None = None
    paired: bool = False

    @property
    def number(self) -> int:
        return int(running_number(self.name) or 0)

    @property
    def is_named_by_order(self) -> bool:
        """Whether it has a running number, or no id but its title and a count of its namesakes."""
        titles = map(loose, self.signature.titles)
        return is_bare_number(self.name) or any(title in loose(self.name) for title in titles)

    def compare(self, other: Row) -> Comparison:
        return compare([self.signature], [other.signature])

    def has_values_of(self, other: Row) -> bool:
        return self.signature.digest == other.signature.digest

    def shared_with(self, other: Row) -> float:
        return overlap(self.hashes(), other.hashes())


class Pairing:
    """Pairs old rows with new ones, by ever weaker evidence.

    ``join`` is offered each pair, and returns whether it has taken it. A table is ``renumbered``
    once a row has turned up under another number: from then on, numbers prove nothing. With
    ``is_part``, the old rows are not all that one table had. ``guessed`` has the rows that share
    artist and title with others, and were paired by their order alone.
    """

    def __init__(
        self,
        olds: Sequence[Row],
        news: Sequence[Row],
        join: Callable[[Row, Row], bool],
        *,
        is_part: bool = False,
    ) -> None:
        self.olds, self.news, self._join = olds, news, join
        self.renumbered = False
        self.guessed: list[Row] = []
        self._whole = ((), ()) if is_part else (olds, news)
        self._digests = [Counter(row.signature.digest for row in rows) for rows in (olds, news)]

    def by(
        self, key: Callable[[Row], Hashable], test: Callable[[Row, Row], bool] = lambda *_: True
    ) -> None:
        self._prune()
        for old, new in unique_pairs(self.olds, self.news, key, key):
            if test(old, new):
                self._offer(old, new)

    def by_content(self) -> None:
        self.by(lambda row: row.audio and (row.audio, row.signature.digest))
        self._by_shift()
        self.by(lambda row: (row.name, row.signature.digest))
        self.by(lambda row: (row.signature.is_distinctive and row.signature.digest) or None)
        alike = self._by_other_values()
        self.by(lambda row: row.signature.heading and (row.name, row.signature.heading))
        self.guessed += [row for row in alike if row.paired and row.is_named_by_order]
        self.by(lambda row: row.audio if row.member.cell or not row.signature.titles else None)
        self.by(lambda row: row.signature.heading)
        self._by_plain_values(
            unique_pairs(self.olds, self.news, self._unique_digest, self._unique_digest)
        )

    def _by_plain_values(self, pairs: Iterable[tuple[Row, Row]]) -> None:
        """Values with no title outweigh only running numbers, and only if corrections would not do.

        A few cells are easily exchanged by correction; an artist, or many cells or rows, are not.
        """
        moves = [
            (old, new)
            for old, new in pairs
            if is_bare_number(old.name)
            and is_bare_number(new.name)
            and not (old.paired or new.paired)
        ]
        names = {row.name for row in self.news}
        offsets = {new.number - old.number for old, new in moves}
        is_wholesale = len(moves) >= FEWEST or (len(moves) == 2 and len(offsets) == 1)
        for old, new in moves:
            size = min(old.signature.size or new.signature.size, new.signature.size)
            is_rich = (
                new.signature.artists or size >= FEWEST or (size == 2 and old.name not in names)
            )
            if is_rich or (size > 1 and (is_wholesale or self.renumbered)):
                self._offer(old, new)

    def by_slips(self) -> None:
        """Rows in which a title or an artist was corrected, and the other is the same."""
        self._by_slips(lambda row: frozenset(map(loose, row.signature.artists)))
        self._by_slips(lambda row: frozenset(map(loose, row.signature.titles)))

    def by_most_values(self) -> None:
        """Rows with no titles that were renumbered, and in which a cell or a column has changed."""
        self._prune()
        rows = [*self.olds, *self.news] if self.olds else []
        values = {row: row.hashes() for row in rows if not row.signature.titles}
        holders = indexed(self.olds, lambda old: values.get(old, ()))
        pairs = [
            (old, new)
            for new in self.news
            for old in {o: 0 for v in values.get(new, ()) for o in holders[v][:MOST_CANDIDATES]}
            if overlap(values[old], values[new]) > KEPT_SHARE
        ]
        self._by_plain_values(one_to_one(pairs))

    def _by_slips(self, same: Callable[[Row], Hashable]) -> None:
        self._prune()
        alike = grouped(self.olds, same)
        pairs = [
            (old, new)
            for new in self.news
            if new.signature.titles
            for old in alike[same(new)][:MOST_CANDIDATES]
            if (comparison := old.compare(new)).title and not comparison.differs
        ]
        for old, new in one_to_one(pairs):
            self._offer(old, new)

    def _by_other_values(self) -> list[Row]:
        """Tell apart rows that share artist and title. Returns the old ones that stay in doubt."""
        self._prune()
        groups: dict[Hashable, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
        for side, rows in enumerate((self.olds, self.news)):
            for row in rows:
                if heading := row.signature.heading:
                    groups[heading][side].append(row)
        doubtful: list[Row] = []
        for olds, news in groups.values():
            if olds and news and len(olds) + len(news) > 2:
                heard = unique_pairs(olds, news, lambda row: row.audio, lambda row: row.audio)
                for old, new in [*heard, *_closest(olds, news)]:
                    self._offer(old, new)
                left = [row for row in olds if not row.paired]
                doubtful += left * (len(left) + sum(not row.paired for row in news) > 2)
        return doubtful

    def _by_shift(self) -> None:
        """Rows were inserted or deleted at one place, and those below were numbered anew."""
        olds, news = (sorted(rows, key=lambda row: row.number) for rows in self._whole)
        is_counted = all(
            is_bare_number(row.name) and row.number - at == rows[0].number
            for rows in (olds, news)
            for at, row in enumerate(rows)
        )
        if len(olds) == len(news) or not is_counted:
            return
        above = sum(takewhile(bool, map(Row.has_values_of, olds, news)))
        from_the_end = zip(olds[above:][::-1], news[above:][::-1], strict=False)
        below = [*takewhile(lambda pair: Row.has_values_of(*pair), from_the_end)]
        if len(below) > 1 or any(self._unique_digest(old) for old, _ in below):
            for old, new in below:
                self._offer(old, new)

    def _unique_digest(self, row: Row) -> str | None:
        digest = row.signature.digest
        return digest if all(digests[digest] == 1 for digests in self._digests) else None

    def _offer(self, old: Row, new: Row) -> None:
        if not (old.paired or new.paired) and self._join(old, new):
            old.paired = new.paired = True
            self.renumbered |= old.name != new.name and is_bare_number(new.name)

    def _prune(self) -> None:
        self.olds, self.news = (
            [r for r in rows if not r.paired] for rows in (self.olds, self.news)
        )


def _closest(olds: Sequence[Row], news: Sequence[Row]) -> Iterator[tuple[Row, Row]]:
    """The pairs in which each shares more values with the other than with any other row.

    A value counts once by itself and once with its label, as its column may have been renamed.
    """

    def keys(row: Row) -> set[str]:
        return {key for value in row.hashes() for key in (value, value[LABEL_DIGITS:])}

    holders = indexed(olds, keys)
    shared: dict[Row, Counter[Row]] = defaultdict(Counter)
    for new in news:
        for rows in (holders.get(key, ()) for key in keys(new)):
            for old in rows if len(rows) <= MOST_CANDIDATES else ():
                shared[old][new] += 1
                shared[new][old] += 1

    def best(row: Row) -> Row | None:
        ranked = shared[row].most_common(2)
        return ranked[0][0] if len({count for _, count in ranked}) == len(ranked) > 0 else None

    return ((old, other) for old in olds if (other := best(old)) and best(other) is old)
