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
from musicdb.store import splits as stored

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
        """Split the matching pieces into train and ``test`` (default 0.3), or into ``folds``.

        Each part gets its share of each value of the ``stratify`` labels or conditions. Pieces
        that share a value of a ``group`` label, or their recording, stay in one part.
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
        """Draw pieces at random, and keep them as a split with the one part ``sample``.

        Parameters
        ----------
        name
            What to call it. ``Split.NAME=sample`` then selects its pieces.
        query
            The pieces that may be drawn; all by default.
        size
            How many to draw.
        balance
            Labels, amounts or conditions whose values get as many pieces each. What one value
            cannot fill goes to the others.
        max_per
            The most pieces for one value of a label, such as ``{"Artist": 1}``.
        level
            The depth in the genre hierarchy at which to balance.
        seed
            Drawing again with this seed gives these pieces again.
        overwrite
            Replace another split of this name.

        Returns
        -------
        Split
            Its ``warnings`` say why the size or the balance was not reached, if it was not.

        Examples
        --------
        >>> collection.sample("pilot", size=42, balance="Genre", max_per={"Artist": 1})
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
        """Store a published split from lists of ids or file names.

        A file's part is given with it, or stands in its ``split`` column, or in its name.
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
        """Write a list of ids for each part into the folder ``out``, and return the files."""
        from musicdb.exporting.manifests import write_id_lists

        return write_id_lists(stored.split_parts(self._store, name), Path(out), overwrite)

    def split(self, name: str) -> Split:
        """A stored split."""
        return splits.load_split(self._store, name)

    def splits(self) -> list[str]:
        """The names of the stored splits."""
        return stored.split_names(self._store)

    def check_split(self, name: str, group: str | Sequence[str] | None = None) -> list[Leak]:
        """Every artist, album, ``group`` value, recording or piece that is in several parts."""
        return splits.find_leaks(self._store, name, None if group is None else several(group))

    def unchecked(self, name: str, group: str | Sequence[str] | None = None) -> dict[str, int]:
        """Say what ``check_split`` cannot see.

        Parameters
        ----------
        name
            The split.
        group
            The labels to go by, as for ``check_split``.

        Returns
        -------
        dict[str, int]
            For each label, such as ``Artist``, how many of the split's pieces lack it.
        """
        return splits.find_unchecked(self._store, name, None if group is None else several(group))

    def joint_credits(
        self, name: str, group: str | Sequence[str] | None = None
    ) -> list[JointCredit]:
        """The credits of a split, such as ``A & B``, that were tied to a member or kept whole."""
        return splits.find_joint_credits(
            self._store, name, None if group is None else several(group)
        )

    def drop_split(self, name: str) -> None:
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
