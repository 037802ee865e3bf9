"""Labels for the named tiers, layers or columns of a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.formats.document import Document
from musicdb.formats.fields import (
    as_label,
    make_field,
    numbered_annotators,
    usual_name,
)
from musicdb.formats.spreadsheets.columns import LABELS
from musicdb.messages import abridged

_SCORED = ("Beat", "Chord", "Downbeat", "Event", "Key", "Note", "Onset", "Segment", "Tempo")
_MOST_SHOWN = 6


class Tier(NamedTuple):
    """Fields that share a label, which comes from ``name``, and an annotator."""

    name: str
    fields: list[Field]
    annotator: str = ""


def kind_named(name: str) -> str | None:
    """``Chord`` for ``chords``. A tier named ``chorus`` holds no whole structure."""
    label = LABELS.get(name.strip().lower())
    return label if label in _SCORED and name.strip().lower() != "chorus" else None


def label_of(name: str) -> str:
    usual = usual_name(name)
    return kind_named(name) or (as_label(name) if usual in ("", "Length") else usual)


def fields_of(document: Document, tiers: Sequence[Tier]) -> list[Field]:
    """The fields under their tiers' labels, or under ``--label`` if all tiers have one name.

    Tiers that would be taken for one another get numbered annotators.
    """
    tiers = [tier for tier in tiers if tier.fields]
    labels = [label_of(tier.name) for tier in tiers]
    if (chosen := document.options.get("label")) and len(set(map(label_key, labels))) == 1:
        labels = [as_label(chosen)] * len(tiers)
    elif chosen and tiers:
        document.unused.add("label")
    keys = [(label_key(label), tier.annotator) for label, tier in zip(labels, tiers, strict=True)]
    fields = []
    for label, who, tier in zip(labels, numbered_annotators(keys), tiers, strict=True):
        fields += [_under(label, who, field) for field in tier.fields]
    tell_labels(document, fields)
    return fields


def tell_labels(document: Document, fields: Sequence[Field]) -> None:
    """Have the summary show under which labels the fields can be found."""
    labels = list(dict.fromkeys(field.label for field in fields))
    document.read_as = abridged(labels, _MOST_SHOWN) or None


def uncut(field: Field) -> Field:
    """The field as one term, for a name whose commas make no list."""
    return replace(field, quoted_parts=((field.value,),)) if len(field.terms) > 1 else field


def _under(label: str, annotator: str, field: Field) -> Field:
    made = make_field(label, field.value, comment=field.comment, annotator=annotator)
    return replace(made, start=field.start, end=field.end, line=field.line)
