"""One annotation: a label with a value, and the time for which it holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, cast

from musicdb.annotations.numbers import parse_number
from musicdb.annotations.vocabulary import describe

Parts = tuple[tuple[str, ...], ...]

MARK = "sample"
"""The value of a field that only marks a time."""

ANNOTATED = "(annotated)"
"""The value of a field that is no label, but says which time its annotator has attended to."""


@dataclass(frozen=True, slots=True)
class Field:
    """``label = value @ start - end # comment``.

    Times are seconds. They are None when the field holds for the whole piece, and equal for a
    point. ``origin`` and ``line`` say where the field came from, and do not count in comparisons.
    ``quoted_parts`` has the value's terms if quotes protect a ``,`` or ``;`` in one of them.

    ``copies`` are further files that hold the same timed field. ``opinion`` names its file or its
    table's row, where that alone tells it from another person's. Neither counts in comparisons.
    """

    label: str
    value: str
    start: float | None = None
    end: float | None = None
    comment: str | None = None
    annotator: str | None = None
    confidence: float | None = None
    quoted_parts: Parts | None = None
    origin: str | None = field(default=None, compare=False)
    line: int | None = field(default=None, compare=False)
    opinion: str | None = field(default=None, compare=False, repr=False)
    copies: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def key(self) -> str:
        """The label, in the form that all its spellings share."""
        return describe(self.label).key

    @property
    def span(self) -> tuple[float, float] | None:
        """Start and end, or None if the field holds for the whole piece."""
        if self.start is None:
            return None
        return self.start, self.start if self.end is None else self.end

    @property
    def parts(self) -> Parts:
        """The ranked terms of each part: ``a; b, c`` is ``(("a",), ("b", "c"))``."""
        return self.quoted_parts or split_value(self.label, self.value)

    @property
    def terms(self) -> list[str]:
        """The terms of all parts, in order."""
        return [term for part in self.parts for term in part]

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        keys = ("label", "value", "start", "end", "comment", "origin", "annotator", "confidence")
        rare = {
            "parts": self.quoted_parts,
            "opinion": self.opinion,
            "origins": self.copies and [self.origin, *self.copies],
        }
        return {key: getattr(self, key) for key in keys} | {k: v for k, v in rare.items() if v}


class _Thawed:
    """Takes a field's arguments, and turns into that field once it has set them."""

    __slots__ = Field.__slots__

    def __init__(
        self, label: str, value: str, start: float | None = None, end: float | None = None,
        comment: str | None = None, annotator: str | None = None, confidence: float | None = None,
        quoted_parts: Parts | None = None, origin: str | None = None, line: int | None = None,
        opinion: str | None = None, copies: tuple[str, ...] = (),
    ) -> None:  # fmt: skip
        self.label, self.value, self.start = label, value, start
        self.end, self.comment, self.annotator = end, comment, annotator
        self.confidence, self.quoted_parts, self.origin = confidence, quoted_parts, origin
        self.line, self.opinion, self.copies = line, opinion, copies
        self.__class__ = Field  # type: ignore[assignment]


quick_field = cast(type[Field], _Thawed)
"""Makes a ``Field`` seven times as fast as a frozen class can, for where there are millions."""


def split_value(label: str, value: str) -> Parts:
    """Cut a value into parts at ``;`` and terms at ``,``. Texts and measures stay whole."""
    kind = describe(label).kind
    if kind == "text" or (kind == "number" and parse_number(value, measure=True) is not None):
        return ((value,),) if value else ((),)
    return tuple(
        tuple(term for piece in part.split(",") if (term := piece.strip()))
        for part in value.split(";")
    )
