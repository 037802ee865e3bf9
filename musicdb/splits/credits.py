"""Who is in a credit: ``Ann Lee & Bo Renn`` is two artists, and ``Earth, Wind & Fire`` is one.

The text cannot tell, so the rest of the collection is the evidence. A tie too many costs a split
some balance, and one too few is a leak: a member is tied unless something speaks for a band's name.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from musicdb.annotations.fold import fold, loose
from musicdb.splits.words import is_ensemble, is_everyday, is_generic_album, is_no_album
from musicdb.store.database import Store
from musicdb.store.label_usage import values_alongside, values_in_use

_GUEST = re.compile(r";|\s[(\[]?(?:feat\.|ft\.|(?:feat|ft|featuring|vs\.?)\s)")
_ARTICLE = re.compile(r"^the (?=.)|,the$")
_NOBODY = {"", "unknown", "unknownartist", "various", "variousartists", "na", "none", "?", "-"}
_JOINER = re.compile(
    r"""(,(?:and\s|&\s?)?(?!the$)|\s[(\[]?w/|[/、]|\s?[&×]\s?
    |\s[(\[]?(?:and|with|meets|und|et|y|\+|x(?!\s(?:&|and\s|with\s|x\s)))\s)""",
    re.VERBOSE,
)
_MEETINGS = {"with", "w/", "meets", "x", "×"}
"""They stand between acts, and seldom inside the name of one."""

_CONJUNCTIONS = {"&", "and", "und", "et", "y", "+"}
_LONGEST_RUN = 5
_MOST_MEMBERS = 40


@dataclass(frozen=True, slots=True)
class JointCredit:
    """A guess: whether ``credit`` is ``tied`` to a ``member`` who occurs elsewhere, and why."""

    credit: str
    member: str
    tied: bool
    reason: str


class _Member(NamedTuple):
    """``after`` is the word or mark before the name."""

    key: str
    name: str
    after: str

    @property
    def bare(self) -> str:
        return _ARTICLE.sub("", self.name)

    @property
    def is_word(self) -> bool:
        """Whether it is one plain word, which two acts may share by chance."""
        return self.bare.isalpha() and self.bare[0] < "\u2e80"  # CJK names have no spaces

    @property
    def is_backing(self) -> bool:
        return self.name.startswith("the ") and self.after in _CONJUNCTIONS


def _key(name: str) -> str:
    return loose(_ARTICLE.sub("", name))


@lru_cache(maxsize=10_000)
def artists_in(text: str) -> dict[str, str]:
    """The acts that a credit surely names, by keys without accents, punctuation or "The"."""
    names = [name.strip(" )]") for name in _GUEST.split(fold(text.replace("_", " ")))]
    keys = {_key(name): name if len(names) > 1 else text for name in names}
    return {key: name for key, name in keys.items() if key not in _NOBODY}


class Credits:
    """The values of one label of people in a collection, such as ``artist``."""

    def __init__(self, store: Store, label_key: str) -> None:
        self._store, self._label = store, label_key
        self._guesses: dict[str, dict[str, JointCredit]] = {}
        self._albums: dict[str, set[str]] = {}

    def people_in(self, text: str) -> dict[str, str]:
        """As ``artists_in``, and the members of joint credits that are tied to them."""
        return artists_in(text) | {k: g.member for k, g in self.guesses(text).items() if g.tied}

    def guesses(self, text: str) -> dict[str, JointCredit]:
        """By their keys, the possible members of a credit that occur elsewhere."""
        found: dict[str, JointCredit] = {}
        for key, name in artists_in(text).items():
            if _JOINER.search(_plain(name)) and key in self._members:
                found |= self._judged(key)
        return found

    @cached_property
    def _acts(self) -> dict[str, list[tuple[str, int]]]:
        """Each act's spellings, with the ids of the values that have them."""
        acts = defaultdict(list)
        for value_id, value in values_in_use(self._store, self._label):
            for key, name in artists_in(value).items():
                acts[key].append((name, value_id))
        return dict(acts)

    @cached_property
    def _members(self) -> dict[str, list[_Member]]:
        """The acts whose names can be cut, by the spelling that gives most members."""
        cut = {
            key: max((self._cut(_plain(name)) for name, _ in spellings), key=len)
            for key, spellings in self._acts.items()
        }
        return {key: members for key, members in cut.items() if members}

    @cached_property
    def _credited_in(self) -> dict[str, set[str]]:
        """The joint credits that name each member, and each line-up."""
        credits = defaultdict(set)
        for key, members in self._members.items():
            for name in (*(member.key for member in members), _line_up(members)):
                credits[name].add(key)
        return dict(credits)

    def _cut(self, text: str) -> list[_Member]:
        """Neighbours that are an act's name stay one member: ``Iron & Wine`` and a guest."""
        cells = ["", *_JOINER.split(text)]
        count, at, members = len(cells) // 2, 0, []
        while 1 < count <= _MOST_MEMBERS and at < count:
            for end in range(min(count - (at == 0), at + _LONGEST_RUN), at, -1):
                name = "".join(cells[2 * at + 1 : 2 * end]).strip(" ()[]")
                if end == at + 1 or _key(name) in self._acts:
                    break
            after = cells[2 * at].strip(" ([")
            members.append(_Member(_key(name), name, after.lstrip(",") or after))
            at = end
        return [member for member in members if member.key not in _NOBODY]

    def _judged(self, key: str) -> dict[str, JointCredit]:
        if key not in self._guesses:
            self._guesses[key] = found = {}
            credit = self._acts[key][0][0]
            for other, name, tied, reason in self._judge(key):
                shown = self._acts[other][0][0] if other in self._acts else _as_in(credit, name)
                found[other] = JointCredit(credit, shown, tied, reason)
                if tied and other in self._members:
                    inner = self._judged(other).items()
                    found |= {k: guess for k, guess in inner if k not in found}
        return self._guesses[key]

    def _judge(self, key: str) -> Iterator[tuple[str, str, bool, str]]:
        members = self._members[key]
        if len(others := self._credited_in[_line_up(members)]) > 1:
            yield _line_up(members), self._acts[min(others)][0][0], True, "the same names"
        if _is_inverted(members) and (turned := members[1].key + members[0].key) in self._acts:
            yield turned, "", True, "the same name, with the surname first"
            return
        for member in members:
            if member.key == key or is_ensemble(member.bare):
                continue
            if member.key in self._acts:
                doubt = self._doubt(key, member)
                if doubt and self._albums_of(key) & self._albums_of(member.key):
                    yield member.key, member.name, True, "they share an album"
                else:
                    yield member.key, member.name, not doubt, doubt or "also credited alone"
            elif len(self._credited_in[member.key]) > len(others):
                is_sound = self._is_surely_in(key, member)
                reason = "also in another joint credit" if is_sound else "the name says too little"
                yield member.key, member.name, is_sound, reason

    def _doubt(self, key: str, member: _Member) -> str | None:
        """What speaks for the name of one band, in which the member's occurs by chance."""
        if not member.is_word:
            return None
        if member.is_backing and is_everyday(member.bare):
            return "an everyday word after 'and the'"
        members = self._members[key]
        act = _act_around(members, member)
        if len(act) > 1 and all(m.is_word and len(m.bare) <= 2 for m in act) and _has(act, {"/"}):
            return "initials around a slash"
        if (phrase := act if act[1:] else members)[1:] and all(is_everyday(m.bare) for m in phrase):
            return "a phrase of everyday words"
        if not act[1:] or not all(m.is_word for m in act) or all(m.key in self._acts for m in act):
            return None
        if len(act) > 2 and act[-1].after in _CONJUNCTIONS:
            return "a list of single words, not all of which occur alone"
        if len(self._albums_of(key)) > 2 and is_everyday(member.bare):
            return "an everyday word in the name of an act with albums of its own"
        return None

    def _is_surely_in(self, key: str, member: _Member) -> bool:
        """Whether a name that never stands alone is an act's, and no part of a longer one."""
        members = self._members[key]
        if member.is_backing or (_is_inverted(members) and not self._has_known(members)):
            return False
        if not member.is_word:
            return True
        is_joint = _act_around(members, member) == [member] or self._has_known(members)
        return is_joint and not is_everyday(member.bare) and not self._doubt(key, member)

    def _has_known(self, members: list[_Member]) -> bool:
        return any(member.key in self._acts for member in members)

    def _albums_of(self, key: str) -> set[str]:
        if key not in self._albums:
            titles = (
                title
                for _, value_id in self._acts[key]
                for title in values_alongside(self._store, "album", value_id)
            )
            self._albums[key] = {
                loose(title)
                for title in titles
                if not (is_generic_album(title) or is_no_album(title))
            }
        return self._albums[key]


def _plain(name: str) -> str:
    return fold(name.replace("_", " "))


def _as_in(credit: str, name: str) -> str:
    """A folded name as the credit spells it."""
    at = credit.lower().find(name)
    return credit[at : at + len(name)] if at >= 0 else name


def _line_up(members: list[_Member]) -> str:
    return " ".join(["&", *sorted(member.key for member in members)])


def _has(members: list[_Member], joiners: set[str]) -> bool:
    return any(member.after in joiners for member in members[1:])


def _is_inverted(members: list[_Member]) -> bool:
    """Whether it may be one person: ``Davis, Miles``."""
    return len(members) == 2 and members[0].is_word and members[1].after == ","


def _act_around(members: list[_Member], member: _Member) -> list[_Member]:
    """The member with its neighbours, as far as the next ``with`` or ``x`` on either side."""
    acts: list[list[_Member]] = []
    for other in members:
        if not acts or other.after in _MEETINGS:
            acts.append([])
        acts[-1].append(other)
    return next(act for act in acts if member in act)
