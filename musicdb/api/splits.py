"""Make, check and keep splits and samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.api.base import Base, PathLike, several
from musicdb.errors import MusicdbError
from musicdb.messages import hinted, option
from musicdb.splits import split as splits
from musicdb.splits.groups import DEFAULT_GROUP, Leak
from musicdb.splits.split import DEFAULT_STRATUM, Split
from musicdb.store.experiments import splits as stored

if TYPE_CHECKING:
    from musicdb.splits.credits import JointCredit


class SplitMethods(Base):
    """Splits and samples"""

    def make_split(
        self,
        name: str,
        query: str = "",
        *,
        test: float | None = None,
        valid: float | None = None,
        folds: int | None = None,
        repeats: int = 1,
        stratify: str | Sequence[str] = DEFAULT_STRATUM,
        group: str | Sequence[str] = DEFAULT_GROUP,
        level: int | None = None,
        seed: int = 0,
        overwrite: bool = False,
    ) -> Split:
        """Split pieces into training and test parts or into folds, and store the split.

        Parameters
        ----------
        name
            The split's name. Queries select a part with ``Split.NAME=test``.
        query
            A query that selects the pieces; all by default.
        test
            The share of pieces to test on; 0.3 by default.
        valid
            The share for a third part, for validation.
        folds
            Make so many folds instead.
        repeats
            Draw the split so many times.
        stratify
            Labels or conditions, of whose values each part gets its share.
        group
            Labels whose pieces stay together if they share a value, as duplicate recordings do.
            ``"none"`` names no label.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        seed
            The random seed. The same seed gives the same result.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        Split
            Its ``warnings`` say where it falls short of what was asked.

        Raises
        ------
        MusicdbError
            If another split has the name, and may not be overwritten.

        Examples
        --------
        >>> {part: len(ids) for part, ids in collection.make_split("half", test=0.5).parts.items()}
        {'train': 18, 'test': 18}
        """
        stored.check_name("split", name)
        shares = splits.part_shares(test, valid, folds)
        rules: dict[str, Any] = {"stratify": several(stratify), "group": several(group)}
        rules |= {"level": level, "seed": seed}
        parts, warnings, sizes = splits.draw_split(
            self._store, query, shares, repeats=repeats, **rules
        )
        shares = {part: round(share, 9) for part, share in shares.items()}
        recipe = {"query": query, "shares": shares, **rules, "warnings": warnings}
        self._save_split(name, recipe, parts, overwrite)
        return Split(
            name, parts, recipe, sizes, predicted=stored.accepted_in_tests(self._store, name)
        )

    def sample(
        self,
        name: str,
        query: str = "",
        *,
        size: int,
        balance: str | Sequence[str] = (),
        max_per: Mapping[str, int] | None = None,
        level: int | None = None,
        seed: int = 0,
        overwrite: bool = False,
    ) -> Split:
        """Draw a random sample of pieces, and store it as a split.

        Parameters
        ----------
        name
            The split's name. Queries select the sample with ``Split.NAME=sample``.
        query
            A query that selects the pieces; all by default.
        size
            The number of pieces.
        balance
            Labels, amounts or conditions whose values get equal shares. What one value cannot fill
            goes to the others.
        max_per
            The most pieces for one value of a label, such as ``{"Artist": 1}``.
        level
            The depth in the genre or instrument hierarchy, where 1 is the top.
        seed
            The random seed. The same seed gives the same result.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        Split
            With one part, ``sample``. Its ``warnings`` say if the size or the balance was not
            reached.

        Raises
        ------
        MusicdbError
            If another split has the name, and may not be overwritten.

        Examples
        --------
        >>> len(collection.sample("pilot", size=6, balance="Genre").parts["sample"])
        6
        """
        from musicdb.splits.sample import PART, draw_sample

        stored.check_name("split", name)
        rules: dict[str, Any] = {"size": size, "max_per": dict(max_per or {})}
        rules |= {"level": level, "seed": seed}
        ids, warnings = draw_sample(self._store, query, balance=several(balance), **rules)
        recipe = {"query": query, "shares": {PART: 1.0}, "stratify": several(balance), "group": []}
        self._save_split(name, recipe | rules | {"warnings": warnings}, [{PART: ids}], overwrite)
        return self.split(name)

    def import_split(
        self,
        name: str,
        files: Mapping[str, PathLike] | Sequence[PathLike | tuple[str, PathLike]],
        *,
        overwrite: bool = False,
    ) -> Split:
        """Store a published split, from lists of ids or file names.

        Parameters
        ----------
        name
            The split's name.
        files
            The lists, or a dict of them by part. Otherwise the part stands in a file's ``split``
            column or in its name.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        Split
            Its ``problems`` name the lines that match no piece.

        Raises
        ------
        MusicdbError
            If a list cannot be read, or another split has the name and may not be overwritten.

        Examples
        --------
        >>> lists = collection.export_split("main", "published")
        >>> collection.import_split("copy", lists).parts == collection.split("main").parts
        True
        """
        from musicdb.splits.published import read_lists

        stored.check_name("split", name)
        pairs = files.items() if isinstance(files, Mapping) else files
        lists = [(f[0], Path(f[1])) if isinstance(f, tuple) else (None, Path(f)) for f in pairs]
        parts, problems, notes = read_lists(self._store, lists)
        recipe = {"files": [path.name for _, path in lists]} | (
            {"warnings": notes} if notes else {}
        )
        self._save_split(name, recipe, [parts], overwrite)
        split = self.split(name)
        split.problems = problems
        return split

    def export_split(self, name: str, out: PathLike, *, overwrite: bool = False) -> list[Path]:
        """Write a list of ids for each part of a split.

        Parameters
        ----------
        name
            The split's name.
        out
            The folder to write into.
        overwrite
            Replace what exists under that name.

        Returns
        -------
        list[Path]
            The files that were written.

        Raises
        ------
        MusicdbError
            If there is no such split, or a file exists and may not be overwritten.

        Examples
        --------
        >>> [file.name for file in collection.export_split("main", "lists")]
        ['train.txt', 'test.txt']
        """
        from musicdb.exporting.manifests import write_id_lists

        return write_id_lists(stored.split_parts(self._store, name), Path(out), overwrite)

    def split(self, name: str) -> Split:
        """Get a stored split.

        Parameters
        ----------
        name
            The split's name.

        Returns
        -------
        Split
            With the ids in each of its ``parts``.

        Raises
        ------
        UsageError
            If there is no such split.

        Examples
        --------
        >>> list(collection.split("main").parts)
        ['train', 'test']
        """
        return splits.load_split(self._store, name)

    def splits(self) -> list[str]:
        """List the stored splits.

        Returns
        -------
        list[str]
            Their names.

        Examples
        --------
        >>> collection.splits()
        ['main']
        """
        return stored.split_names(self._store)

    def check_split(self, name: str, group: str | Sequence[str] | None = None) -> list[Leak]:
        """Find the artists, albums, recordings and pieces that are in several parts of a split.

        Parameters
        ----------
        name
            The split's name.
        group
            The labels to go by, in place of the usual ones.

        Returns
        -------
        list[Leak]
            Each shared value, with its pieces in each part.

        Raises
        ------
        UsageError
            If there is no such split.

        Examples
        --------
        >>> collection.check_split("main")
        []
        """
        return splits.find_leaks(self._store, name, None if group is None else several(group))

    def unchecked(self, name: str, group: str | Sequence[str] | None = None) -> dict[str, int]:
        """Count the pieces that ``check_split`` cannot compare.

        Parameters
        ----------
        name, group
            As in ``check_split``.

        Returns
        -------
        dict[str, int]
            For each label, such as ``Artist``, how many of the split's pieces lack it.

        Raises
        ------
        UsageError
            If there is no such split.

        Examples
        --------
        >>> collection.unchecked("main")
        {}
        """
        return splits.find_unchecked(self._store, name, None if group is None else several(group))

    def joint_credits(
        self, name: str, group: str | Sequence[str] | None = None
    ) -> list[JointCredit]:
        """List a split's joint credits, such as ``A & B``, and how each was treated.

        Parameters
        ----------
        name, group
            As in ``check_split``.

        Returns
        -------
        list[JointCredit]
            Each says whether the credit was ``tied`` to a member, and why.

        Raises
        ------
        UsageError
            If there is no such split.

        Examples
        --------
        >>> collection.joint_credits("main")
        []
        """
        return splits.find_joint_credits(
            self._store, name, None if group is None else several(group)
        )

    def drop_split(self, name: str) -> None:
        """Delete a split. ``undo`` brings it back.

        Parameters
        ----------
        name
            The split's name.

        Raises
        ------
        UsageError
            If there is no such split.

        Examples
        --------
        >>> collection.drop_split("main")
        """
        stored.drop_split(self._store, name)

    def _save_split(
        self, name: str, recipe: dict[str, Any], repeats: list[stored.Parts], overwrite: bool
    ) -> None:
        if overwrite or not stored.split_exists(self._store, name):
            stored.save_split(self._store, name, recipe, repeats)
        elif stored.split_parts(self._store, name) != repeats:
            raise MusicdbError(
                hinted(
                    f"another split is called {name!r}",
                    "give " + option("overwrite", True) + " to replace it",
                )
            )
