"""One thing that a check found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from musicdb.annotations.field import Field
from musicdb.formats.document import display_path
from musicdb.store.pieces import Piece, is_file_origin

Severity = Literal["error", "warning"]


@dataclass(frozen=True, slots=True)
class Finding:
    """``repair`` is set where one is safe: the field, and what takes its place (None: nothing)."""

    kind: str
    severity: Severity
    id: str | None
    file: str | None
    line: int | None
    message: str
    suggestion: str | None = None
    repair: tuple[Field, Field | None] | None = None

    def __str__(self) -> str:
        place = display_path(self.file) if self.file else str(self.id)
        place += f":{self.line}" if self.file and self.line else ""
        hint = f"; did you mean {self.suggestion!r}?" if self.suggestion else ""
        return f"{place}: {self.severity}: {self.message}{hint} [{self.kind}]"

    def to_json(self) -> dict[str, Any]:
        keys = ("kind", "severity", "id", "file", "line", "message", "suggestion")
        return {key: getattr(self, key) for key in keys} | {"fixable": self.repair is not None}


def about(
    piece: Piece,
    field: Field,
    kind: str,
    message: str,
    *,
    severity: Severity = "error",
    suggestion: str | None = None,
    repair: tuple[Field, Field | None] | None = None,
) -> Finding:
    """A finding at the place of a field."""
    file = field.origin if is_file_origin(field.origin) else None
    return Finding(kind, severity, piece.id, file, field.line, message, suggestion, repair)
