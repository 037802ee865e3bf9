"""Find the ``id`` pattern and the ``piece`` template that give files or rows their pieces."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from musicdb.errors import UsageError
from musicdb.formats.templates import DIGITS, ROW, WIDEST, fill
from musicdb.importing.grouping import shared_start
from musicdb.importing.layout_files.layout import captured, name_by
from musicdb.importing.names import stem_of

Keys = dict[str, str]

_SEPARATOR = re.compile(r"([._ -]+)")
_WHOLE_NUMBERS = "(?<![0-9])({})(?![0-9])"
"""A value stands in a name only where no digit adjoins it: `1` is not in `10`."""
_TRIED_ON = 50


class Named(NamedTuple):
    """A file, or its ``row``, with the ``names`` that would each do for its piece."""

    path: Path
    below: str
    row: str | None
    names: Sequence[str]


def best_naming(named: Sequence[Named]) -> tuple[Keys, list[Named]]:
    """The keys that name most of them rightly, if any do, and those that they miss."""
    sample = named[:: len(named) // _TRIED_ON + 1]
    candidates = [
        keys for example in (sample[0], sample[-1]) for keys in _candidates(example, sample)
    ]
    best = max(
        candidates,
        key=lambda keys: sum(name_of(keys, one) in one.names for one in sample),
        default={},
    )
    missed = [one for one in named if name_of(best, one) not in one.names]
    return ({}, [*named]) if len(missed) == len(named) else (best, missed)


def name_of(keys: Keys, one: Named) -> str:
    if one.row is not None or not keys:
        return fill(keys.get("piece", ""), {ROW: one.row or ""})
    found = captured(keys.get("id"), one.path)
    return "" if found is None else name_by(keys["piece"], found, one.below.split("/"))


def _candidates(example: Named, family: Sequence[Named]) -> Iterator[Keys]:
    for name in (name for name in example.names if not {"{", "}", "*"} & {*name}):
        if example.row is not None:
            yield from ({"piece": template} for template in _templates(name, {ROW: example.row}))
            continue
        own = {"id": stem_of(example.path.name), "folder": example.below.rpartition("/")[0]}
        yield from ({"piece": template} for template in _templates(name, own))
        for pattern in _patterns(example, family):
            with suppress(UsageError):
                found = captured(pattern, example.path) or {}
                yield from ({"id": pattern, "piece": own} for own in _templates(name, found))


def _patterns(example: Named, family: Sequence[Named]) -> Iterator[str]:
    """The name less what the family shares, or word by word; then with each folder before it."""
    words = [_SEPARATOR.split(one.path.stem) for one in family]
    own = _SEPARATOR.split(example.path.stem)
    start, end = len(shared_start(words)), len(shared_start([w[::-1] for w in words]))
    stems = ["*"]
    if start + end < len(own):
        stems.append("".join([*own[:start], "{id}", *own[len(own) - end :]]))
    stems += ["".join(["{id}", *own[cut:]]) for cut in range(len(own) - 2, 0, -2)]
    stems.append(
        "".join(part if at % 2 else f"{{word{at // 2 + 1}}}" for at, part in enumerate(own))
    )
    stems += [f"*{separator}{{id}}" for separator in own[1:2]]
    for depth in range(example.below.count("/") + 1):
        folders = "".join(f"{{folder{up}}}/" for up in range(depth, 0, -1))
        yield from (folders + stem for stem in stems if depth or stem != "*")


def _templates(name: str, values: dict[str, str]) -> Iterator[str]:
    """The name with placeholders for the values that stand in it; then for their numbers too."""
    texts = {value: f"{{{key}}}" for key, value in reversed(values.items()) if value}
    numbers = {
        digits: f"{{{key}:{len(digits) if digits[0] == '0' else 1}}}"
        for key, value in values.items()
        if (own := DIGITS.search(value))
        for digits in DIGITS.findall(name)
        if digits.lstrip("0") == own[0].lstrip("0") and len(digits) <= WIDEST
    }
    for known in (texts, texts | numbers) if numbers else (texts,) if texts else ():
        either = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
        parts = re.split(_WHOLE_NUMBERS.format(either), name)
        if parts[1:]:
            yield "".join(known[part] if at % 2 else part for at, part in enumerate(parts))
