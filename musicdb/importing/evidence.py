"""What a file or row tells of which music it is about, and how two such accounts compare."""

from __future__ import annotations

import re
import zlib
from collections.abc import Hashable, Iterable, Sequence
from difflib import SequenceMatcher
from string import digits
from typing import NamedTuple

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold, loose
from musicdb.formats.annotation_files.declared_ids import Tie
from musicdb.formats.document import digest_of
from musicdb.formats.spreadsheets.columns import SHORTEST_NAME

Value = tuple[str, str, float | None, float | None]
"""A field's label key, value, start and end."""

_TITLE_KEYS = ("title", "song", "name", "track", "piece", "work")
_NO_NAME = re.compile(r"(unknown|untitled|various|no|audio)?(artists?|title|track[0-9]*)?|va")
_CODE = re.compile(r"[0-9]{4}|^[0-9]+$")
_NUMBER = re.compile(r"[0-9]+|\b(?:i{1,3}|i?v|vi{1,3}|i?x|xi{1,3})$|(?<= )[a-h]$")
_BARE_NUMBER = re.compile(r"(?:.*/)?(?:track|audio|clip)?[ _-]?[0-9]{1,6}", re.IGNORECASE)
_LONGEST = 200
"""No more characters of a name are compared."""
FEW_CANDIDATES, MOST_CANDIDATES = 10, 60
"""How many that share a name or a value are compared: where that is costly, and where cheap."""
SAMPLED_VALUES = 8
"""A changed file or row is looked up by so many of its values."""
_NEAR_RATIO = 0.8
"""The share of letters that two spellings of one name have in common."""
KEPT_SHARE = 0.5
"""A file or row that was edited keeps about this share of its values, or more."""
SAME_LENGTH = 0.3
"""Seconds by which a conversion may change a recording's length."""
LONG_NUMBER = 4
"""A number of fewer digits may be a place in any list."""
LABEL_DIGITS = 2
"""So many digits of a value's hash stand for its label, and the rest for the value alone."""


class Signature(NamedTuple):
    """``digest`` is of all the values. ``size`` counts the fields, and ``timed`` some of them."""

    digest: str
    titles: tuple[str, ...]
    artists: tuple[str, ...]
    size: int = 0
    timed: int = 0

    @property
    def is_distinctive(self) -> bool:
        """Whether other music is unlikely to have these very fields."""
        return bool(self.titles) or self.timed > 1

    @property
    def heading(self) -> tuple[frozenset[str], frozenset[str]] | None:
        """Equal for accounts with the same title and artist."""
        if not self.titles:
            return None
        return frozenset(map(loose, self.titles)), frozenset(map(loose, self.artists))


class Comparison(NamedTuple):
    """Whether two accounts agree in each, or None where one of them is silent."""

    title: bool | None
    artist: bool | None

    @property
    def differs(self) -> bool:
        """Something that both tell is not the same."""
        return False in self

    @property
    def contradicts(self) -> bool:
        """Nothing that both tell is the same."""
        return False in self and True not in self


def values_of(fields: Iterable[Field]) -> list[Value]:
    return [
        (f.key, f.value, float(span[0]), float(span[1]))
        if (span := f.span)
        else (f.key, f.value, None, None)
        for f in fields
    ]


def hashes_of(fields: Iterable[Field]) -> frozenset[str]:
    """A short hash of each field. They are written to files, so the rule must not change."""
    return frozenset(
        f"{zlib.crc32(key.encode()) % 16**LABEL_DIGITS:0{LABEL_DIGITS}x}"
        f"{zlib.crc32(repr(value).encode()):08x}"
        for key, *value in values_of(fields)
    )


def signature_of(fields: Iterable[Field]) -> Signature:
    values = values_of(fields)
    named: dict[str, list[str]] = {key: [] for key in ("artist", *_TITLE_KEYS)}
    for key, value, start, _ in values:
        if key in named and start is None and not _NO_NAME.fullmatch(loose(value)):
            named[key].append(value[:_LONGEST])
    titles = named["title"] or next(
        (named[key] for key in _TITLE_KEYS if named[key] and not named[key][0].isdigit()), []
    )
    return Signature(
        digest_of("\n".join(sorted(map(repr, values))).encode()),
        tuple(titles[:FEW_CANDIDATES]),
        tuple(named["artist"][:FEW_CANDIDATES]),
        len(values),
        sum(value[2] is not None for value in values),
    )


def signature_of_tie(tie: Tie) -> Signature:
    return Signature(tie.digest, (tie.title,) * bool(tie.title), (tie.artist,) * bool(tie.artist))


def compare(ours: Sequence[Signature], theirs: Sequence[Signature]) -> Comparison:
    """An artist's id cannot be compared with a name."""
    pairs = [(a, b) for a in ours for b in theirs]
    titles = [(x, y) for a, b in pairs for x in a.titles for y in b.titles]
    artists = [
        (x, y)
        for a, b in pairs
        for x in a.artists
        for y in b.artists
        if bool(_CODE.search(x)) == bool(_CODE.search(y))
    ]
    return Comparison(
        *(any(is_near(*p) for p in found) if found else None for found in (titles, artists))
    )


def is_near(first: str, second: str) -> bool:
    """Whether two names differ by no more than a slip or an addition. Numbers must be equal."""
    a, b = loose(first), loose(second)
    if a == b:
        return True
    ours, theirs = (_NUMBER.findall(fold(text)) for text in (first, second))
    if ours and theirs and ours[0].lstrip("0") != theirs[0].lstrip("0"):
        return False
    if len(ours) == len(theirs) and ours[1:] != theirs[1:]:
        return False
    shortest = min(len(a), len(b))
    if shortest >= SHORTEST_NAME and (a in b or b in a):
        return True
    if len(a) == len(b) > 2:
        wrong = [(x, y) for x, y in zip(a, b, strict=True) if x != y]
        if len(wrong) == 1 or (len(wrong) == 2 and wrong[0] == wrong[1][::-1]):
            return True
    return SequenceMatcher(None, a, b).ratio() >= _NEAR_RATIO


def overlap(ours: Iterable[Hashable], theirs: Iterable[Hashable]) -> float:
    """The share of the shorter account's values that the other has too."""
    a, b = set(ours), set(theirs)
    return len(a & b) / min(len(a), len(b)) if a and b else 0.0


def is_bare_number(name: str) -> bool:
    """Whether an id may be no more than a position in a list."""
    return bool(_BARE_NUMBER.fullmatch(name))


def running_number(name: str) -> str:
    """The digits of an id that is a bare number, and nothing for any other."""
    return name[len(name.rstrip(digits)) :] if is_bare_number(name) else ""
