"""Import files and folders, all or nothing: propose a layout, follow it, and only then store."""

from __future__ import annotations

import gc
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from musicdb.errors import MusicdbError, Problem, UsageError
from musicdb.formats.document import display_path
from musicdb.importing.apply import apply
from musicdb.importing.bulk_reading import read_plain_files
from musicdb.importing.copies import find_copies
from musicdb.importing.guessing.data_sets import markers_among
from musicdb.importing.guessing.joins import propose_joins
from musicdb.importing.guessing.reading import UNDECLARED, Declared, Guesser
from musicdb.importing.guessing.units import propose_units
from musicdb.importing.identity import View, conclude, join_by_files, resolve_unclaimed, trace
from musicdb.importing.joining import join_declared, join_proposed, leave_pieces
from musicdb.importing.layout_files.in_force import LayoutsInForce
from musicdb.importing.names import key_of, stem_of, tidy_id
from musicdb.importing.plan import File, Member, Plan, ScannedFile
from musicdb.importing.predictions import Batch
from musicdb.importing.reading import UNKNOWN, Reader
from musicdb.importing.report import ImportReport
from musicdb.importing.reporting.entries import entries_of
from musicdb.importing.reporting.summary import families_of
from musicdb.importing.reporting.unresolved import doubts_of
from musicdb.importing.reporting.written_layout import layout_text
from musicdb.importing.scanning.gone import missing_files
from musicdb.importing.scanning.scan import Scan
from musicdb.importing.spool import Spool
from musicdb.importing.stored_pieces import StoredPieces
from musicdb.importing.timing import extents, to_seconds
from musicdb.messages import Message, hinted, option
from musicdb.store.database import Store
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.sources import Source
from musicdb.workers.parallel import Progress, Workers

_CAUSES = {
    UNKNOWN: hinted(
        "this is in no format that musicdb reads",
        "if it holds timed labels or a table, name its columns with " + option("columns"),
    ),
    UNDECLARED: "no rule of the layout matches it, and nothing is to be guessed",
}


class Outcome(NamedTuple):
    """What an import has seen, once its plan is stored.

    It has ``walked`` the named folders, which lie in the stored ``folders``, and has met some
    ``own_folders``. Annotation files that are ``restated`` have new comment lines of ``write``.
    """

    walked: set[str]
    folders: list[int]
    own_folders: list[str]
    gone: list[Source]
    restated: list[Source]


LastStep = Callable[[ImportReport, Outcome], None]


def import_paths(
    store: Store,
    paths: Sequence[Path],
    options: Mapping[str, Any],
    *,
    strict: bool,
    dry_run: bool,
    progress: Progress | None,
    prepare: Callable[[], LastStep],
    jobs: Workers = 1,
) -> ImportReport:
    """``options`` are for the readers, but for a few.

    ``prefix`` starts the ids of new pieces, and ``signature`` is the annotator of new files.
    ``layout`` names one, and with ``no_guess`` nothing is added to it. ``prepare`` is called
    first, and what it returns last, both within the import's change.
    """
    named = ", ".join(map(display_path, paths[:3])) + (", …" if len(paths) > 3 else "")
    with (
        _within_memory(),
        store.ample_cache(),
        store.change(f"import {named}") as change,
        Spool(store.path) as spool,
        _uncollected(),
    ):
        last_step, importer = prepare(), Importer(store, spool, options, progress)
        report, plan = importer.report, importer.plan(paths, jobs)
        last_source = store.highest_id("sources")
        sources = apply(store, plan, spool, report, progress)
        importer.describe(sources)
        last_step(report, importer.outcome(sources))
        for file in sorted(importer.reader.predicting, key=lambda file: file.place):
            if file.named:
                _save_marked(store, report, file, options)
        if audio := [file for file in plan.found if file.format == "audio"]:
            changed = {file.source.id for file in audio if file.source}
            report.copies = find_copies(store, progress, after=last_source, changed=changed)
        change.outcome = f"{report.added:,} piece(s) added, {report.updated:,} updated"
        change.outcome += f", {len(report.pruned):,} pruned" if report.pruned else ""
        report.saved = not (dry_run or (strict and report.problems))
        if not report.saved:
            store.roll_back()
    return report


class Importer:
    """Makes the plan of one import."""

    def __init__(
        self, store: Store, spool: Spool, options: Mapping[str, Any], progress: Progress | None
    ) -> None:
        self._store, self._spool, self._progress = store, spool, progress
        self._options = {name: value for name, value in options.items() if value}
        prefix = tidy_id(self._options.pop("prefix", "")).strip("/")
        prefix = prefix and f"{prefix}/"
        self._signature = self._options.pop("signature", None)
        is_guessing = not self._options.pop("no_guess", False)
        self.report, self._plan = ImportReport(), Plan()
        pattern = self._options.get("pattern")
        layouts = LayoutsInForce(store, self._options.pop("layout", None))
        self.scan = Scan(store, self.report, prefix, pattern, bool(self._options), layouts)
        self._guesser = Guesser(store, self.scan) if is_guessing else None
        proposer = self._guesser or Declared()
        self.reader = Reader(
            store, spool, self._options, prefix, layouts, proposer, self._signature
        )
        self._reasons: dict[Member, str] = {}
        self._copies: list[ScannedFile] = []
        self._spare: list[ScannedFile] = []
        self._files = 0
        self._unseen: list[int] = []

    def plan(self, paths: Sequence[Path], jobs: Workers = 1) -> Plan:
        plan, scan = self._plan, self.scan
        known = StoredPieces(self._store, plan, scan, self._spool)
        named = list(scan.named(paths))
        if self._guesser:
            scan.layouts.recognise(markers_among(self._store.folders, named))
        self._open(named, jobs=jobs)
        if self._guesser:
            self._guesser.read_alike(self.reader)
        self._open(self._named_audio())
        self._unseen = scan.unseen() if scan.named_folders else []
        has_gone = not plan.found and self._missing()[0]  # they may have moved within the folder
        around = list(scan.surroundings()) if plan.found or has_gone else []
        missing = scan.unseen() if plan.found or self._spare or has_gone else []
        has_ties = around and (
            any(file.stated for file in plan.found) or known.queries.incomplete_pieces()
        )
        if len(missing) > len(self._copies) or has_ties:
            self._open([*self._spare, *around], spare_too=True)
        else:
            for file in self._spare:
                plan.refused[file] = "second audio file of an annotated piece"
        self._sort_copies()
        copied = known.queries.copies_of(scan.unseen())
        if plan.found or copied:
            known.load_sources([*scan.unseen(), *copied])
            known.load_contents(
                d for f in plan.found for d in (f.digest, f.sound and f.sound.digest)
            )
            trusted, is_guessing = bool(self._options.get("join")), self._guesser is not None
            self._decide(
                View(plan, known, self.reader, scan, trusted=trusted, is_guessing=is_guessing)
            )
        if named and (unused := sorted(self.reader.unused)):
            names = Message(" or ").join(option("column_map" if n == "map" else n) for n in unused)
            raise UsageError("none of these files can take " + names + ", so nothing was imported")
        plan.notes += scan.layouts.check(scan.walked)
        self._account()
        return plan

    def outcome(self, sources: Mapping[File, int]) -> Outcome:
        """Also tells of the files that have gone: those that the plan has not found elsewhere."""
        report, scan, queries = self.report, self.scan, ImportQueries(self._store)
        gone, empty = self._missing()
        report.gone = [display_path(source.path) for source in gone]
        for directory in empty:
            text = "it is empty, like a disk that is not mounted, so its files do not count as gone"
            report.notes.append(Problem(display_path(directory), text))
        restated = queries.sources(
            source
            for file, source in sources.items()
            if file.stated and file.stated.dumps() != (file.source and file.source.stated)
        )
        return Outcome(scan.named_folders, scan.folder_ids(), report._own_folders, gone, restated)

    def describe(self, sources: Mapping[File, int]) -> None:
        """Tell what is stored of these files, and keep what it takes to write their layout."""
        store, scan, report = self._store, self.scan, self.report
        entries = entries_of(store, sources.values())
        reasons = {sources[m.file]: why for m, why in self._reasons.items() if m.file in sources}
        report.families = families_of(store, entries, reasons)
        unread = {
            scan.below(file): why.cause.partition(";")[0] if isinstance(why, Problem) else why
            for file, why in self._plan.refused.items()
            if file.named and (file.format != "audio" or file in self.reader.failed)
        }
        unchanged = scan.folder_ids() if report.unchanged_files or report.relinked else []

        def layout() -> str:
            read = {entry.source for entry in entries}
            others = entries_of(store, folders=unchanged) if unchanged else []
            return layout_text(
                [*entries, *(e for e in others if e.source not in read)], unread, scan.locate
            )

        report._layout = layout

    def _missing(self) -> tuple[list[Source], list[str]]:
        sources = ImportQueries(self._store).sources(self._unseen)
        return missing_files(sources, self.scan.named_folders)

    def _decide(self, view: View) -> None:
        """Put every member into its piece. Guessing proposes, after all that is stated."""
        trace(view)
        leave_pieces(view)
        join_by_files(view)
        join_declared(view)
        if self._guesser:
            proposal = propose_joins(view)
            join_proposed(view, proposal.joins)
            self._reasons = proposal.reasons
        resolve_unclaimed(view)
        if self._guesser:
            self._guesser.leave_unread(view.plan, self.reader)
        families = extents(view)
        units = propose_units(view, families) if self._guesser else {}
        to_seconds(view, self._spool, families, units)
        conclude(view)
        view.plan.refused.update(self.reader.failed)
        self.report.notes += doubts_of(view)

    def _open(
        self, files: Iterable[ScannedFile], *, spare_too: bool = False, jobs: Workers = 1
    ) -> None:
        """A file is put by if it is surely a second audio file, or has the content that it had."""
        files = list(files)
        simple = dict.fromkeys(filter(self.reader.needs_no_rule, files))
        parsed = read_plain_files([file.place for file in simple], jobs)
        for file in files:
            if file.format == "audio" and not spare_too and self.scan.is_second_audio(file):
                self._spare.append(file)
            elif self.reader.open(file, next(parsed) if file in simple else None):
                self._copies.append(file)
            elif file.place in self.scan.companions and file.format != "ann":
                file.named = False
                self._plan.found.append(file)
            elif file.predecessor or self.reader.failed.get(file) != UNKNOWN:
                self._plan.found.append(file)
            if self._progress and _is_readable(file):
                self._files += 1
                self._progress("Importing", self._files, 0)

    def _named_audio(self) -> Iterator[ScannedFile]:
        """The audio that rows name is imported with them, wherever it is."""
        for table in [file for file in self._plan.found if file.has_rows]:
            for cell in filter(None, (member.cell for member in table.members)):
                if place := self.scan.locate(table.directory, cell):
                    yield from self.scan.single(*place)

    def _sort_copies(self) -> None:
        """A file with a new stamp and its old content is unchanged, unless others cast doubt.

        It may have swapped places with its like, or have been written anew for other music.
        """
        plan = self._plan
        keys = {key_of(stem_of(file.name)) for file in plan.found} if self._copies else set()
        digests = {file.digest for file in plan.found} if self._copies else set()
        marks = self.scan.marks_of(file.predecessor for file in self._copies)
        for file in self._copies:
            is_itself = marks.get(file.mark) == file.predecessor
            is_doubted = file.mark in marks or file.digest in digests
            if not is_itself and (is_doubted or key_of(stem_of(file.name)) in keys):
                plan.found.append(file)
            else:
                plan.restamped.append(file)
                self.scan.confirm(file.predecessor or 0)
                self.report.unchanged_files += file.named

    def _account(self) -> None:
        """Report what was read, and what was not."""
        report, plan, queries = self.report, self._plan, ImportQueries(self._store)
        for file, why in self.reader.failed.items():
            plan.refused[file] = why
        notes: dict[str, list[ScannedFile]] = defaultdict(list)
        for file in plan.found:
            is_withheld = file in plan.refused and file not in self.reader.failed
            if plan.refused.get(file) or is_withheld or not (file.named or file.moved):
                continue
            report.relinked += file.moved
            if file.reading is None:
                report.unchanged_files += not file.moved
                continue
            report.read[file.reading.title] += 1
            report.problems += file.reading.problems
            for text in file.reading.notes:
                notes[text].append(file)
        for file, why in plan.refused.items():
            if not (why and file.named):
                continue
            if isinstance(why, Problem):
                report.problems.append(why)
            elif file in self.reader.failed and file.place in self.scan.explicit:
                cause = _CAUSES.get(why, f"it has no labels to import: {why}")
                report.problems.append(Problem(file.shown, cause))
            elif file.place not in self.scan.companions:
                report.skip(file.place, why)
        for text, files in notes.items():
            more = f"in this and {len(files) - 1:,} more, " * bool(files[1:])
            report.notes.append(Problem(files[0].shown, more + text))
        is_unchanged = report.unchanged_files and not report.read
        if self._signature and is_unchanged and not queries.has_signed(self._signature):
            text = "signed nothing, as a file is signed only when it is first imported"
            report.notes.append(Problem(self._signature, text))
        report.notes[:0] = plan.notes
        report.layouts, report.rules = self.scan.layouts.used()
        for root in self.scan.roots.relinked:
            report.relinked += len(queries.files_in(root.id))


def _save_marked(
    store: Store, report: ImportReport, file: ScannedFile, options: Mapping[str, Any]
) -> None:
    """A file's `Predicted.` columns are the predictions of a model that has the file's name."""
    model = stem_of(file.name)
    kept = {name: value for name, value in options.items() if name != "label"}
    Batch(store, report, model, kept, only_marked=True).save([file.path])
    text = f"took its Predicted. columns for the predictions of a model {model!r}"
    report.notes.append(
        Problem(file.shown, hinted(text, "for another name, give " + option("predictions")))
    )


def _is_readable(file: ScannedFile) -> bool:
    return bool(file.members) and (file.sound is None or file.sound.duration is not None)


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        cause = "there is too little memory for this import, so nothing was stored"
        raise MusicdbError(f"{cause}; import it in parts") from None


@contextmanager
def _uncollected() -> Iterator[None]:
    """A plan is millions of lasting objects, which the garbage collector would visit in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
