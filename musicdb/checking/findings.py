"""What a check found, one by one and by cause."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from musicdb.annotations.field import Field
from musicdb.formats.document import display_path
from musicdb.store.pieces import Piece, is_file_origin

Severity = Literal["error", "warning"]

_EXAMPLES = 3
_CAUSES = {
    "vocabulary": "{} has values that it does not allow",
    "taxonomy": "{} has values that do not fit its taxonomy",
    "spelling": "spellings are nearly others, in {}",
    "interval": "{} has no interval, or ends after the music",
    "length": "Length differs from the audio",
    "overlap": "DrumsOff overlaps DrumsOn",
    "outside": "{} is not within Representative",
    "repeat": "a file has one field of {} twice",
    "audio": "audio is missing or cannot be read",
    "file": "files are missing, changed or unreadable",
    "syntax": "lines cannot be read",
    "required": "{} is missing",
    "conflict": "edits conflict with files",
}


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
    label: str | None = None

    @property
    def text(self) -> str:
        return self.message + (f"; did you mean {self.suggestion!r}?" if self.suggestion else "")

    def __str__(self) -> str:
        place = display_path(self.file) if self.file else str(self.id)
        place += f":{self.line}" if self.file and self.line else ""
        return f"{place}: {self.severity}: {self.text} [{self.kind}]"

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        keys = ("kind", "severity", "id", "file", "line", "message", "suggestion", "label")
        return {key: getattr(self, key) for key in keys} | {"fixable": self.repair is not None}


@dataclass(frozen=True, slots=True)
class Cause:
    """The findings of one kind and severity about one label."""

    findings: list[Finding]

    @property
    def title(self) -> str:
        return _CAUSES[self.findings[0].kind].format(self.findings[0].label)

    @property
    def examples(self) -> list[Finding]:
        """A few, with the commonest messages first."""
        first = {finding.message: finding for finding in reversed(self.findings)}
        counts = Counter(finding.message for finding in self.findings)
        chosen = [first[message] for message, _ in counts.most_common(_EXAMPLES)]
        return (chosen + [f for f in self.findings[: 2 * _EXAMPLES] if f not in chosen])[:_EXAMPLES]

    def to_json(self) -> dict[str, Any]:
        first = self.findings[0]
        named = {"kind": first.kind, "severity": first.severity, "label": first.label}
        return named | {"cause": self.title, "count": len(self.findings)}


def by_cause(findings: Iterable[Finding]) -> list[Cause]:
    """Errors before warnings, and the commonest first."""
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.severity, finding.kind, finding.label].append(finding)
    return [Cause(g) for g in sorted(groups.values(), key=lambda g: (g[0].severity, -len(g)))]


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
    return Finding(
        kind, severity, piece.id, file, field.line, message, suggestion, repair, field.label
    )
