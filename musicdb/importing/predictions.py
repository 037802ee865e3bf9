"""Import a model's output as saved predictions. It makes no piece, and is never truth."""

from __future__ import annotations

import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from musicdb.annotations.field import Field
from musicdb.annotations.vocabulary import describe
from musicdb.errors import FormatError, Problem
from musicdb.formats.document import NoLabels, display_path
from musicdb.formats.guessing.audio_names import AudioNames
from musicdb.formats.guessing.detect import detect
from musicdb.formats.guessing.surroundings import Candidate, Surroundings
from musicdb.formats.predictions import reader
from musicdb.formats.predictions.output import Output, overruns
from musicdb.importing.lookup import Lookup
from musicdb.importing.names import stem_of
from musicdb.importing.report import ImportReport
from musicdb.importing.scanning.walk import has_audio_ending, list_folder
from musicdb.importing.usage import Usage
from musicdb.messages import abridged, hinted, option
from musicdb.store.database import Store
from musicdb.store.experiments.models import replace_predictions, withdraw_predictions
from musicdb.store.fields import stated_length
from musicdb.store.sources import source_at

_UNKNOWN_LENGTH = 20
_NAMED = 4


def import_predictions(
    store: Store,
    paths: Sequence[Path],
    model: str,
    options: Mapping[str, Any],
    *,
    strict: bool,
    dry_run: bool,
) -> ImportReport:
    """What the files say replaces what ``model`` said before of the same pieces and labels."""
    report = ImportReport()
    with store.change(f"import predictions of {model}") as change:
        files = _without_truth(store, list(_files(paths, report)), report)
        Batch(store, report, model, options).save(files, paths)
        change.outcome = f"{report.predicted:,} piece(s)"
        report.saved = not (dry_run or (strict and report.problems))
        if not report.saved:
            store.roll_back()
    return report


class Batch:
    """The files of one model. With ``only_marked``, just their `Predicted.` columns count."""

    def __init__(
        self,
        store: Store,
        report: ImportReport,
        model: str,
        options: Mapping[str, Any],
        *,
        only_marked: bool = False,
    ) -> None:
        self._store, self._report, self._model = store, report, model
        self._options = {k: v for k, v in options.items() if v and k != "signature"}
        self._only_marked = only_marked
        self._lookup = Lookup(store)
        self._usage = Usage(store, self._lookup)
        self._around = Surroundings(cache(lambda: AudioNames(self._lookup.stems())))

    def save(self, files: Iterable[Path], named: Sequence[Path] = ()) -> None:
        """A file that was ``named`` is at fault if it gives nothing; others are skipped."""
        outputs: list[tuple[Path, Output]] = []
        empty: list[Path] = []
        explicit = {Path(os.path.abspath(path)) for path in named}
        for file in files:
            try:
                found = self._read(file)
            except NoLabels as error:
                if file in explicit:
                    self._fault(file, f"it has no predictions to import: {error}")
                else:
                    self._report.skip(file, str(error))
            except FormatError as error:
                self._fault(file, str(error), error.line)
            else:
                outputs += [(file, output) for output in found]
                empty += [] if found else [file]
        labels = Counter(field.label for _, output in outputs for field in output.fields)
        if label := self._options.get("label") or (len(labels) == 1 and next(iter(labels))):
            outputs += [(file, Output(None, [Field(label, "")], {})) for file in empty]
        else:
            for file in empty:
                self._report.skip(file, "empty")
        self._store_all(outputs)

    def _read(self, file: Path) -> list[Output]:
        """Nothing, if it is empty: the model found nothing in that piece."""
        source = source_at(self._store, file) if self._only_marked else None
        options = {**(source.options if source else {}), **self._options}
        document = Candidate(file, options, around=self._around)
        if not document.data.strip():
            return []
        if (kind := detect(document)) is None:
            raise NoLabels("in no known format")
        outputs = reader.read(self._usage, document, kind, only_marked=self._only_marked)
        if not self._only_marked:  # the ordinary import has told of these
            read_as = f" (as {document.read_as})" if document.read_as else ""
            self._report.read[kind.title + read_as] += 1
            self._report.problems += document.problems
            self._report.notes += [Problem(display_path(file), text) for text in document.notes]
        if not outputs:
            raise NoLabels("no labels")
        return [
            replace(output, row=self._lookup.linked(source.id, output.name)) if source else output
            for output in outputs
        ]

    def _store_all(self, outputs: Sequence[tuple[Path, Output]]) -> None:
        prefix = self._options.get("prefix", "").strip("/")
        names = [
            output.name or f"{file.parent.as_posix()}/{stem_of(file.name)}"
            for file, output in outputs
        ]
        given: dict[tuple[int, str], Path] = {}
        strays: list[tuple[Path, str]] = []
        changed = set()
        for (file, output), rows in zip(outputs, self._lookup.find(names, prefix), strict=True):
            rows = [output.row] if output.row else rows
            shown = output.name or stem_of(file.name)
            if not rows:
                strays.append((file, shown))
            elif rows[1:]:
                ids = " or ".join(self._lookup.name(row) for row in rows[:_NAMED])
                self._fault(file, f"{shown!r} may be {ids}; name the piece by its whole id")
            elif self._store_one(file, output, rows[0], given):
                changed.add(rows[0])
        self._report.predicted += len({row for row, _ in given})
        self._report.updated += 0 if self._only_marked else len(changed)
        if strays:
            some = abridged([name for _, name in strays], _NAMED)
            text = f"left out the predictions for {len(strays):,} name(s) of no piece here: {some}"
            told = self._report.notes if given else self._report.problems
            told.append(Problem(display_path(strays[0][0]), text))

    def _store_one(
        self, file: Path, output: Output, row: int, given: dict[tuple[int, str], Path]
    ) -> bool:
        name, length = self._lookup.name(row), self._lookup.length(row)
        last = max((t for f in output.fields for t in f.span or () if t < math.inf), default=0.0)
        # With no audio and no Length, a piece may go on long after its last annotation.
        if (
            length
            and overruns(last, length)
            and (stated_length(self._store, row) or overruns(last, length * _UNKNOWN_LENGTH))
        ):
            cause = f"its times reach {last:g} s, and {name} lasts {length:g} s"
            self._fault(file, hinted(cause, "if they are not seconds, give " + option("time_unit")))
            return False
        by_key = defaultdict(list)
        for field in output.fields:
            end = max(length or 0.0, field.start or 0.0) if field.end == math.inf else field.end
            by_key[field.key].append(replace(field, end=end))
        is_changed = False
        for key in {describe(label).key for label in output.undecided}:
            if (row, key) not in given:
                is_changed |= withdraw_predictions(self._store, row, self._model, key)
        for key, fields in by_key.items():
            if first := given.get((row, key)):
                cause = f"{display_path(first)} has given {fields[0].label} of {name} already"
                self._fault(file, f"{cause}; import each model's output under its own name")
                continue
            given[row, key] = file
            self._report.fields += len(fields)
            chances = output.probabilities.get(key)
            is_changed |= replace_predictions(self._store, row, self._model, fields, chances)
        return is_changed

    def _fault(self, file: Path, cause: str, line: int | None = None) -> None:
        self._report.problems.append(Problem(display_path(file), cause, line))


def _files(paths: Sequence[Path], report: ImportReport) -> Iterator[Path]:
    waiting, seen = [Path(os.path.abspath(path)) for path in reversed(paths)], set()
    while waiting:
        if (real := os.path.realpath(path := waiting.pop())) in seen:
            continue
        seen.add(real)
        if path.is_dir():
            try:
                entries = [entry for part in list_folder(str(path), report) for entry in part]
            except OSError as error:
                report.problems.append(Problem(display_path(path), error.strerror or str(error)))
                continue
            waiting += [Path(entry.path) for entry in reversed(entries)]
        elif not path.is_file():
            report.problems.append(Problem(display_path(path), "there is no such file or folder"))
        elif has_audio_ending(path.name):
            report.skip(path, "audio")
        else:
            yield path


def _without_truth(store: Store, files: list[Path], report: ImportReport) -> list[Path]:
    """Predictions may lie beside the annotations, which would score perfectly."""
    known = {file for file in files if source_at(store, file)}
    if len(known) < len(files):
        for file in sorted(known):
            report.skip(file, "imported as people's annotations")
        return [file for file in files if file not in known]
    if files:
        text = "this is imported as people's annotations too, so it may be scored against itself"
        report.notes.append(Problem(display_path(files[0]), text))
    return files
