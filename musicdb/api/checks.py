"""Find faults, changed files and duplicate recordings."""

from __future__ import annotations

from typing import TYPE_CHECKING

from musicdb.api.base import Base

if TYPE_CHECKING:
    from musicdb.checking.check import CheckReport
    from musicdb.checking.status import Status
    from musicdb.duplicates.search import Duplicates


class CheckMethods(Base):
    """Checks"""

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
