"""Propose each file's rule from its content, its surroundings and its family."""

from __future__ import annotations

from collections import Counter
from functools import cache, partial
from typing import Any

from musicdb.errors import Problem
from musicdb.formats.annotation_files import ann
from musicdb.formats.document import Document, Format, NoLabels
from musicdb.formats.guessing.audio_names import AudioNames
from musicdb.formats.guessing.columns import Undecided
from musicdb.formats.guessing.detect import detect, propose
from musicdb.formats.guessing.surroundings import Candidate, Guess, Surroundings
from musicdb.importing.families import by_kind
from musicdb.importing.layout_files.layout import with_lines
from musicdb.importing.plan import Plan, ScannedFile
from musicdb.importing.reading import UNKNOWN, Reader
from musicdb.importing.scanning.scan import Scan
from musicdb.importing.scanning.walk import audio_stems
from musicdb.store.database import Store

UNDECLARED = "not in the layout"
_USUAL_SHARE = 0.75
"""A family that agrees less than this holds several kinds of file."""


class Declared:
    """Proposes nothing. Only an annotation file needs no rule, and a rule needs no format."""

    def document(self, file: ScannedFile, options: dict[str, Any]) -> Candidate:
        return Candidate(file.place, options)

    def complete_rule(
        self, file: ScannedFile, before: Format | None, document: Document
    ) -> Format | None:
        assert isinstance(document, Candidate)
        if document.options.keys() - {"annotator"} or "layout" in document.options:
            return detect(document)
        if document.ending == ".ann" or (document.ending in ann.ENDINGS and before is ann.FORMAT):
            return ann.FORMAT
        raise NoLabels(UNDECLARED)


class Guesser:
    """Proposes whatever a file's rule lacks."""

    def __init__(self, store: Store, scan: Scan) -> None:
        self._store, self._scan = store, scan
        self._guesses: dict[ScannedFile, Guess | None] = {}
        self._like: dict[ScannedFile, Guess] = {}
        self._undecided: dict[ScannedFile, Undecided] = {}
        self._doubtful: set[ScannedFile] = set()
        self._around = cache(self._surroundings)
        self._audio = cache(lambda top, deep: AudioNames(audio_stems(top, deep=deep)))

    def document(self, file: ScannedFile, options: dict[str, Any]) -> Candidate:
        document = Candidate(file.place, options, around=self._around(file.directory))
        if file in self._like:
            document.like = self._like[file]
        elif like := options.get("like"):
            document.like = Guess(tuple(like[0]), like[1], (like[2][0], like[2][1]))
        return document

    def complete_rule(
        self, file: ScannedFile, before: Format | None, document: Document
    ) -> Format | None:
        assert isinstance(document, Candidate)
        kind = detect(document)
        is_ann = before is ann.FORMAT or kind is ann.FORMAT
        if before and "format" not in document.options and (kind is None or is_ann):
            kind = before
        if kind is None or kind is ann.FORMAT:
            return kind
        try:
            propose(kind, document)
        except (Undecided, NoLabels) as error:
            self._guesses[file] = None
            if isinstance(error, Undecided):
                self._undecided[file] = error
            raise
        if document.guess:
            if file in self._like and document.guess != self._guesses.get(file):
                document.options["like"] = self._like[file]
            self._guesses[file] = document.guess
        if document.is_doubtful:
            self._doubtful.add(file)
        return kind

    def read_alike(self, reader: Reader) -> None:
        """Propose for a label track what most of its family got, where it told little itself."""
        for family in by_kind(self._guesses):
            guesses = {file: self._guesses[file] for file in family}
            made = [guess for guess in guesses.values() if guess]
            firm = [guess for guess in made if not guess.is_weak]
            counts = Counter(
                guess._replace(is_weak=False) for guess in (firm if firm[1:] else made)
            )
            for usual, count in counts.most_common(1):
                if usual.shape and count > 1 and count >= counts.total() * _USUAL_SHARE:
                    for file, guess in guesses.items():
                        if not guess or guess._replace(is_weak=False) != usual:
                            self._like[file] = usual
                            reader.read_late(file)

    def leave_unread(self, plan: Plan, reader: Reader) -> None:
        """A file that may be no annotation makes no piece. A family in doubt gets one message."""
        for file in self._doubtful:
            pieces = [member.draft for member in file.members]
            if not any(p.piece or {m.file for m in p.members} - self._doubtful for p in pieces):
                plan.refused[file] = UNKNOWN
        for family in by_kind(file for file in self._undecided if file in reader.failed):
            error = self._undecided[family[0]]
            more = f"in this and {len(family) - 1:,} more like it, " * bool(family[1:])
            rule = {"glob": self._scan.glob_of(family), "columns": error.choices[0]}
            reader.failed |= dict.fromkeys(family, "")
            reader.failed[family[0]] = Problem(
                family[0].shown, with_lines(more + str(error) + "; or", rule)
            )

    def _surroundings(self, directory: str) -> Surroundings:
        root = self._store.folders.root(directory)
        top = str(root.path) if root else None
        listing = partial(self._scan.by_stem, directory)
        return Surroundings(partial(self._audio, top or directory, bool(top)), listing, top)
