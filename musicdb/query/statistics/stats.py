"""The table that ``stats`` gives: groups of pieces with their counts, durations and means."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from musicdb.annotations.fold import fold, label_key
from musicdb.errors import UsageError
from musicdb.interface.data_frames import frame_of

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(slots=True)
class Tally:
    """One group of pieces. ``values`` names it, with None for pieces that lack a label.

    ``duration`` is the seconds for which the values hold: the pieces' lengths, unless the fields
    have intervals. ``counts`` is the pieces that match each condition, and ``during`` the seconds
    that each time selection covers. ``unannotated`` has the seconds that one could not see, as
    nobody has annotated its labels there. Where values may be predictions, ``predicted`` counts
    the pieces that one of them puts in the group.

    ``mean`` and ``median`` are those of each amount over the pieces that have it, and
    ``pieces_with`` counts these. ``occurrences`` counts the runs of an n-gram.
    """

    values: dict[str, str | None]
    pieces: int = 0
    share: float = 0.0
    duration: float = 0.0
    counts: dict[str, int] = field(default_factory=dict)
    during: dict[str, float] = field(default_factory=dict)
    predicted: int | None = None
    unannotated: dict[str, float] | None = None
    mean: dict[str, float | None] | None = None
    median: dict[str, float | None] | None = None
    pieces_with: dict[str, int] | None = None
    occurrences: float | None = None

    @property
    def during_share(self) -> dict[str, float | None]:
        return {k: s / self.duration if self.duration else None for k, s in self.during.items()}

    @property
    def figures(self) -> dict[str, float | None]:
        """Its numbers, by the names of their columns."""
        found: dict[str, float | None] = {
            "pieces": self.pieces,
            "share": self.share,
            "duration": self.duration,
        }
        if self.occurrences is not None:
            found["occurrences"] = self.occurrences
        found |= self.counts | self.during_share
        for name, own in (
            ("mean", self.mean),
            ("median", self.median),
            ("pieces with", self.pieces_with),
        ):
            found |= {f"{name} {amount}": number for amount, number in (own or {}).items()}
        return found

    def to_json(self) -> dict[str, Any]:
        known = {key: value for key, value in asdict(self).items() if value is not None}
        return {**known, "during_share": self.during_share}


@dataclass(frozen=True, slots=True)
class Stats:
    """A piece with several values counts in each of their groups, but once in ``total``.

    ``bins`` has the width of each of ``by`` that is a ``bin``. ``ngram`` is the one whose values
    are runs of steps, with their length.
    """

    by: list[str]
    groups: list[Tally]
    total: Tally
    bins: dict[str, float] = field(default_factory=dict, repr=False)
    ngram: tuple[str, int] | None = field(default=None, repr=False)

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        groups = [group.to_json() for group in self.groups]
        return {"by": self.by, "groups": groups, "total": self.total.to_json()}

    def to_pandas(self) -> DataFrame:
        """A row a group, with a column for each ``by`` label; without any, the total's row."""
        figures = ["pieces", "share", "duration"]
        names = [f"{name} (label)" if name in figures else name for name in self.by]
        rows = []
        for tally in self.groups if self.by else [self.total]:
            row = tally.to_json()
            values = row.pop("values")
            rows.append({name: values[by] for name, by in zip(names, self.by, strict=True)} | row)
        return frame_of(rows, [*names, *figures])


def column_named(stats: Stats, text: str) -> str:
    """The column that a key of ``sort`` means. ``mean``, or an amount, is the first that fits."""
    columns, asked = [*stats.total.figures, *stats.by], text.strip().strip("+-")
    tests: list[Callable[[str], bool]] = [
        lambda column: fold(column) == fold(asked),
        lambda column: label_key(column) == label_key(asked),
        lambda column: (
            column.startswith(("mean ", "median "))
            and label_key(asked) in map(label_key, column.split(" ", 1))
        ),
    ]
    for column in (column for fits in tests for column in columns if fits(column)):
        return column
    raise UsageError(f"cannot sort by {asked!r}: the columns are {', '.join(columns)}")


def sorted_stats(
    stats: Stats, sort: Sequence[str], limit: int | None, orders: Mapping[str, Callable[[str], Any]]
) -> Stats:
    """Groups with no value come last. ``orders`` has a sort key for the names of each ``by``."""
    groups = stats.groups
    for text in reversed([*sort, *stats.by]):
        column = text if text in stats.by and text not in sort else column_named(stats, text)
        is_downwards = text != column and "-" in (text.strip()[0], text.strip()[-1])
        if column in stats.by and (text in stats.by or column not in stats.total.figures):
            names = (group.values[column] for group in groups)
            keys = [None if name is None else orders[column](name) for name in names]
        else:
            keys = [group.figures[column] for group in groups]
        pairs = list(zip(keys, groups, strict=True))
        known = [pair for pair in pairs if pair[0] is not None]
        known.sort(key=lambda pair: pair[0] or 0, reverse=is_downwards)
        groups = [group for _, group in known] + [group for key, group in pairs if key is None]
    return replace(stats, groups=groups[:limit])
