"""Read found files: their digests, and then their members."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Protocol

from musicdb import limits
from musicdb.annotations.field import Field
from musicdb.annotations.syntax import UNMERGED
from musicdb.errors import AudioError, FormatError, Problem
from musicdb.formats.annotation_files import ann, declared_ids
from musicdb.formats.curves import with_curves
from musicdb.formats.document import Document, Format, NoLabels, Record, sampled_digest
from musicdb.formats.label_tracks.long_tracks import read_long
from musicdb.formats.predictions.names import is_about_prediction, is_marked
from musicdb.formats.registry import FORMATS, is_claimed
from musicdb.formats.rules import FOR_ALL, FOR_TIMES, SKIP, follow_rule, with_words
from musicdb.formats.tags import read_path, read_tags
from musicdb.formats.templates import names_in
from musicdb.formats.text import may_be_text
from musicdb.importing.bulk_reading import PlainFile
from musicdb.importing.layout_files.in_force import LayoutsInForce
from musicdb.importing.names import PathIds, declared_name, split_ending, tidy_id
from musicdb.importing.plan import AudioContent, File, Member, Reading, Role, ScannedFile, enlist
from musicdb.importing.spool import Spool
from musicdb.messages import hinted, option
from musicdb.store.database import Store
from musicdb.store.imports.queries import ImportQueries
from musicdb.store.sources import Source

UNKNOWN = "in no known format"
_UNFITTING = "this does not fit the pattern"

_REMEMBERED = ("id_column", "like")
_NEVER_OURS = set(
    """.md .rst .html .htm .pdf .tex .bib .py .m .r .sh .js .ipynb .toml .ini .cfg .log
    .lrc .srt .pls .nfo .md5 .sfv .svg .rtf .bak .orig .tmp .sha1 .sha256 .crc .url .lock""".split()
)
_AUDIO_START = re.compile(
    rb"RIFF....WAVE|FORM....AIF|fLaC|OggS.{24}(.vorbis|Opus)|ID3[\2-\4]|\.snd\0", re.DOTALL
)


class Proposer(Protocol):
    """Completes the rule of each file before it is read."""

    def document(self, file: ScannedFile, options: dict[str, Any]) -> Document: ...

    def complete_rule(
        self, file: ScannedFile, before: Format | None, document: Document
    ) -> Format | None:
        """The file's format, if it has one. All else goes into the document's options."""


class Reader:
    """``options`` are the user's, and hold for the files that were named.

    ``failed`` has the files that gave nothing, each with its fault or with why it is skipped.
    The files that are ``predicting`` have a `Predicted.` column, which is left out here.
    ``unused`` are the options for which no file has had any use so far.

    The ``signature`` is the annotator of new files only, so that nobody signs another's work by
    importing its folder again.
    """

    def __init__(
        self,
        store: Store,
        spool: Spool,
        options: Mapping[str, Any],
        prefix: str,
        layouts: LayoutsInForce,
        proposer: Proposer,
        signature: str | None = None,
    ) -> None:
        self._store, self._spool, self._options, self._prefix = store, spool, options, prefix
        self._layouts, self._proposer, self._signature = layouts, proposer, signature
        self._queries = ImportQueries(store)
        self.unused = set(options)
        self.predicting: set[ScannedFile] = set()
        self.ids = PathIds(store.folders)
        self.failed: dict[ScannedFile, Problem | str] = {}
        self._pattern_at = cache(store.folders.pattern)

    def needs_no_rule(self, file: ScannedFile) -> bool:
        """Whether it is a new annotation file of which no option and no layout says anything."""
        return file.name.endswith(".ann") and not (file.predecessor or self._merged(file, None))

    def open(self, file: ScannedFile, plain: PlainFile | None = None) -> bool:
        """Digest a file, and parse it unless a stored file has that content or it is ``plain``.

        Returns whether it is the stored file of its path, as that was read.
        """
        if plain and plain.digest not in self._digests:
            file.format, file.digest = ann.FORMAT.name, plain.digest
            file.reading = _plain(ann.FORMAT.title)
            member = self.member(file, "annotation")
            member.spooled = self._spool.add_encoded(plain.lines, plain.data)
            return False
        predecessor = self._predecessor(file)
        try:
            document, options = None, self._merged(file, predecessor)
            if options.get("format") == SKIP:
                self.failed[file] = "left out by the layout"
                return False
            if "misfit" in options:
                raise FormatError(
                    f"its path does not fit the layout's id pattern {options['misfit']!r}"
                )
            if not (file.format or "format" in options or _is_worth_reading(file)):
                if not _AUDIO_START.match(_start(file.path)):
                    self.failed[file] = UNKNOWN
                    return False
                file.format = "audio"
            if file.format == "audio":
                file.digest = sampled_digest(file.place)
            else:
                document = self._proposer.document(file, options)
                file.digest = document.digest
        except (FormatError, OSError) as error:
            self._fail(file, error)
            return False
        if predecessor and self.is_read_as(file, predecessor):
            self.unused -= predecessor.options.keys()
            return True
        if file.digest not in self._digests or (predecessor and predecessor.digest == file.digest):
            self.read(file, predecessor, document)
        else:
            self.unused.clear()  # it is not read yet, so it may have a use for them
        return False

    def is_read_as(self, file: ScannedFile, source: Source) -> bool:
        """Whether reading ``file`` would give what is stored of ``source``."""
        if source.stamp is None or source.digest != file.digest:
            return False
        in_place = str(source.path) == file.place
        options = self._merged(file, source)
        if options.get("layout") != source.options.get("layout"):
            return False
        if source.format == "audio":
            pattern = self._pattern(file, source)
            is_whole = source.outline is not None or source.duration is None
            return is_whole and (not pattern or self._has_path_labels(file, source, pattern))
        if (kind := FORMATS.get(source.format)) is None:  # its plug-in has been removed
            return True
        same = _relevant(options, kind) == _relevant(source.options, kind)
        return same and (in_place or kind.role == "annotation")

    def read(
        self, file: ScannedFile, source: Source | None, document: Document | None = None
    ) -> None:
        """Give a file its members, in place of any it had, with the options of ``source``."""
        _drop_members(file)
        self.failed.pop(file, None)
        try:
            if file.format == "audio":
                self._read_audio(file, source)
            else:
                document = document or self._proposer.document(file, self._merged(file, source))
                self._read_text(file, FORMATS.get(source.format) if source else None, document)
        except (FormatError, OSError) as error:
            self._fail(file, error)
        except MemoryError as error:
            error.__traceback__ = None  # its frames hold what was read
            if document:
                document.memo.clear()
            _drop_members(file)
            self._fail(file, FormatError("there is too little memory to read it; split it"))

    def read_late(self, file: ScannedFile) -> None:
        """Parse a file that is not the stored one of its content, or whose rule has changed."""
        self.read(file, self._predecessor(file))

    def member(self, file: ScannedFile, role: Role, record: Record | None = None) -> Member:
        """A new member of the file, in a draft of its own."""
        if record is None or record.name is None:
            prefix, given = self.prefix_of(file), self._ruled(file, file.source).get("name")
            name = (
                tidy_id(prefix + given) if given else self.ids.of(file.directory, file.name, prefix)
            )
            member = Member(file, role, name)
        else:
            name = tidy_id(f"{self.prefix_of(file)}{declared_name(file.options, record.name)}")
            member = Member(file, "row", name, row=record.name)
        if record is not None:
            member.spooled = self._spool.add(record.fields)
            member.cell = record.audio if record.name or not member.is_declared else None
        return enlist(member)

    def prefix_of(self, file: File) -> str:
        """What starts the ids of the pieces that a file makes."""
        is_named = isinstance(file, ScannedFile) and file.named
        return (self._prefix if is_named else "") or self.ids.prefix(file.directory)

    def _read_text(self, file: ScannedFile, before: Format | None, document: Document) -> None:
        declared = dict(document.options)
        document.keeps_curves = not declared.keys() & {"values", "offset", "tracks"}
        complete_rule = partial(self._proposer.complete_rule, file, before)
        kind: Format | None
        if long := read_long(document, complete_rule):
            kind, document, records = long
        else:
            kind = complete_rule(document)
        if kind is not ann.FORMAT and (line := document.unmerged_line):
            raise FormatError(f"{UNMERGED}; the file was not read", line)
        if kind is None:
            if not _AUDIO_START.match(document.data[:100]):
                self.failed[file] = UNKNOWN
                return
            file.format, file.digest = "audio", sampled_digest(file.place)
            self._read_audio(file, None)
            return
        proposed = _relevant(document.options, kind)
        document.options = dict(proposed)
        is_plain = kind is ann.FORMAT and "annotator" not in document.options
        plain = ann.read_plain(document) if is_plain else None
        if not long:
            records = kind.records(document) if plain is None else []
        if kind.role != "annotation" and _has_predictions(records):
            self.predicting.add(file)
            if not (records := _without_predictions(records)) and not file.predecessor:
                self.failed[file] = ""
                return
        if document.options:
            follow_rule(kind, document, records)
        if kind.role != "annotation" and not document.counted:  # its lines are edited one by one
            for record in records:
                record.fields = with_curves(self._store.definitions.label, record.fields)
        if declared:
            self._note_use(file, declared, _used(document, records))
            if idle := sorted(document.unused & declared.get("layout", {}).keys()):
                document.options["unused"] = idle  # which a written layout leaves out
        hidden: list[Field] = []
        if kind.role == "annotation" and declared_ids.has_declared_ids(document):
            file.stated, hidden = declared_ids.read(document)
        is_empty = plain is None and not any(record.fields or record.name for record in records)
        if is_empty and "format" in declared and document.data.strip() and not document.problems:
            document.notes.append(f"found nothing in it when it was read as a {kind.title}")
        if document.is_western:
            advice = "if that is wrong, give " + option("encoding")
            document.notes.append(hinted("read as Windows-1252", advice))
        title = kind.title + (f" (as {document.read_as})" if document.read_as else "")
        file.format = kind.name
        file.reading = _plain(title)
        if document.options or document.problems or document.notes or hidden:
            options = _as_stored(declared, proposed, document.options)
            file.reading = Reading(
                title, options, document.problems, document.notes, hidden, document.counted
            )
        if plain is not None:
            self.member(file, "annotation").spooled = self._spool.add_plain(plain)
        elif document.problems and not any(record.fields or record.name for record in records):
            if kind.role == "annotation":  # a ruined file takes nothing away, and gives nothing
                self.member(file, "annotation")
            else:
                self.failed[file] = ""
            return
        for record in records:
            self.member(file, "annotation" if kind.role == "annotation" else "timed", record)

    def _read_audio(self, file: ScannedFile, source: Source | None) -> None:
        from musicdb.audio.decode import identify

        path, pattern = file.path, self._pattern(file, source)
        ruled = self._ruled(file, source)
        options = {**ruled, "layout": ruled} if ruled else {}
        options |= {"pattern": pattern} if pattern else {}
        self._note_use(
            file, ruled, {"pattern", "values", "annotator", *["piece"] * ("name" in ruled)}
        )
        try:
            info, digest, outline = identify(path)
        except AudioError as error:
            file.sound = AudioContent(None, None, None)
            file.reading = Reading(
                "audio file", options, (), [str(error).removeprefix(f"{path}: ")]
            )
            self.member(file, "audio", Record())
            return
        named = read_path(path, pattern) if pattern else []
        labels = {field.label for field in named or ()}
        tags = [field for field in read_tags(path, info.duration) if field.label not in labels]
        file.sound = AudioContent(info.duration, digest, outline, info.rate, info.format)
        file.reading = Reading("audio file", options, (), [_UNFITTING] if named is None else ())
        self.member(file, "audio", Record([*with_words(named or [], ruled), *tags]))

    def _has_path_labels(self, file: ScannedFile, source: Source, pattern: str) -> bool:
        """Whether the stored fields are what the pattern makes of the path as it is now."""
        if pattern != source.options.get("pattern") or str(source.path) != file.place:
            return False
        pieces = self._queries.pieces_of([source.id])
        stored = {f.value for piece in pieces for f in self._queries.fields(piece, source.id)}
        named = with_words(read_path(file.path, pattern) or [], source.options)
        return all(field.value in stored for field in named)

    def _pattern(self, file: ScannedFile, source: Source | None) -> str | None:
        pattern: str | None = self._merged(file, source).get("pattern")
        return pattern or self._pattern_at(file.directory)

    def _merged(self, file: ScannedFile, source: Source | None) -> dict[str, Any]:
        """The user's options win over a layout's, and those over what the file remembers."""
        kept, ruled = source.options if source else {}, self._ruled(file, source)
        given = self._options if file.named else {}
        if kept or ruled:
            earlier = kept.get("layout", {})
            kept = {
                k: v
                for k, v in kept.items()
                if k not in ("layout", "guessed") and earlier.get(k) != v
            }
            is_same = earlier == ruled  # then it remembers what the user has put in their place
            kept = (ruled | kept if is_same else kept | ruled) | (
                {"layout": ruled} if ruled else {}
            )
        if "time_unit" in given and "rate" not in ruled:
            kept.pop("rate", None)
        if self._signature and file.named and source is None:
            kept = {"annotator": self._signature, **kept}
        return {**kept, **given}

    def _ruled(self, file: ScannedFile, source: Source | None) -> dict[str, Any]:
        stored = source.options.get("layout") if source else None
        return self._layouts.options(file.directory, file.name, stored)

    def _note_use(self, file: ScannedFile, declared: Mapping[str, Any], used: set[str]) -> None:
        self.unused -= used if file.named else set()
        self._layouts.note_unused(file, declared.keys() - used)

    def _predecessor(self, file: ScannedFile) -> Source | None:
        return self._queries.sources([file.predecessor])[0] if file.predecessor else None

    @cached_property
    def _digests(self) -> set[str]:
        return self._queries.digests()

    def _fail(self, file: ScannedFile, error: FormatError | OSError) -> None:
        if isinstance(error, NoLabels):
            self.failed[file] = str(error)
            return
        self.unused.clear()  # the fault is told, and not that an option went unused
        if isinstance(error, FormatError):
            self.failed[file] = Problem(file.shown, str(error), error.line)
        else:
            self.failed[file] = Problem(file.shown, error.strerror or str(error))


def _has_predictions(records: list[Record]) -> bool:
    return any(map(is_marked, {field.label for record in records for field in record.fields}))


def _without_predictions(records: list[Record]) -> list[Record]:
    """A row that holds nothing else makes no piece."""
    values: dict[str, list[str]] = {}
    for record in records:
        for field in record.fields:
            values.setdefault(field.label, []).append(field.value)
    theirs = {label for label, cells in values.items() if is_about_prediction(label, cells)}
    for record in records:
        record.fields = [field for field in record.fields if field.label not in theirs]
    return [record for record in records if record.fields]


def _drop_members(file: ScannedFile) -> None:
    for member in file.members:
        member.draft.members.remove(member)
    file.members = []


@cache
def _plain(title: str) -> Reading:
    return Reading(title, {})


def _is_worth_reading(file: ScannedFile) -> bool:
    ending = split_ending(file.name)[1]
    if is_claimed(ending) or ending == ".txt" or file.name.lower().endswith(".jams.gz"):
        return True
    if ending in _NEVER_OURS or file.path.stat().st_size > limits.PIECE_FILE_BYTES:
        return False
    return may_be_text(_start(file.path))


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2000)


def _relevant(options: Mapping[str, Any], kind: Format) -> dict[str, Any]:
    has_times = kind.name == "table" or (kind.role == "timed" and kind.name != "value")
    names = (*kind.options, *FOR_ALL, *FOR_TIMES * has_times)
    relevant = {name: options[name] for name in names if name in options}
    if (
        has_times
        and "time_unit" not in names
        and (unit := options.get("layout", {}).get("time_unit"))
    ):
        relevant["stated_unit"] = unit
    return relevant


def _used(document: Document, records: list[Record]) -> set[str]:
    """The options that a reader has had a use for."""
    has_rows = any(record.name is not None for record in records)
    if "piece" in document.options and not (has_rows or "name" in document.options) and records:
        cause = "its rule's `piece` names what its path does not give"
        raise FormatError(f"{cause}: {', '.join(names_in(document.options['piece']))}")
    unused = document.unused | ({"sheet"} if not document.is_archive else set())
    used = document.options.keys() - unused | ({"join"} if has_rows else set())
    return used | ({"time_unit"} if "stated_unit" in used else set())


def _as_stored(
    declared: Mapping[str, Any], proposed: Mapping[str, Any], final: Mapping[str, Any]
) -> dict[str, Any]:
    """What was guessed is kept apart, to be guessed anew when the file changes.

    Only a table's id column is remembered like an option, so that its rows keep their ids.
    """
    guessed = {k: v for k, v in proposed.items() if declared.get(k) != v and k not in _REMEMBERED}
    stored = {k: declared.get(k, v) for k, v in final.items() if k in declared or k not in guessed}
    return stored | ({"guessed": guessed} if guessed else {})
