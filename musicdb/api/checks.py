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
        """Find mistakes in labels, intervals and files.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        fix
            Make the safe repairs, as one edit.
        decode
            Decode each audio file to its end. Otherwise it is opened and sampled.

        Returns
        -------
        CheckReport
            The ``findings``, and the ``completeness`` of each label.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> collection.check("Artist=Kiln").errors
        0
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
        """Compare the database with its files.

        Returns
        -------
        Status
            Unwritten edits, conflicts, changed and missing files, and labels or audio that have not
            joined.

        Examples
        --------
        >>> collection.status().unwritten
        []
        """
        from musicdb.checking.status import status_of

        return status_of(self._store)

    def duplicates(self, query: str = "", *, save: bool = True) -> Duplicates:
        """Find the pieces that share a recording, by audio fingerprints.

        Parameters
        ----------
        query
            A query that selects the pieces; all by default.
        save
            Store the pairs, so that splits keep them together.

        Returns
        -------
        Duplicates
            The ``pairs``, and the ``problems`` of audio that could not be read.

        Raises
        ------
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> collection.duplicates("Genre=classical and Title~river", save=False).pairs
        []
        """
        from musicdb.duplicates.search import search

        return search(self._context(), query, save=save)
