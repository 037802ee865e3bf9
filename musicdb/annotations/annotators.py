"""Who made a field. Names compare as values do: ``kim`` is ``Kim``."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from musicdb.annotations.field import Field
from musicdb.annotations.fold import fold
from musicdb.annotations.syntax import parse_field, render_field
from musicdb.errors import FormatError, UsageError

MODEL = "model:"
"""Starts the origin of a prediction, and the annotator of one that was accepted."""

PREDICTED_COLUMN = "predicted"
"""In a table, it names the labels of each row whose values are predictions."""

NO_PREDICTION = "none"
"""Stands in that column where an empty cell will not do."""

_NAMELESS = re.compile(r".+, row [0-9]+")


def is_model(annotator: str | None) -> bool:
    """Whether fields with this annotator are accepted predictions."""
    return annotator is not None and annotator.startswith(MODEL)


def is_predicted(field: Field) -> bool:
    """Whether a model made it: an accepted prediction, or one that stands in for a label."""
    return is_model(field.annotator or field.origin)


def predicted_cell(fields: Iterable[Field]) -> str:
    return ", ".join(dict.fromkeys(field.label for field in fields if is_predicted(field)))


def nameless(table: str, row: int) -> str:
    """What stands for the name of a rater of whom only a table's row is known."""
    return f"{table}, row {row}"


def is_nameless(annotator: str | None) -> bool:
    return annotator is not None and _NAMELESS.fullmatch(annotator) is not None


def author(field: Field) -> str:
    """The annotator in the form that all its spellings share, or ``""`` for none."""
    return fold(field.annotator or "")


def rater(field: Field) -> str:
    """Like ``author``, but the file or the row counts where the field is an opinion of its own."""
    return fold(field.opinion or field.annotator or "")


def is_by(field: Field, name: str) -> bool:
    """Whether ``Label@name`` means this field."""
    return fold(name) in (author(field), rater(field))


def spelled_out(field: Field) -> Field:
    """The field with its opinion as its annotator, so that it stays apart in any other file."""
    return replace(field, annotator=field.opinion, opinion=None) if field.opinion else field


def signed(fields: Iterable[Field], name: str | None) -> list[Field]:
    """The fields, with this annotator on those that name none."""
    return [f if f.annotator or not name else replace(f, annotator=name) for f in fields]


def person(name: str) -> str:
    """A name that someone may sign with: no model's, and one that an annotation file can hold."""
    if not isinstance(name, str) or not name.strip():
        raise UsageError(f"an annotator is a name, such as Kim, not {name!r}")
    name = " ".join(name.split())
    if fold(name).startswith(MODEL):
        raise UsageError(f"{name!r} cannot sign: names that start with `model:` are for models")
    try:
        is_kept = parse_field(render_field(Field("a", "a", annotator=name))).annotator == name
    except FormatError:
        is_kept = False
    if not (is_kept and name.isprintable()):
        raise UsageError(f"{name[:200]!r} cannot be an annotator: no annotation file can hold it")
    return name
