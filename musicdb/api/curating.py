"""Check a collection, and say what its labels and terms mean."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.annotations.taxonomy import Taxonomy
from musicdb.annotations.vocabulary import Label, read_labels
from musicdb.api.base import Base, PathLike
from musicdb.errors import FormatError, MusicdbError, Problem
from musicdb.store.definitions import VOCABULARY

if TYPE_CHECKING:
    from musicdb.checking.check import CheckReport
    from musicdb.checking.status import Status
    from musicdb.duplicates.search import Duplicates


class Curating(Base):
    def check(self, query: str = "", *, fix: bool = False, decode: bool = False) -> CheckReport:
        """Find faults in the matching pieces. ``fix`` makes the safe repairs, as one edit.

        Audio is opened and sampled; with ``decode`` it is read to the end.
        """
        from musicdb.checking.check import check, repair

        def run() -> CheckReport:
            return check(self._store, query, decode=decode, jobs=self.jobs, progress=self.progress)

        report = run()
        if fix and any(finding.repair for finding in report.findings):
            fixed = repair(self._store, query, report.findings)
            report = run()
            report.fixed = fixed
        return report

    def status(self) -> Status:
        """Unwritten edits, conflicts, changed and missing files, and what has not joined."""
        from musicdb.checking.status import status_of

        return status_of(self._store)

    def duplicates(self, query: str = "", *, save: bool = True) -> Duplicates:
        """Find the matching pieces that share a recording. Splits keep saved pairs together."""
        from musicdb.duplicates.search import search

        return search(self._work(), query, save=save)

    def taxonomy(self, name: str) -> str:
        """The ``genre`` or ``instrument`` taxonomy in force, as the text of a taxonomy file."""
        self._store.refresh()
        return self._store.definitions.taxonomy(name).render()

    def load_taxonomy(self, name: str, file: PathLike | None, *, replace: bool = False) -> None:
        """Extend or replace a taxonomy from a file. With no file, restore the built-in one."""
        self._store.definitions.taxonomy(name)
        self._store.define(name, _checked_text(file, Taxonomy), replace=replace)

    def vocabulary(self) -> list[Label]:
        """The known and the declared labels."""
        self._store.refresh()
        return self._store.definitions.labels()

    def load_vocabulary(self, file: PathLike | None) -> None:
        """Declare labels from a TOML file, in place of earlier ones. With no file, drop them."""
        self._store.define(VOCABULARY, _checked_text(file, read_labels), replace=True)


def _checked_text(file: PathLike | None, read: Callable[[str], object]) -> str | None:
    from musicdb.formats.document import Document

    if file is None:
        return None
    try:
        text = "\n".join(Document(Path(file)).lines)
        read(text)
    except FormatError as error:
        raise MusicdbError(str(Problem(str(file), str(error), error.line))) from None
    return text
