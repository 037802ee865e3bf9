"""Counts, shares and durations of pieces, by group."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial, reduce
from itertools import islice, product, repeat
from typing import TYPE_CHECKING, Any

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.meaning import natural_order
from musicdb.annotations.spans import Span, intersect, total, unite
from musicdb.frames import frame_of
from musicdb.labels.times import holds_until_next
from musicdb.query.groups import Grouping
from musicdb.query.hints import warn
from musicdb.query.select import Selection, predicted_counts, unannotated_time
from musicdb.store.database import Store
from musicdb.store.fields import has_accepted
from musicdb.store.pieces import Piece, with_changes_held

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
    """

    values: dict[str, str | None]
    pieces: int = 0
    share: float = 0.0
    duration: float = 0.0
    counts: dict[str, int] = field(default_factory=dict)
    during: dict[str, float] = field(default_factory=dict)
    predicted: int | None = None
    unannotated: dict[str, float] | None = None

    def to_json(self) -> dict[str, Any]:
        shares = {k: s / self.duration if self.duration else None for k, s in self.during.items()}
        known = {key: value for key, value in asdict(self).items() if value is not None}
        return {**known, "during_share": shares}


@dataclass(frozen=True, slots=True)
class Stats:
    """A piece with several values counts in each of their groups, but once in ``total``."""

    by: list[str]
    groups: list[Tally]
    total: Tally

    def to_json(self) -> dict[str, Any]:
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


def collect_stats(
    store: Store,
    query: str,
    by: Sequence[str],
    level: int | None,
    count: Sequence[str],
    during: Sequence[str],
    *,
    or_predicted: bool = False,
) -> Stats:
    select = partial(Selection, store, or_predicted=or_predicted)
    selection = select(query)
    groupings = [Grouping(store, text, level, or_predicted=or_predicted).require() for text in by]
    matches = {text: set(select(text).ids()) for text in count}
    annotated = [label for g in groupings if g.goes_by_fields for label in g.labels]
    tells_predicted = bool(annotated) and (or_predicted or has_accepted(store, annotated))
    times = {text: selection.spans(text) for text in during}
    unseen = {text: own for text in during if (own := unannotated_time(selection, text))}
    for label, number in predicted_counts(selection).items():
        warn(f"{label} is predicted in {number:,} piece(s)")
    names = [grouping.name for grouping in groupings]
    groups: dict[tuple[str | None, ...], Tally] = {}

    def new(values: Sequence[str | None]) -> Tally:
        named = dict(zip(names, values, strict=False))
        counts, seconds = dict.fromkeys(count, 0), dict.fromkeys(during, 0.0)
        tally = Tally(
            named, counts=counts, during=seconds, predicted=0 if tells_predicted else None
        )
        return replace(tally, unannotated=dict.fromkeys(unseen, 0.0) or None)

    overall = new(())
    pieces = selection.sketches([label for g in groupings for label in g.labels])
    can_merge = not (count or during) and all(g.goes_by_fields for g in groupings)
    for piece, weight in _merged(pieces) if can_merge else zip(pieces, repeat(1)):
        whole = unite([(0.0, piece.length or 0.0)])
        selected = {text: next(spans)[1] for text, spans in times.items()}
        tallies = [(overall, whole)]
        if groupings:
            for choice in product(*(_times(store, g, piece, whole).items() for g in groupings)):
                key = tuple(name for name, _ in choice)
                if key not in groups:
                    groups[key] = new(key)
                tallies.append((groups[key], reduce(intersect, (spans for _, spans in choice))))
        by_model = tells_predicted and any(
            is_predicted(member) for grouping in groupings for member in grouping.fields(piece)
        )
        for tally, spans in tallies:
            if by_model:
                tally.predicted = (tally.predicted or 0) + weight
            tally.pieces += weight
            tally.duration += total(spans)
            for text, ids in matches.items():
                tally.counts[text] += piece.id in ids
            for text, chosen in selected.items():
                tally.during[text] += total(intersect(spans, chosen))
            for text in (blind := tally.unannotated or {}):
                blind[text] += total(intersect(spans, unseen[text].get(piece.id, [])))
    for tally in (overall, *groups.values()):
        tally.share = tally.pieces / overall.pieces if overall.pieces else 0.0
    labels = [grouping.label for grouping in groupings]
    ordered = sorted(groups, key=lambda key: [*map(natural_order, key, labels)])
    return Stats(names, [groups[key] for key in ordered], overall)


def _merged(pieces: Iterable[Piece]) -> Iterator[tuple[Piece, int]]:
    """Sketches that share their fields as one piece of their summed length, with their number."""
    remaining = iter(pieces)
    while batch := list(islice(remaining, 20_000)):
        alike: dict[int, list[Piece]] = defaultdict(list)
        for piece in batch:
            alike[id(piece.annotations)].append(piece)
        for some in alike.values():
            yield replace(some[0], length=sum(piece.length or 0.0 for piece in some)), len(some)


def _times(
    store: Store, grouping: Grouping, piece: Piece, whole: list[Span]
) -> dict[str | None, list[Span]]:
    """The piece's groups, each with the time for which the piece is in it."""
    found: dict[str | None, list[Span]] = defaultdict(list)
    if grouping.label and holds_until_next(grouping.label):
        piece = with_changes_held(store, piece)
    for name, member in grouping.memberships(piece):
        found[name] += [member.span] if member and member.span else whole
    return {name: intersect(unite(spans), whole) for name, spans in found.items()} or {None: whole}
