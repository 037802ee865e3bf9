"""The terms of a field that a subject refers to, and their order."""

from __future__ import annotations

import json
from functools import lru_cache

from musicdb.annotations.field import Parts
from musicdb.annotations.meaning import meaning, parts_of, sort_key
from musicdb.annotations.vocabulary import Label
from musicdb.query.subjects import Subject
from musicdb.store.values import decode_parts


def terms_in(subject: Subject, value: str, quoted: Parts | None) -> list[str]:
    """The value's terms in the subject's part and ranks, or its aspect of each."""
    first, last = subject.ranks or (1, None)
    terms = [
        term
        for number, part in enumerate(parts_of(subject.label, value, quoted), 1)
        if subject.part in (None, number)
        for term in part[first - 1 : last]
    ]
    if not subject.aspect:
        return terms
    meanings = filter(None, (meaning(subject.label, term) for term in terms))
    return [name for found in meanings if (name := found.aspects.get(subject.aspect))]


def sorting_by(subject: Subject) -> str:
    """The subject as the first argument of ``sort_value``, which SQL calls."""
    label = subject.label
    return json.dumps(
        [
            [label.name, label.kind, label.taxonomy, label.type],
            subject.part,
            subject.ranks,
            subject.aspect,
        ]
    )


@lru_cache(maxsize=4096)
def sort_value(by: str, value: str, quoted: str | None) -> float | str | None:
    """A list that starts with an amount sorts by that, and any other by its text."""
    subject = _subject(by)
    if not (terms := terms_in(subject, value, decode_parts(quoted))):
        return None
    key = sort_key(subject.label, terms[0])
    if len(terms) == 1 or not isinstance(key, str):
        return key
    return sort_key(subject.label, value if subject.is_whole else ", ".join(terms))


@lru_cache(maxsize=16)
def _subject(by: str) -> Subject:
    (name, kind, taxonomy, type_name), part, ranks, aspect = json.loads(by)
    label = Label(name, kind, taxonomy=taxonomy, type=type_name)
    return Subject("fields", label, part, ranks and (ranks[0], ranks[1]), aspect=aspect)
