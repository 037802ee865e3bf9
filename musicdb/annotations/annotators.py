"""Who made a field. Names compare as values do: ``kim`` is ``Kim``."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.syntax import parse_field, render_field
from musicdb.errors import FormatError, UsageError


def author(field: Field) -> str:
    """The annotator in the form that all its spellings share, or ``""`` for none."""
    return fold(field.annotator or "")


def signed(fields: Iterable[Field], name: str | None) -> list[Field]:
    """The fields, with this annotator on those that name none."""
    return [f if f.annotator or not name else replace(f, annotator=name) for f in fields]


def person(name: str) -> str:
    """A name that someone may sign with: no model's, and one that an annotation file can hold."""
    if not isinstance(name, str) or not name.strip():
        raise UsageError(f"an annotator is a name, such as Kim, not {name!r}")
    name = " ".join(name.split())
    if fold(name).startswith("model:"):
        raise UsageError(f"{name!r} cannot sign: names that start with `model:` are for models")
    try:
        is_kept = parse_field(render_field(Field("a", "a", annotator=name))).annotator == name
    except FormatError:
        is_kept = False
    if not (is_kept and name.isprintable()):
        raise UsageError(f"{name[:200]!r} cannot be an annotator: no annotation file can hold it")
    return name
