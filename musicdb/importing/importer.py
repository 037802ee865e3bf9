"""Import files and folders, all or nothing: survey, read, decide, and only then store."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from musicdb.errors import MusicdbError, Problem
from musicdb.formats.document import display_path
from musicdb.importing.apply import apply
from musicdb.importing.copies import find_copies
from musicdb.importing.families import read_alike
from musicdb.importing.fitting import fit_times
from musicdb.importing.identity import View, conclude, decide
from musicdb.importing.known import Known
from musicdb.importing.names import key_of, stem_of, tidy_id
from musicdb.importing.plan import Found, Plan
from musicdb.importing.predictions import Batch
from musicdb.importing.reading import UNFITTING, UNKNOWN, Reader
from musicdb.importing.report import ImportReport
from musicdb.importing.ruling import Ruling
from musicdb.importing.spool import Spool
from musicdb.importing.summary import describe
from musicdb.importing.survey import Survey
from musicdb.parallel import Progress
from musicdb.store.database import Store

_NO_FORMAT = (
    "this is in no format that musicdb reads; if it holds timed labels or a table, name its "
    "columns with --columns"
)


def import_paths(
    store: Store,
    paths: Sequence[Path],
    options: Mapping[str, Any],
    *,
    strict: bool,
    dry_run: bool,
    progress: Progress | None,
) -> ImportReport:
    """``options`` are for the readers, but for two.

    ``prefix`` starts the ids of new pieces, and ``signature`` is the annotator of new files.
    """
    named = ", ".join(map(display_path, paths[:3])) + (", …" if len(paths) > 3 else "")
    with (
        _within_memory(),
        store.ample_cache(),
        store.change(f"import {named}") as change,
        Spool(store.path) as spool,
        _uncollected(),
    ):
        importer = Importer(store, spool, options, progress)
        report, plan = importer.report, importer.plan(paths)
        last_source = store.highest_id("sources")
        apply(store, plan, spool, report, progress)
        for file in sorted(importer.reader.predicting, key=lambda file: file.place):
            if file.named:
                _save_marked(store, report, file, options)
        if audio := [file for file in plan.found if file.format == "audio"]:
            changed = {file.source.id for file in audio if file.source}
            report.copies = find_copies(store, progress, after=last_source, changed=changed)
        change.outcome = f"{report.added:,} piece(s) added, {report.updated:,} updated"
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
        self.report, self._plan = ImportReport(), Plan()
        pattern = self._options.get("pattern")
        ruling = Ruling(store, self._options.pop("layout", None))
        self.survey = Survey(store, self.report, prefix, pattern, bool(self._options), ruling)
        self.reader = Reader(store, spool, self._options, prefix, ruling, self._signature)
        self._copies: list[Found] = []
        self._spare: list[Found] = []
        self._files = 0

    def plan(self, paths: Sequence[Path]) -> Plan:
        plan, survey = self._plan, self.survey
        known = Known(self._store, plan, survey, self._spool)
        named = list(survey.named(paths))
        survey.ruling.recognise(named)
        self._open(named)
        read_alike(plan.found, self.reader)
        self._open(self._named_audio())
        around = list(survey.surroundings()) if plan.found else []
        missing = survey.unseen() if plan.found or self._spare else []
        has_ties = around and (any(file.stated for file in plan.found) or known.waiting())
        if len(missing) > len(self._copies) or has_ties:
            self._open([*self._spare, *around], spare_too=True)
        else:
            for file in self._spare:
                plan.refused[file] = "second audio file of an annotated piece"
        self._sort_copies()
        copied = known.copies_of(survey.unseen())
        if plan.found or copied:
            known.load_sources([*survey.unseen(), *copied])
            known.load_contents(
                d for f in plan.found for d in (f.digest, f.sound and f.sound.digest)
            )
            trusted = bool(self._options.get("join"))
            view = View(plan, known, self.reader, survey, trusted=trusted)
            decide(view)
            fit_times(view, self._spool)
            conclude(view)
            plan.refused.update(self.reader.failed)
            describe(view, self.report)
        self._account()
        return plan

    def _open(self, files: Iterable[Found], *, spare_too: bool = False) -> None:
        """A file is put by if it is surely a second audio file, or has the content that it had."""
        for file in files:
            if file.format == "audio" and not spare_too and self.survey.is_second_audio(file):
                self._spare.append(file)
            elif self.reader.open(file):
                self._copies.append(file)
            elif file.place in self.survey.companions and file.format != "ann":
                file.named = False
                self._plan.found.append(file)
            elif file.former or self.reader.failed.get(file) != UNKNOWN:
                self._plan.found.append(file)
            if self._progress and _is_readable(file):
                self._files += 1
                self._progress("Importing", self._files, 0)

    def _named_audio(self) -> Iterator[Found]:
        """The audio that rows name is imported with them, wherever it is."""
        for table in [file for file in self._plan.found if file.has_rows]:
            for cell in filter(None, (member.cell for member in table.members)):
                if place := self.survey.locate(table, cell):
                    yield from self.survey.single(*place)

    def _sort_copies(self) -> None:
        """A file with a new stamp and its old content is unchanged, unless others cast doubt.

        It may have swapped places with its like, or have been written anew for other music.
        """
        plan = self._plan
        keys = {key_of(stem_of(file.name)) for file in plan.found} if self._copies else set()
        digests = {file.digest for file in plan.found} if self._copies else set()
        marks = self.survey.marks_of(file.former for file in self._copies)
        for file in self._copies:
            is_itself = marks.get(file.mark) == file.former
            is_doubted = file.mark in marks or file.digest in digests
            if not is_itself and (is_doubted or key_of(stem_of(file.name)) in keys):
                plan.found.append(file)
            else:
                plan.restamped.append(file)
                self.survey.confirm(file.former or 0)
                self.report.unchanged_files += file.named

    def _account(self) -> None:
        """Report what was read, and what was not."""
        report, plan, store = self.report, self._plan, self._store
        for file, why in self.reader.failed.items():
            plan.refused[file] = why
        unfitting: list[Problem] = []
        for file in plan.found:
            if plan.refused.get(file) or not (file.named or file.moved):
                continue
            report.relinked += file.moved
            if file.reading is None:
                report.unchanged_files += not file.moved
                continue
            report.read[file.reading.title] += 1
            report.problems += file.reading.problems
            notes = [Problem(file.shown, text) for text in file.reading.notes]
            (unfitting if UNFITTING in file.reading.notes else report.notes).extend(notes)
        for file, why in plan.refused.items():
            if not (why and file.named):
                continue
            if isinstance(why, Problem):
                report.problems.append(why)
            elif file in self.reader.failed and file.place in self.survey.explicit:
                cause = _NO_FORMAT if why == UNKNOWN else f"it has no labels to import: {why}"
                report.problems.append(Problem(file.shown, cause))
            elif file.place not in self.survey.companions:
                report.skip(file.place, why)
        if unfitting:
            others = f", nor do {len(unfitting) - 1:,} more" if unfitting[1:] else ""
            report.notes.append(Problem(unfitting[0].where, UNFITTING + others))
        if self._signature and report.unchanged_files and not report.read:
            sql = "SELECT 1 FROM sources WHERE json_extract(options, '$.annotator') = ?"
            if not store.one(sql, [self._signature]):
                text = "signed nothing, as a file is signed only when it is first imported"
                report.notes.append(Problem(self._signature, text))
        report.notes[:0] = plan.notes
        report.layouts, report.rules = self.survey.ruling.used()
        for root in self.survey.roots.relinked:
            report.relinked += store.one(
                "SELECT count(*) FROM sources WHERE folder_id = ?", [root.id]
            )


def _save_marked(
    store: Store, report: ImportReport, file: Found, options: Mapping[str, Any]
) -> None:
    """A file's `Predicted.` columns are the predictions of a model that has the file's name."""
    model = stem_of(file.name)
    kept = {name: value for name, value in options.items() if name != "label"}
    Batch(store, report, model, kept, only_marked=True).save([file.path])
    text = f"took its Predicted. columns for the predictions of a model {model!r}"
    report.notes.append(Problem(file.shown, f"{text}; for another name, give --predictions"))


def _is_readable(file: Found) -> bool:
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
