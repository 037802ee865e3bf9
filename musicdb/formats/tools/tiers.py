"""Labels for the named tiers, layers or columns of a file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from musicdb.annotations.field import Field
from musicdb.annotations.fold import label_key
from musicdb.formats.document import Document
from musicdb.formats.fields import as_label, make_field, usual_label
from musicdb.formats.spreadsheets.columns import LABELS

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
    usual = usual_label(name)
    return kind_named(name) or (usual[0] if usual and usual[0] != "Length" else as_label(name))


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
    totals, seen = Counter(keys), Counter[tuple[str, str]]()
    fields = []
    for label, key, tier in zip(labels, keys, tiers, strict=True):
        seen[key] += 1
        who = f"{tier.annotator or 'annotator'} {seen[key]}" if totals[key] > 1 else tier.annotator
        fields += [_under(label, who, field) for field in tier.fields]
    tell_labels(document, fields)
    return fields


def tell_labels(document: Document, fields: Sequence[Field]) -> None:
    """Have the summary show under which labels the fields can be found."""
    labels = list(dict.fromkeys(field.label for field in fields))
    document.read_as = ", ".join(labels[:_MOST_SHOWN]) + ", …" * (len(labels) > _MOST_SHOWN) or None


def uncut(field: Field) -> Field:
    """The field as one term, for a name whose commas make no list."""
    return replace(field, quoted_parts=((field.value,),)) if len(field.terms) > 1 else field


def _under(label: str, annotator: str, field: Field) -> Field:
    made = make_field(label, field.value, comment=field.comment, annotator=annotator)
    return replace(made, start=field.start, end=field.end, line=field.line)
