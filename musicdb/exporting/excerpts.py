"""Cut audio excerpts into a folder, with a manifest."""

from __future__ import annotations

import math
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span, intersect, total
from musicdb.audio import decode, encode
from musicdb.audio.endings import AUDIO_FORMATS
from musicdb.audio.shape import Shape, apply
from musicdb.cluster import Cluster, to_read, to_write
from musicdb.errors import MusicdbError, Problem, UsageError
from musicdb.exporting.manifests import METADATA_ENDINGS, write_audiofolder, write_table
from musicdb.files import OutputFolder, make_folder
from musicdb.formats.document import display_path
from musicdb.parallel import Progress, Workers, run_tasks
from musicdb.query.columns import label_cells
from musicdb.query.excerpts import excerpts
from musicdb.query.groups import Grouping
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.pieces import Piece
from musicdb.store.sources import source_at
from musicdb.store.splits import split_parts

OVERRUN = 1.0
"""Seconds by which an interval may pass the end of the audio without remark."""

_SHORTEST_WINDOW = 0.01


@dataclass(frozen=True, slots=True)
class Excerpt:
    """A written file, and the seconds of the piece that it holds."""

    file: Path
    id: str
    start: float
    end: float


@dataclass(slots=True)
class ExportReport:
    """``unselected`` counts pieces in which no time was selected, which is no fault."""

    manifest: Path
    excerpts: list[Excerpt] = field(default_factory=list)
    unselected: int = 0
    notes: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        excerpts = [{**asdict(e), "file": str(e.file)} for e in self.excerpts]
        return {**asdict(self), "manifest": str(self.manifest), "excerpts": excerpts}


@dataclass(frozen=True, slots=True)
class Cutting:
    """Which stretches become files: those of ``min_length`` or more, whole or in windows."""

    during: str | None = None
    min_length: float = 0.0
    window: float | None = None
    hop: float | None = None
    chosen: Mapping[str, Span | None] = field(default_factory=dict)
    """Stands in for a missing ``Representative``; None where no stretch could be chosen."""

    def __post_init__(self) -> None:
        if self.hop is not None and self.window is None:
            raise UsageError("--hop needs --window")
        for seconds in (self.window, self.hop):
            if seconds is not None and not _SHORTEST_WINDOW <= seconds < math.inf:
                raise UsageError(f"a window and its hop last {_SHORTEST_WINDOW} seconds or more")

    def cut(self, spans: list[Span]) -> Iterator[Span]:
        for start, end in spans:
            if total([(start, end)]) < self.min_length:
                continue
            if self.window is None:
                yield start, end
                continue
            hop = self.hop or self.window
            for step in range(math.floor((end - start - self.window) / hop + 1e-9) + 1):
                yield round(start + step * hop, 9), round(start + step * hop + self.window, 9)


@dataclass(frozen=True, slots=True)
class _Task:
    audio: Path
    excerpts: list[Excerpt]
    audio_format: str
    shape: Shape
    windowed: bool


def export_excerpts(
    store: Store,
    query: str,
    out: Path,
    cutting: Cutting,
    shape: Shape,
    *,
    audio_format: str,
    split: str | None,
    folders: Sequence[str],
    level: int | None,
    overwrite: bool,
    jobs: Workers,
    progress: Progress | None,
) -> ExportReport:
    """Plan every file first, so that a name in use stops the export before anything is written."""
    if audio_format not in AUDIO_FORMATS:
        raise UsageError(f"the audio formats are {', '.join(AUDIO_FORMATS)}, not {audio_format!r}")
    selection = Selection(store, query)
    parts = (
        {p: part for part, ids in split_parts(store, split)[0].items() for p in ids}
        if split
        else {}
    )
    groupings = [Grouping(store, text, level).require() for text in folders]
    folder = OutputFolder(out, overwrite=overwrite)
    report = ExportReport(folder.claim(["manifest"], ".csv"))
    metadata = {
        part: [folder.claim([part, "metadata"], ending) for ending in METADATA_ENDINGS]
        for part in set(parts.values())
    }
    pieces: dict[str, Piece] = {}
    tasks = []
    for piece, spans in excerpts(selection, cutting.during):
        if split and piece.id not in parts:
            continue
        if spans is None and piece.id in cutting.chosen:
            if (chosen := cutting.chosen[piece.id]) is None:
                continue
            spans = [chosen]
        stretches = _stretches(piece, spans, cutting, report)
        if not stretches or piece.audio is None:
            continue
        pieces[piece.id] = piece
        above = [parts[piece.id]] if split else []
        above += [next(iter(grouping.of(piece)), "unlabelled") for grouping in groupings]
        planned = []
        for start, end in stretches:
            name = (
                f"{piece.id[-100:]}_{format_number(round(start, 3))}-{format_number(round(end, 3))}"
            )
            path = folder.claim([*above, name], f".{audio_format}")
            if overwrite and source_at(store, path.parent.resolve() / path.name):
                raise MusicdbError(f"{path} is part of the collection; nothing was written")
            planned.append(Excerpt(path, piece.id, start, end))
        tasks.append(_Task(piece.audio, planned, audio_format, shape, cutting.window is not None))
    make_folder(out)
    with _marked(out, jobs) as mark:
        write = partial(_write, mark)
        results = run_tasks(
            write, tasks, "Exporting", jobs=jobs, progress=progress, threads=True, remote=True
        )
        for task, result in zip(tasks, results, strict=True):
            written, fault = ([], str(result)) if isinstance(result, MusicdbError) else result
            report.excerpts += written
            if fault:
                report.problems.append(Problem(task.excerpts[0].id, fault))
    header, rows = _manifest(report, pieces, parts)
    write_table(report.manifest, header, rows)
    if split and (dropped := write_audiofolder(metadata, header, rows)):
        cause = f"only this file has {', '.join(dropped)}, as the parts' metadata must be alike"
        report.notes.append(Problem(str(report.manifest), cause))
    return report


def _stretches(
    piece: Piece, spans: list[Span] | None, cutting: Cutting, report: ExportReport
) -> list[Span]:
    """What to cut from a piece, or nothing and the reason in ``report``."""
    if spans == [] and (piece.length is not None or piece.audio is None):
        report.unselected += 1
        return []
    if piece.audio is None:
        fault = "it has no audio"
    elif not os.path.isfile(piece.audio):
        fault = f"its audio is missing: {display_path(piece.audio)}"
    elif spans is None:
        fault = "it has no Representative interval; give --auto, --during or --whole"
    elif not piece.length:
        fault = f"its audio could not be decoded: {display_path(piece.audio)}"
    elif within := intersect(spans, [(0.0, piece.length)]):
        if spans[-1][1] > within[-1][1] + OVERRUN:
            cause = f"an interval ends at {spans[-1][1]:g} s, the audio at {piece.length:g} s"
            report.notes.append(Problem(piece.id, f"{cause}; it was clipped"))
        stretches = list(cutting.cut(within))
        report.unselected += not stretches
        return stretches
    else:
        fault = f"the interval starts at {spans[0][0]:g} s, after the end of the audio"
    report.problems.append(Problem(piece.id, fault))
    return []


@contextmanager
def _marked(out: Path, jobs: Workers) -> Iterator[Path | None]:
    """A file by which workers tell the folder from one of the same name on their own disks."""
    if not isinstance(jobs, Cluster):
        yield None
        return
    try:
        handle, name = tempfile.mkstemp(prefix=".musicdb-", dir=out)
    except OSError as error:
        raise MusicdbError(f"{out}: {error.strerror}") from error
    os.close(handle)
    mark = out / Path(name).name
    try:
        yield mark
    finally:
        mark.unlink(missing_ok=True)


def _write(mark: Path | None, task: _Task) -> tuple[list[Excerpt], str | None]:
    """The excerpts that were written, and what stopped the rest."""
    if mark and not os.path.exists(to_read(mark)):
        return [], f"{mark.parent}: the folder is gone"
    info = decode.probe(task.audio)
    spans = [(excerpt.start, excerpt.end) for excerpt in task.excerpts]
    if task.windowed:  # equal numbers of samples, however the times round
        frames = decode.to_samples(spans[0][1] - spans[0][0], info.rate)
        firsts = [decode.to_samples(start, info.rate) for start, _ in spans]
        spans = [(first / info.rate, (first + frames) / info.rate) for first in firsts]
    dtype = "float64" if info.subtype in ("PCM_32", "DOUBLE") else "float32"
    written: list[Excerpt] = []
    try:
        cuts = decode.read_spans(task.audio, spans, dtype)
        for excerpt, samples in zip(task.excerpts, cuts, strict=True):
            if not len(samples) and excerpt.start < info.duration:
                continue  # shorter than one sample
            try:
                to_write(excerpt.file.parent).mkdir(parents=True, exist_ok=True)
            except OSError as error:
                return written, f"{excerpt.file.parent}: {error.strerror}"
            shaped, rate = apply(samples, info.rate, task.shape)
            encode.write(excerpt.file, shaped, rate, task.audio_format, info.subtype)
            written.append(excerpt)
    except MusicdbError as error:
        return written, str(error)
    return written, None


def _manifest(
    report: ExportReport, pieces: dict[str, Piece], parts: dict[str, str]
) -> tuple[list[str], list[list[str]]]:
    labels = list(dict.fromkeys(f.label for piece in pieces.values() for f in piece.annotations))
    fixed = ["file", "id", "start", "end", *(["split"] if parts else [])]
    header = [f"{name} (label)" if name.lower() in fixed else name for name in labels]
    rows = [
        [
            excerpt.file.relative_to(report.manifest.parent).as_posix(),
            excerpt.id,
            format_number(excerpt.start),
            format_number(excerpt.end),
            *([parts[excerpt.id]] if parts else []),
            *label_cells(pieces[excerpt.id], labels, (excerpt.start, excerpt.end)),
        ]
        for excerpt in report.excerpts
    ]
    return fixed + header, rows
