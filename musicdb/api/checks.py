"""Find faults, changed files and duplicate recordings."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import Base, PathLike

if TYPE_CHECKING:
    from musicdb.bundles.differences import Diff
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

    def diff(self, other: PathLike, query: str = "") -> Diff:
        """Compare the collection with a bundle or another database, by piece and field.

        Parameters
        ----------
        other
            A bundle or a database, which stands for the earlier state. It is only read.
        query
            Compare only the pieces that match this on either side; all by default.

        Returns
        -------
        Diff
            The pieces that were ``added``, ``removed`` and ``changed`` since then.

        Raises
        ------
        MusicdbError
            If ``other`` is neither a bundle nor a database.
        QueryError
            If the query cannot be read.

        Examples
        --------
        >>> report = collection.bundle("Artist=Kiln", out="paper.zip")
        >>> report = collection.add("Artist=Kiln", "Mood= angry")
        >>> [piece.after[0].value for piece in collection.diff("paper.zip").changed]
        ['angry', 'angry', 'angry']
        """
        from musicdb.bundles.differences import compare

        return compare(self._store, Path(other), query)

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
