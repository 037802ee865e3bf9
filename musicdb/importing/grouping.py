"""Group things by a key, and pair them where no rival is left."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import takewhile
from typing import TypeVar

T = TypeVar("T")
Key = TypeVar("Key", bound=Hashable)
Old = TypeVar("Old")
New = TypeVar("New")


def grouped(things: Iterable[T], key: Callable[[T], Key]) -> defaultdict[Key, list[T]]:
    """The groups, and the things in each, keep their order."""
    groups = defaultdict(list)
    for thing in things:
        groups[key(thing)].append(thing)
    return groups


def indexed(things: Iterable[T], keys: Callable[[T], Iterable[Key]]) -> defaultdict[Key, list[T]]:
    """As ``grouped``, with each thing under all of its keys."""
    index = defaultdict(list)
    for thing in things:
        for key in keys(thing):
            index[key].append(thing)
    return index


def one_to_one(pairs: Sequence[tuple[Old, New]]) -> list[tuple[Old, New]]:
    """The pairs of which neither side is in another pair."""
    olds, news = Counter(old for old, _ in pairs), Counter(new for _, new in pairs)
    return [(old, new) for old, new in pairs if olds[old] == news[new] == 1]


def unique_pairs(
    olds: Sequence[Old],
    news: Sequence[New],
    old_key: Callable[[Old], Hashable],
    new_key: Callable[[New], Hashable],
) -> Iterator[tuple[Old, New]]:
    """The pairs that are alone, on both sides, in having their key. None is no key."""
    if not (olds and news):
        return
    by_key, keys = grouped(olds, old_key), [*map(new_key, news)]
    counts = Counter(keys)
    for new, key in zip(news, keys, strict=True):
        if key is not None and counts[key] == 1 and len(by_key.get(key, ())) == 1:
            yield by_key[key][0], new


def shared_start(sequences: Sequence[Sequence[str]]) -> list[str]:
    """The letters, words or names with which they all begin."""
    columns = takewhile(lambda column: len({*column}) == 1, zip(*sequences, strict=False))
    return [column[0] for column in columns]
