"""Run every check over the pieces of a query, and make the repairs that are safe."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from musicdb.annotations.field import Field
from musicdb.checking.findings import Finding, about, by_cause
from musicdb.checking.spellings import Spellings
from musicdb.checking.times import check_times
from musicdb.checking.values import ValueCheck
from musicdb.editing.conflicts import list_conflicts
from musicdb.editing.edits import EditReport, run_edit
from musicdb.errors import FormatError, MusicdbError
from musicdb.formats.guessing.detect import read_guessed
from musicdb.formats.guessing.surroundings import Candidate
from musicdb.formats.registry import FORMATS
from musicdb.messages import without_options
from musicdb.query.select import Selection, packed_pieces
from musicdb.store.database import Store
from musicdb.store.pieces import Piece
from musicdb.store.sources import Source, sources_of, stamp_of
from musicdb.workers.parallel import Progress, Workers, run_tasks


@dataclass(slots=True)
class CheckReport:
    """``completeness`` is the share of the pieces that have each label, and audio.

    After repairs, ``fixed`` holds them, and ``findings`` what is left.
    """

    pieces: int = 0
    findings: list[Finding] = field(default_factory=list)
    completeness: dict[str, float] = field(default_factory=dict)
    fixed: EditReport | None = None

    @property
    def errors(self) -> int:
        return sum(finding.severity == "error" for finding in self.findings)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        return {
            "pieces": self.pieces,
            "errors": self.errors,
            "findings": [finding.to_json() for finding in self.findings],
            "causes": [cause.to_json() for cause in by_cause(self.findings)],
            "completeness": self.completeness,
            "fixed": self.fixed and self.fixed.to_json(),
        }


def check(
    store: Store, query: str, *, decode: bool, jobs: Workers, progress: Progress | None
) -> CheckReport:
    selection, definitions = Selection(store, query), store.definitions
    paths = list(dict.fromkeys(selection.paths()))
    measure = _decoded_seconds if decode else _probed_seconds
    results = run_tasks(
        measure, paths, "Checking audio", jobs=jobs, progress=progress, threads=True
    )
    audio = dict(zip(paths, results, strict=True))
    values, spellings, report = ValueCheck(definitions), Spellings(definitions), CheckReport()
    required = [label for label in definitions.declared.values() if label.required]
    having: Counter[str] = Counter({label.name: 0 for label in required})
    seen: set[int] = set()
    for piece in packed_pieces(selection):
        report.pieces += 1
        having.update({f.label: 1 for f in piece.annotations if f.value or f.span})
        having["(audio)"] += piece.audio is not None
        sources = sources_of(store, piece.row)
        home = str(next((s.path for s in sources if s.format == "ann"), "")) or None
        seconds = audio.get(piece.audio) if piece.audio else None
        found = [*values(piece), *_repeats(piece)]
        if isinstance(seconds, MusicdbError):
            cause = str(seconds).removeprefix(f"{piece.audio}: ")
            found.append(Finding("audio", "error", piece.id, str(piece.audio), None, cause))
        elif piece.audio is None and home and paths:
            found.append(Finding("audio", "warning", piece.id, home, None, "its audio is missing"))
        found += check_times(piece, seconds if isinstance(seconds, float) else None)
        for label in required:
            if not piece.fields(label.name):
                message = f"{label.name} is missing"
                found.append(
                    Finding("required", "error", piece.id, home, None, message, label=label.name)
                )
        for source in sources:
            if source.format != "audio" and source.id not in seen:
                seen.add(source.id)
                found += _check_file(source)
        spellings.add(piece)
        report.findings += found
    report.findings += spellings.findings()
    report.findings += [
        Finding("conflict", "error", conflict.id, str(conflict.file), None, str(conflict))
        for conflict in list_conflicts(store, query)
    ]
    report.findings.sort(key=lambda finding: (finding.file or finding.id or "", finding.line or 0))
    report.completeness = {
        name: count / report.pieces for name, count in having.most_common() if report.pieces
    }
    return report


def repair(store: Store, query: str, findings: list[Finding]) -> EditReport:
    """Make the findings' repairs, as one change."""
    repairs: dict[str | None, list[tuple[Field, Field | None]]] = defaultdict(list)
    for finding in findings:
        if finding.repair:
            repairs[finding.id].append(finding.repair)

    def edit(piece: Piece) -> list[Field]:
        own = {(old, old.origin, old.line): new for old, new in repairs.get(piece.id, ())}
        mended = (own.get((f, f.origin, f.line), f) for f in piece.annotations)
        return [annotation for annotation in mended if annotation]

    return run_edit(store, f"check {query}".strip() + ", with repairs", query, edit, None)


def _repeats(piece: Piece) -> Iterator[Finding]:
    """A line that its file has twice. Two marks at one instant may be meant."""
    seen: dict[tuple[Field, str | None, str | None], int | None] = {}
    for annotation in piece.annotations:
        first = seen.setdefault(
            (annotation, annotation.origin, annotation.opinion), annotation.line
        )
        if first != annotation.line and (
            annotation.span is None or annotation.start != annotation.end
        ):
            message = f"this field repeats line {first}"
            yield about(
                piece, annotation, "repeat", message, severity="warning", repair=(annotation, None)
            )


def _check_file(source: Source) -> Iterator[Finding]:
    """Whether an imported file is still there and the same, and the lines that it has at fault."""
    file = str(source.path)
    try:
        if not os.path.exists(source.path):
            raise FormatError("the file is missing")
        if source.stamp == stamp_of(source.path.stat()):
            return
        document = Candidate(source.path, source.settings)
        if document.digest != source.digest:
            yield Finding("file", "warning", None, file, None, "it has changed; import it again")
        if kind := FORMATS.get(source.format):
            read_guessed(kind, document)
    except FormatError as error:
        yield Finding("file", "error", None, file, error.line, without_options(str(error)))
        return
    for problem in document.problems:
        yield Finding("syntax", "error", None, file, problem.line, without_options(problem.cause))


def _probed_seconds(path: Path) -> float:
    from musicdb.audio.decode import inspect

    return inspect(path)[0].duration


def _decoded_seconds(path: Path) -> float:
    from musicdb.audio.decode import probe, stream

    rate = probe(path).rate
    return sum(len(block) for block in stream(path, rate=rate)) / rate
