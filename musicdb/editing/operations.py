"""The edits that commands make: each turns a piece into the fields that it should have."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from musicdb.annotations.annotators import author, is_by, is_model
from musicdb.annotations.field import Field, split_value
from musicdb.annotations.fold import fold, label_key
from musicdb.annotations.meaning import identity
from musicdb.annotations.syntax import parse_field, render_field
from musicdb.annotations.vocabulary import Label, describe
from musicdb.editing.edits import Edit
from musicdb.errors import FormatError, MusicdbError, UsageError
from musicdb.formats.text import clean
from musicdb.store.pieces import Piece

LabelOf = Callable[[str], Label]
_SEPARATOR = re.compile(r"([,;])")


def checked(field: str | Field) -> Field:
    """A field as an annotation file would give it, so that it can be written to one."""
    text = field if isinstance(field, str) else render_field(field)
    try:
        parsed = parse_field(clean(text))
    except FormatError as error:
        raise MusicdbError(f"{text[:200]!r}: {error}") from None
    if parsed.key == "id" or parsed.key.startswith(("predicted.", "split.")):
        raise UsageError(f"{parsed.label} is not an annotation, and cannot be edited")
    return parsed


def covers(given: Field, field: Field) -> bool:
    """Whether an edit of ``given`` is about ``field``. With no annotator, it is about anyone's."""
    return given.key == field.key and (not given.annotator or is_by(field, given.annotator))


def setting(fields: Sequence[Field]) -> Edit:
    """Replace all fields that these cover. A comment stays where one field replaces one."""
    alike = Counter((field.key, author(field)) for field in fields)
    scopes = {(field.key, author(field)): field for field in fields}

    def edit(piece: Piece) -> list[Field]:
        new = []
        covered = {key: [f for f in piece.annotations if covers(s, f)] for key, s in scopes.items()}
        equal = {(key, f.value, f.span): [f] for key, own in covered.items() for f in reversed(own)}
        for field in fields:
            old = covered[key := (field.key, author(field))]
            same = equal.get((key, field.value, field.span))
            replaced = same or (old if len(old) == 1 == alike[key] else [])
            comment = field.comment or (replaced[0].comment if replaced else None)
            name = (old and field.annotator and old[0].annotator) or field.annotator
            new.append(replace(field, comment=comment, annotator=name))
        return [
            *(f for f in piece.annotations if not any(covers(s, f) for s in scopes.values())),
            *new,
        ]

    return edit


def adding(fields: Sequence[Field], label_of: LabelOf) -> Edit:
    """Add the fields that a piece does not have yet, in any spelling."""

    def gist(field: Field) -> tuple[object, ...]:
        return field.key, identity(label_of(field.label), field.value), field.span, author(field)

    def edit(piece: Piece) -> list[Field]:
        had = {gist(field) for field in piece.annotations}
        return [*piece.annotations, *(f for f in dict.fromkeys(fields) if gist(f) not in had)]

    return edit


def unsetting(labels: Sequence[Field], values: Sequence[Field], label_of: LabelOf) -> Edit:
    """Remove all that ``labels`` cover, and only the value, term or interval of ``values``."""

    by_time = defaultdict(list)
    for value in values:
        by_time[value.key, value.span].append(value)

    def remaining(field: Field) -> Field | None:
        same = partial(identity, label_of(field.label))
        given = (f for span in {None, field.span} for f in by_time.get((field.key, span), ()))
        terms = {same(f.value) for f in given if covers(f, field)}
        if any(covers(label, field) for label in labels) or same(field.value) in terms:
            return None
        rest = (
            with_terms(field, lambda term: "" if same(term) in terms else term) if terms else field
        )
        if rest is not field and is_model(rest.annotator):  # a list that a person has corrected
            rest = replace(rest, annotator=None, confidence=None)
        return rest if rest.terms or rest is field else None

    return lambda piece: [kept for field in piece.annotations if (kept := remaining(field))]


def renaming_label(old: str, new: str) -> Edit:
    if not label_key(new) or set(new) & set("=#"):
        raise UsageError(f"{new!r} cannot be a label")
    key, label = describe(old).key, checked(f"{new}=").label

    def renamed(field: Field) -> Field:
        keeps_quotes = describe(label).kind != "text"
        return replace(
            field, label=label, quoted_parts=field.quoted_parts if keeps_quotes else None
        )

    return lambda piece: [renamed(f) if f.key == key else f for f in piece.annotations]


def renaming_term(old: str, new: str, labels: Sequence[str], label_of: LabelOf) -> Edit:
    """Replace a term or a whole value, under ``labels`` or any. ``new`` may be several terms."""
    old, new = old.strip(), " ".join(clean(new).split())
    if not fold(old) or not new:
        raise UsageError("a term cannot be empty; to take one away, use `unset QUERY Label=term`")

    def renamed(field: Field) -> Field:
        if labels and field.key not in labels:
            return field
        same = partial(identity, label_of(field.label))
        wanted = same(old)
        if same(field.value) == wanted:
            return replace(field, value=new, quoted_parts=None)
        changed = with_terms(field, lambda term: new if same(term) == wanted else term)
        return changed if field.quoted_parts else replace(changed, quoted_parts=None)

    return lambda piece: [renamed(field) for field in piece.annotations]


def with_terms(field: Field, change: Callable[[str], str]) -> Field:
    """The field with each term changed, or dropped if it becomes empty. Spacing is kept."""
    parts = tuple(tuple(filter(None, map(change, part))) for part in field.parts)
    if parts == field.parts:
        return field
    pieces = _SEPARATOR.split(field.value)
    pieces[::2] = [p.replace(p.strip(), change(p.strip())) if p.strip() else p for p in pieces[::2]]
    value = "".join(pieces)
    if (
        field.quoted_parts
        or sum(map(len, parts)) < len(field.terms)
        or split_value(field.label, value) != parts
    ):
        value = "; ".join(", ".join(part) for part in parts).strip()
    natural = split_value(field.label, value) == parts
    return replace(field, value=value, quoted_parts=None if natural else parts)
