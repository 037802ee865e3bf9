"""Cut audio excerpts into a folder, with a manifest."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from musicdb.annotations.annotators import PREDICTED_COLUMN, predicted_cell
from musicdb.annotations.field import Field
from musicdb.annotations.numbers import format_number
from musicdb.annotations.spans import Span
from musicdb.audio import decode, encode
from musicdb.audio.endings import AUDIO_FORMATS
from musicdb.audio.shape import Shape
from musicdb.errors import MusicdbError, Problem, UsageError
from musicdb.exporting.cutting import Cutter, Cutting, read_cuts
from musicdb.exporting.manifests import METADATA_ENDINGS, write_audiofolder, write_table
from musicdb.exporting.timed_columns import TimedColumns
from musicdb.filesystem.temporary import TemporaryFolder
from musicdb.filesystem.writing import OutputFolder, check_free, make_folder
from musicdb.labels.curves import unpacked
from musicdb.labels.reference import leading, majority, opinions
from musicdb.labels.times import holds_during
from musicdb.query.excerpts import excerpts
from musicdb.query.groups import Grouping
from musicdb.query.outputs.averages import Averages
from musicdb.query.outputs.columns import label_cells
from musicdb.query.select import Selection
from musicdb.store.database import Store
from musicdb.store.experiments.splits import is_tested, split_parts
from musicdb.store.pieces import Piece, with_changes_held
from musicdb.store.sources import source_at
from musicdb.workers.cluster import Cluster, to_read, to_write
from musicdb.workers.parallel import Progress, Workers, run_tasks


@dataclass(frozen=True, slots=True)
class Excerpt:
    """A written file, and the seconds of the piece that it holds."""

    file: Path
    id: str
    start: float
    end: float


@dataclass(slots=True)
class ExportReport:
    """``unselected`` counts pieces in which no time was selected, which is no fault.

    ``description`` is the file that describes the data set, if any excerpt was written.
    """

    manifest: Path
    excerpts: list[Excerpt] = field(default_factory=list)
    unselected: int = 0
    notes: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    description: Path | None = None

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        excerpts = [{**asdict(e), "file": str(e.file)} for e in self.excerpts]
        files = {
            "manifest": str(self.manifest),
            "description": self.description and str(self.description),
        }
        return {**asdict(self), **files, "excerpts": excerpts}


@dataclass(frozen=True, slots=True)
class _Task:
    audio: Path
    excerpts: list[Excerpt]
    audio_format: str
    shape: Shape
    window: float | None


def export_excerpts(
    store: Store,
    query: str,
    out: Path,
    cutting: Cutting,
    shape: Shape,
    *,
    audio_format: str,
    annotations: str | None,
    split: str | None,
    folders: Sequence[str],
    level: int | None,
    overwrite: bool,
    or_predicted: bool,
    jobs: Workers,
    progress: Progress | None,
) -> tuple[ExportReport, dict[str, Piece]]:
    """Plan every file first, so that a name in use stops the export before anything is written.

    With the report come the pieces that were cut, by their ids.
    """
    if audio_format not in AUDIO_FORMATS:
        raise UsageError(f"the audio formats are {', '.join(AUDIO_FORMATS)}, not {audio_format!r}")
    selection = Selection(store, query, or_predicted=or_predicted)
    parts = (
        {p: part for part, ids in split_parts(store, split)[0].items() for p in ids}
        if split
        else {}
    )
    groupings = [
        Grouping(store, text, level, or_predicted=or_predicted).require() for text in folders
    ]
    folder = OutputFolder(out, overwrite=overwrite)
    report = ExportReport(folder.claim(["manifest"], ".csv", blank=b"file,id,start,end\n"))
    metadata = {
        part: [folder.claim([part, "metadata"], ending) for ending in METADATA_ENDINGS]
        for part in set(parts.values())
    }
    pieces: dict[str, Piece] = {}
    tasks, cutter = [], Cutter(store, cutting, isinstance(jobs, Cluster))
    for piece, spans in excerpts(selection, cutting.during, each=cutting.each):
        if split and piece.id not in parts:
            continue
        if spans is None and piece.id in cutting.chosen:
            if (chosen := cutting.chosen[piece.id]) is None:
                continue
            spans = [chosen]
        stretches = cutter.stretches(piece, spans)
        if not stretches or piece.audio is None:
            continue
        pieces[piece.id] = lasting = with_changes_held(store, piece)
        planned = []
        for start, end in stretches:
            above = [parts[piece.id]] if split else []
            above += [_folder(store, grouping, lasting, (start, end)) for grouping in groupings]
            name = (
                f"{piece.id[-100:]}_{format_number(round(start, 3))}-{format_number(round(end, 3))}"
            )
            path = folder.claim([*above, name], f".{audio_format}")
            for own in (path, *([path.with_suffix(f".{annotations}")] if annotations else [])):
                check_free(own, overwrite=overwrite)
                if overwrite and source_at(store, own.parent.resolve() / own.name):
                    raise MusicdbError(f"{own} is part of the collection; nothing was written")
            planned.append(Excerpt(path, piece.id, start, end))
        tasks.append(_Task(piece.audio, planned, audio_format, shape, cutting.window))
    report.unselected, report.notes, report.problems = (
        cutter.unselected,
        cutter.notes,
        cutter.problems,
    )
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
    if annotations:
        _annotate(store, annotations, report, pieces)
    timed = TimedColumns(store, pieces.values())
    header, rows = _manifest(store, report, pieces, parts, timed, or_predicted)
    write_table(report.manifest, header, rows)
    if split and (dropped := write_audiofolder(metadata, header, rows, timed.with_times)):
        cause = f"only this file has {', '.join(dropped)}, as the parts' metadata must be alike"
        report.notes.append(Problem(str(report.manifest), cause))
    return report, pieces


def _annotate(store: Store, kind: str, report: ExportReport, pieces: dict[str, Piece]) -> None:
    from musicdb.exporting.dump import DumpReport
    from musicdb.exporting.sidecars import write_sidecars

    written = DumpReport()
    for name, own in groupby(report.excerpts, lambda excerpt: excerpt.id):
        files = {e.file.with_suffix(f".{kind}"): (e.start, e.end) for e in own}
        try:
            write_sidecars(store, kind, pieces[name], files, written)
        except MusicdbError as error:
            report.problems.append(Problem(name, str(error)))
    report.notes += [Problem(str(report.manifest.parent), loss) for loss in written.losses(kind)]


def _folder(store: Store, grouping: Grouping, piece: Piece, within: Span) -> str:
    """The group that most annotators give this time."""
    votes, subject = [], grouping.subject
    if not (grouping.goes_by_fields and subject) or subject.is_numeral:
        named = [(name, f or Field("", name)) for name, f in grouping.memberships(piece)]
        during_it = [pair for pair in named if holds_during(pair[1], within)]
        return next(iter(leading(during_it, [within])), "unlabelled")
    for opinion in opinions(store.definitions.label, piece, [subject.label.key], subject.author):
        during = [field for field in unpacked(opinion.track) if holds_during(field, within)]
        votes += leading(grouping.values_in(during), [within])
    return majority(votes) or ("undecided" if votes else "unlabelled")


@contextmanager
def _marked(out: Path, jobs: Workers) -> Iterator[Path | None]:
    """A folder by which workers tell ``out`` from one of the same name on their own disks."""
    if not isinstance(jobs, Cluster):
        yield None
        return
    try:
        folder = TemporaryFolder(out)
    except OSError as error:
        raise MusicdbError(f"{out}: {error.strerror}") from error
    with folder as mark:
        yield mark


def _write(mark: Path | None, task: _Task) -> tuple[list[Excerpt], str | None]:
    """The excerpts that were written, and what stopped the rest."""
    if mark and not os.path.exists(to_read(mark)):
        return [], f"{mark.parent}: the folder is gone"
    info = decode.probe(task.audio)
    spans = [(excerpt.start, excerpt.end) for excerpt in task.excerpts]
    written: list[Excerpt] = []
    try:
        cuts = read_cuts(task.audio, info, spans, task.shape, task.window)
        for excerpt, cut in zip(task.excerpts, cuts, strict=True):
            if len(cut.samples) and (cut.early_end is None or task.window is None):
                try:
                    to_write(excerpt.file.parent).mkdir(parents=True, exist_ok=True)
                except OSError as error:
                    return written, f"{excerpt.file.parent}: {error.strerror}"
                encode.write(excerpt.file, cut.samples, cut.rate, task.audio_format, info.subtype)
                written.append(replace(excerpt, end=cut.early_end or excerpt.end))
            if cut.early_end is not None:
                return written, f"its audio ends by {cut.early_end:g} s, before {excerpt.end:g} s"
    except MusicdbError as error:
        return written, str(error)
    return written, None


def _manifest(
    store: Store,
    report: ExportReport,
    pieces: dict[str, Piece],
    parts: dict[str, str],
    timed: TimedColumns,
    or_predicted: bool,
) -> tuple[list[str], list[list[str]]]:
    """Adds to the report's notes what a reader of the manifest should know."""
    labels = list(dict.fromkeys(f.label for piece in pieces.values() for f in piece.annotations))
    averages, rows, predicted, tested = Averages(store), [], [], Counter[str]()
    for excerpt in report.excerpts:
        within, part = (excerpt.start, excerpt.end), parts.get(excerpt.id)
        fields = [f for f in pieces[excerpt.id].annotations if holds_during(f, within)]
        file = excerpt.file.relative_to(report.manifest.parent).as_posix()
        place = [file, excerpt.id, *map(format_number, within), *filter(None, [part])]
        cells = label_cells(timed.with_marks_timed(fields, within), labels, within, averages)
        rows.append(place + cells + timed.cells(fields, within))
        predicted.append(predicted_cell(fields))
        tested.update([part] if predicted[-1] and part and is_tested(part) else [])
    fixed = ["file", "id", "start", "end", *(["split"] if parts else [])]
    last = [PREDICTED_COLUMN] if or_predicted or any(predicted) else []
    taken = [*fixed, *map(str.lower, timed.names), *last]
    header = [f"{name} (label)" if name.lower() in taken else name for name in labels]
    notes = [
        f"the part {part} has {count:,} excerpt(s) labelled by a model, which are not fit for "
        f"testing; the column {PREDICTED_COLUMN} names those labels"
        for part, count in tested.items()
    ]
    report.notes += [Problem(str(report.manifest), note) for note in (*notes, *averages.notes)]
    pairs = zip(rows, predicted, strict=True)
    return fixed + header + timed.names + last, [row + [cell] * len(last) for row, cell in pairs]
