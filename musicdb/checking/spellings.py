"""Spellings so alike that they probably mean the same."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.fold import loose
from musicdb.annotations.meaning import type_of
from musicdb.annotations.near import nearest
from musicdb.annotations.vocabulary import Label
from musicdb.checking.findings import Finding, about
from musicdb.labels.curves import PackedCurve
from musicdb.store.definitions import Definitions
from musicdb.store.pieces import Piece

_SHORTEST, _SHORTEST_WITH_TYPO, _LONGEST = 3, 6, 60
_DIGITS = re.compile(r"[0-9]+")
_LABELS = ""


class Spellings:
    """Gathers the terms of labels that have no vocabulary, and the labels themselves."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)
        self._first: dict[tuple[str, str], Finding] = {}

    def add(self, piece: Piece) -> None:
        for field in piece.annotations:
            self._count(piece, field, _LABELS, field.label)
            for term in compared_terms(self._definitions.label(field.label), field):
                self._count(piece, field, field.label, term)

    def findings(self) -> Iterator[Finding]:
        """Each spelling that is near a commoner one, at its first place."""
        known = [label.name for label in self._definitions.labels()]
        self._counts[_LABELS].update(dict.fromkeys(known, 10**9))
        for label, counts in self._counts.items():
            pairs = dict(_near(counts))
            for name in counts.keys() - known if label == _LABELS else ():
                if meant := meant_label(name, known):
                    pairs[name] = meant
            for rare, common in sorted(pairs.items()):
                if first := self._first.get((label, rare)):
                    what = f"{label} {rare!r}" if label else f"the label {rare!r}"
                    message = f"{what} ({counts[rare]:,} field(s)) is nearly another"
                    yield replace(first, message=message, suggestion=common)

    def _count(self, piece: Piece, field: Field, label: str, term: str) -> None:
        if _SHORTEST <= len(term) <= _LONGEST:
            self._counts[label][term] += 1
            if (label, term) not in self._first:
                self._first[label, term] = about(piece, field, "spelling", "", severity="warning")


def compared_terms(label: Label, field: Field) -> list[str]:
    """The terms that only their like can show to be mistyped."""
    is_free = not (label.values or label.taxonomy or label.pattern) and label.key != "title"
    if not is_free or type_of(label) not in (None, "text") or isinstance(field, PackedCurve):
        return []
    if label.kind == "text":
        return [field.value]
    return field.terms if label.kind in ("terms", "class", "list") else []


def meant_label(name: str, known: Iterable[str]) -> str | None:
    """A numbered label, such as ``Genre3``, is meant as it is."""
    return None if _DIGITS.search(name) else nearest(name, known, by_start=False)


def meant_term(term: str, others: Iterable[str]) -> str | None:
    is_compared = _SHORTEST <= len(term) <= _LONGEST
    return (
        dict(_near(Counter(dict.fromkeys(others, 2) | {term: 1}))).get(term)
        if is_compared
        else None
    )


def _near(counts: Counter[str]) -> Iterator[tuple[str, str]]:
    """Pairs that are equal but for case and punctuation, or for one letter within a long word.

    Two such spellings share a form with at most one letter left out, so no pairs are compared.
    """
    forms: dict[tuple[str, ...], str] = {}
    for term, _ in counts.most_common():
        key = loose(re.sub(r"^the ", "", term, flags=re.IGNORECASE))
        letters, digits = _DIGITS.sub("", key), _DIGITS.findall(term)
        if len(letters) < _SHORTEST:
            continue
        short = [letters[:at] + letters[at + 1 :] for at in range(1, len(letters))]
        long_enough = (
            len(letters) >= _SHORTEST_WITH_TYPO and not digits and len(term.split()[-1]) > 2
        )
        own = [(form, *digits) for form in (letters, *(short if long_enough else ()))]
        if common := next((forms[form] for form in own if form in forms), None):
            yield term, common
        else:
            forms.update(dict.fromkeys(own, term))
