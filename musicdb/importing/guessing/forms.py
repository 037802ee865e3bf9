"""The ways in which a file's or row's name may hold the id of its piece."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from musicdb.annotations.fold import fold
from musicdb.formats.numeric import FEWEST, is_half
from musicdb.formats.spreadsheets.columns import FAMILY_SHARE, LABELS, MOST_WORDS, WORD
from musicdb.importing.evidence import LONG_NUMBER
from musicdb.importing.families import DOTTED
from musicdb.importing.guessing.recordings import MIXES, VERSIONS
from musicdb.importing.names import is_role, split_ending
from musicdb.importing.plan import Member

Core = tuple[str, ...]
"""An id as its runs of letters and of digits, without case, separators or leading zeros."""

_KIND_WORDS = {*LABELS, *VERSIONS, *"metadata meta info class gt ref manual".split()}
_ID_WORDS = ("track", "song", "clip", "piece", "id", "no", "n")
_RUN = re.compile(r"[0-9]+|[^0-9]+")
_GLUED = re.compile(r"(?<=[0-9])(?=[A-Za-z]{3,}$)|(?<=[a-z])(?=[A-Z]{3,}$)")  # take1REF
_MOST_PREFIXES, _MOST_SUFFIXES = 2, 3
"""Words around an id that say what a file is. More would be part of a title."""
_MOST_FOLDERS = 2
"""A piece's folder holds its files, or folders of them. One above that is a collection's."""


class Form(NamedTuple):
    """Where the id stands: in the ``name`` less these words, in the ``folder`` above this path,
    or ``within`` the name so many words from its start (if negative, its end).
    """

    where: str
    prefix: tuple[str, ...] = ()
    suffix: tuple[str, ...] = ()
    at: int = 0

    def __str__(self) -> str:
        if self.where == "within":
            return "*{id}*"
        if self.where == "folder":
            return "/".join(["{id}", *self.suffix])
        return "_".join([*self.prefix, "{id}", *self.suffix])


WHOLE = Form("name")


class Forms:
    """A word counts as a prefix or a suffix if it names a kind of file, or many files share it."""

    def __init__(self, members: Sequence[Member]) -> None:
        self._sizes = Counter(map(_family, members))
        self._affixes: Counter[tuple[object, bool, str]] = Counter()
        self._names = Counter(m.file.name for m in members if m.role != "row")
        self._audio: Counter[str] = Counter(m.file.directory for m in members if m.role == "audio")
        for member in members:
            words = _words(member)
            ends = (True, words[:-1][:_MOST_PREFIXES]), (False, words[1:][-_MOST_SUFFIXES:])
            for is_prefix, some in ends:
                self._affixes.update({(_family(member), is_prefix, word.lower()) for word in some})

    def of(self, member: Member) -> Iterator[tuple[Form, Core]]:
        """All but ``within``, which ``parts_of`` gives."""
        words = _words(member)
        dotted = DOTTED.search(member.name) if member.role == "timed" else None
        after_dot = len(WORD.findall(dotted[0])) if dotted else 0
        starts, ends = [0], [0]
        for at, word in enumerate(words[:-1][:_MOST_PREFIXES], 1):
            if len(starts) == at and self._is_affix(member, word, is_prefix=True):
                starts.append(at)
        for at, word in enumerate(words[:0:-1][:_MOST_SUFFIXES], 1):
            if len(ends) == at and (
                at <= after_dot or self._is_affix(member, word, is_prefix=False)
            ):
                ends.append(at)
        for start in starts:
            for end in (len(words) - count for count in ends):
                if core := core_of(words[start:end]):
                    prefix, suffix = (
                        tuple(map(str.lower, w)) for w in (words[:start], words[end:])
                    )
                    yield Form("name", prefix, suffix), core
                    if core[0] in _ID_WORDS and len(core) == 2 and core[1].isdigit():
                        yield Form("name", (*prefix, core[0]), suffix), core[1:]
        if self._is_named_by_folder(member, words):
            folders = member.name.split("/")[-2::-1][:_MOST_FOLDERS]
            for depth, folder in enumerate(folders):
                if not is_role(folder) and (core := core_of(WORD.findall(folder))):
                    yield Form("folder", (), (*folders[:depth], member.file.name)), core

    def _is_affix(self, member: Member, word: str, *, is_prefix: bool) -> bool:
        if not word[0].isalpha():
            return False
        if is_kind(word) and len(word) > 2:
            return True
        family = _family(member)
        count, size = self._affixes[family, is_prefix, word.lower()], self._sizes[family]
        is_marked = word.isupper() and len(word) > 2
        return count >= max(FEWEST, size * FAMILY_SHARE) or (
            is_half(count, size) and (count > 1 or is_marked)
        )

    def _is_named_by_folder(self, member: Member, words: list[str]) -> bool:
        """Whether the file's name is one that the file of any piece might have."""
        if member.role == "row" or not words or not words[0][0].isalpha():
            return False
        if member.role == "audio" and self._audio[member.file.directory] > 1:
            return len(words) == 1 and words[0].lower() in (*MIXES, "audio")
        return all(map(is_kind, words)) or self._names[member.file.name] > 1


def parts_of(member: Member, ids: Collection[Core]) -> Iterator[tuple[Form, Core]]:
    """Each run of words in the name that is one of the ``ids``."""
    cores = [core_of([word]) for word in _words(member)]
    for start in range(len(cores)):
        core: Core = ()
        for end in range(start + 1, len(cores) + (start > 0)):
            core += cores[end - 1]
            if core in ids:
                yield Form("within", at=start), core
                yield Form("within", at=end - len(cores) - 1), core


def dotted_words(member: Member) -> set[str]:
    """Those after a last dot, which by custom say what a file is: ``take5.kim.lab``."""
    dotted = DOTTED.search(member.name)
    return {*WORD.findall(dotted[0].lower())} if dotted else set()


def stem_core(member: Member) -> Core:
    """Its name less the last word, which recordings of one piece may have in common."""
    return core_of(_words(member)[:-1])


def index(forms: Forms, members: Sequence[Member]) -> dict[Core, list[tuple[Form, Member]]]:
    by_core = defaultdict(list)
    for member in members:
        for form, core in forms.of(member):
            by_core[core].append((form, member))
    return by_core


def core_of(words: Sequence[str]) -> Core:
    return tuple(run.lstrip("0") or "0" for word in words for run in _RUN.findall(fold(word)))


def is_kind(word: str) -> bool:
    """Whether a word says what a file is, not whose."""
    return (
        word.lower().rstrip("0123456789") in _KIND_WORDS
        or word.lower() in _ID_WORDS
        or is_role(word)
    )


def is_small_number(core: Core) -> bool:
    return len(core) == 1 and core[0].isdigit() and len(core[0]) < LONG_NUMBER


def _words(member: Member) -> list[str]:
    words = WORD.findall(_GLUED.sub(" ", member.name.rpartition("/")[2]))
    return words if len(words) <= MOST_WORDS else ["".join(words)]


def _family(member: Member) -> object:
    return member.file if member.role == "row" else split_ending(member.file.name)[1]
