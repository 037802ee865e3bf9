"""Whose fields an edit is about: the annotator of ``Label@Name``, else whoever signs it.

If the database has a label with an ``@`` in it, that label is meant. If ``write`` adds an unsigned
field to a file that was imported under a name, it spells out the signer on the other lines.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from musicdb.annotations.annotators import MODEL, author, is_model, person, signed
from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.syntax import render_field
from musicdb.annotations.vocabulary import describe
from musicdb.editing.edits import Caution
from musicdb.editing.operations import checked
from musicdb.errors import UsageError
from musicdb.labels.accepted import remains
from musicdb.labels.merging import without
from musicdb.query.subjects import Subjects
from musicdb.store.database import Store
from musicdb.store.pieces import Piece


class _Named(NamedTuple):
    label: str
    annotator: str | None


class Signing:
    """Reads what a user has typed. ``annotator`` signs the fields that name nobody."""

    def __init__(self, store: Store, annotator: str | None) -> None:
        self._subjects, self._annotator = Subjects(store), annotator
        self._label_of = store.definitions.label

    def new_fields(self, fields: Iterable[str | Field]) -> list[Field]:
        return signed(self.fields(fields), self._annotator)

    def fields(self, fields: Iterable[str | Field]) -> list[Field]:
        """With the annotators that their labels name, and otherwise unsigned."""
        return [self._field(field, may_be_model=False) for field in fields]

    def unwanted(self, text: str) -> Field:
        """A ``Label`` or a ``Label=value`` that is to go. A model's fields can be named too."""
        if "=" in text:
            field = self._field(text, may_be_model=True)
        else:
            label, annotator = self._named(text, may_be_model=True)
            field = Field(describe(label).name, "", annotator=annotator)
        return signed([field], self._annotator)[0]

    def revised(self, piece: Piece, new: Sequence[Field]) -> list[Field]:
        """All of a piece's ``new`` fields, of which the added and the changed are the editor's.

        So are a model's points that the editor has left between their own: they have seen them.
        """
        old = piece.annotations
        fresh = set(map(id, without(new, old)))
        known = {(f.key, f.value, f.span, f.annotator) for f in old}
        models = {field.annotator for field in old if is_model(field.annotator)}

        def theirs(field: Field) -> Field:
            if field.annotator not in models:
                return replace(field, annotator=field.annotator or self._annotator or field.opinion)
            is_remark = (field.key, field.value, field.span, field.annotator) in known
            return field if is_remark else self.taken_over(field)

        fields = [theirs(field) if id(field) in fresh else field for field in new]
        if not models:
            return fields
        beside, around = (
            remains(self._label_of, fields, piece.length, passages=passages)
            for passages in (False, True)
        )
        return [
            self.taken_over(field) if near and not far else field
            for field, near, far in zip(fields, beside, around, strict=True)
        ]

    def taken_over(self, accepted: Field) -> Field:
        return replace(accepted, annotator=self._annotator, confidence=None)

    def _field(self, given: str | Field, *, may_be_model: bool) -> Field:
        """The name goes before the value is parsed, since ``Title`` is not cut as others are."""
        head, sign, rest = given.partition("=") if isinstance(given, str) else (given.label, "", "")
        if isinstance(given, str) and not sign:
            return checked(given)
        label, annotator = self._named(head, may_be_model=may_be_model)
        if annotator is None:
            opinion = None if isinstance(given, str) else given.opinion
            return replace(checked(given), opinion=opinion) if opinion else checked(given)
        field = checked(
            f"{label}={rest}" if isinstance(given, str) else replace(given, label=label)
        )
        if author(field) not in ("", fold(annotator)):
            line = given if isinstance(given, str) else render_field(given)
            raise UsageError(f"{line[:200]!r} names two annotators")
        return replace(field, annotator=annotator)

    def _named(self, text: str, *, may_be_model: bool) -> _Named:
        """A label that the database has keeps its ``@``. A name may hold one too."""
        if "@" not in text or self._subjects.is_used(text):
            return _Named(text, None)
        cuts = [at for at, letter in enumerate(text) if letter == "@"]
        at = next((at for at in reversed(cuts) if self._subjects.is_used(text[:at])), cuts[0])
        label, name = text[:at].strip(), text[at + 1 :].strip()
        if not (label and name):
            raise UsageError(f"{text.strip()!r} lacks a label or a name; write it as in Mood@Kim")
        return _Named(label, name if may_be_model and name.startswith(MODEL) else person(name))


def overreach(given: Sequence[Field]) -> Caution:
    """Warns where a ``set`` that names nobody replaces the fields of somebody."""
    keys = {field.key for field in given if not field.annotator}
    return lambda piece: [
        f"this replaces the {f.label} of {f.annotator} too; to keep it, set {f.label}@YOUR_NAME"
        for f in piece.annotations
        if f.key in keys and f.annotator and not is_model(f.annotator)
    ]


def shortfall(given: Sequence[Field], annotator: str | None) -> Caution:
    """Warns where a signed edit leaves a field of nobody's, which its signer may think theirs."""
    keys = {field.key for field in given if annotator and field.annotator == annotator}
    return lambda piece: [
        f"the {f.label} that names no annotator stays, as this edit is signed {annotator}"
        for f in piece.annotations
        if f.key in keys and not f.annotator
    ]
