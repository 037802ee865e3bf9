"""Count pieces, time and amounts into the groups of ``stats``."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from itertools import islice, product, repeat
from statistics import fmean, median
from typing import TYPE_CHECKING, NamedTuple

from musicdb.annotations.annotators import is_predicted
from musicdb.annotations.spans import Span, intersect, total, unite
from musicdb.errors import UsageError
from musicdb.labels.times import holds_until_next
from musicdb.query.coverage import unannotated_time
from musicdb.query.groups import Grouping
from musicdb.query.hints import warn
from musicdb.query.kinds import is_timed
from musicdb.query.outputs.amounts import ngrams_of
from musicdb.query.select import Selection, predicted_counts, rows_of
from musicdb.query.statistics.stats import Stats, Tally, sorted_stats
from musicdb.store.database import Store
from musicdb.store.fields import has_accepted
from musicdb.store.pieces import Piece, with_changes_held

if TYPE_CHECKING:
    from musicdb.query.matches.amounts import Ngram

_Names = tuple[str | None, ...]


@dataclass(frozen=True, slots=True)
class Question:
    """The arguments of ``Collection.stats``."""

    query: str
    by: Sequence[str]
    level: int | None
    count: Sequence[str]
    during: Sequence[str]
    or_predicted: bool
    mean: Sequence[str]
    median: Sequence[str]
    within: str | None
    ngram: int | None
    sort: Sequence[str]
    limit: int | None


class _Membership(NamedTuple):
    """The time for which a piece is in a group, and for an n-gram, how often it occurs."""

    spans: list[Span]
    occurrences: float = 0


def collect_stats(store: Store, question: Question) -> Stats:
    return _Counter(store, question).run()


class _Counter:
    def __init__(self, store: Store, asked: Question) -> None:
        self._store, self._asked = store, asked
        select = partial(Selection, store, or_predicted=asked.or_predicted)
        self._selection = selection = select(asked.query)
        amounts = cache(partial(selection.amounts, within=asked.within))
        self._groupings = [
            Grouping(
                store, text, asked.level, or_predicted=asked.or_predicted, amounts=amounts
            ).require()
            for text in asked.by
        ]
        self._stepped = self._stepped_grouping()
        self._matches = {text: set(select(text).ids()) for text in asked.count}
        self._amounts = {text: amounts(text) for text in (*asked.mean, *asked.median)}
        self._numbers: dict[tuple[int, str], list[float]] = defaultdict(list)
        annotated = [label for g in self._groupings if g.goes_by_fields for label in g.labels]
        self._tells_predicted = bool(annotated) and (
            asked.or_predicted or has_accepted(store, annotated)
        )
        self._times = {text: selection.spans(text) for text in asked.during}
        self._unseen = {
            text: own
            for text in asked.during
            if (own := unannotated_time(rows_of(selection), text))
        }
        self._groups: dict[_Names, Tally] = {}
        self._total = self._new(())

    def run(self) -> Stats:
        asked, selection, groupings = self._asked, self._selection, self._groupings
        within = None if asked.within is None else selection.spans(asked.within)
        ngrams = None
        if self._stepped and self._stepped.subject and asked.ngram:
            ngrams = ngrams_of(
                rows_of(selection), self._stepped.subject, asked.ngram, asked.level, asked.within
            )
        for label, number in predicted_counts(selection).items():
            warn(f"{label} is predicted in {number:,} piece(s)")
        loaded = (g for g in groupings if g is not self._stepped or self._tells_predicted)
        pieces = selection.sketches([label for g in loaded for label in g.labels])
        by_piece = asked.count or asked.during or self._amounts or within or ngrams
        can_merge = not by_piece and all(g.goes_by_fields for g in groupings)
        left_out = 0
        for piece, weight in _merged(pieces) if can_merge else zip(pieces, repeat(1)):
            time = next(within)[1] if within else unite([(0.0, piece.length or 0.0)])
            selected = {text: next(spans)[1] for text, spans in self._times.items()}
            runs = next(ngrams) if ngrams else {}
            if within and not time:
                left_out += 1
            else:
                self._add(piece, weight, time, selected, runs)
        for rest in (within, ngrams, *self._times.values()):
            next(rest or iter(()), None)  # each tells its warnings at its end
        if left_out:
            warn(f"left out {left_out:,} piece(s) with no time in which {asked.within} holds")
        return self._finished()

    def _stepped_grouping(self) -> Grouping | None:
        """The last label over time is the one whose steps make the n-grams."""
        if self._asked.ngram is None:
            return None
        if not 1 <= self._asked.ngram <= 100:
            raise UsageError(f"an n-gram has from 1 to 100 steps, not {self._asked.ngram}")
        for grouping in reversed(self._groupings):
            if grouping.subject and is_timed(self._store, grouping.subject):
                return grouping
        raise UsageError("an n-gram needs a label over time to group by, such as Chord or Segment")

    def _new(self, values: _Names) -> Tally:
        asked = self._asked
        return Tally(
            dict(zip((grouping.name for grouping in self._groupings), values, strict=False)),
            counts=dict.fromkeys(asked.count, 0),
            during=dict.fromkeys(asked.during, 0.0),
            predicted=0 if self._tells_predicted else None,
            unannotated=dict.fromkeys(self._unseen, 0.0) or None,
            occurrences=0 if self._stepped else None,
        )

    def _add(
        self,
        piece: Piece,
        weight: int,
        time: list[Span],
        selected: dict[str, list[Span]],
        runs: dict[str, Ngram],
    ) -> None:
        tallies = [(self._total, _Membership(time, sum(run.occurrences for run in runs.values())))]
        each = [
            {
                name: _Membership(intersect(run.time, time), run.occurrences)
                for name, run in runs.items()
            }
            if grouping is self._stepped
            else self._memberships(grouping, piece, time)
            for grouping in self._groupings
        ]
        for choice in product(*(own.items() for own in each)) if each else ():
            names = tuple(name for name, _ in choice)
            if names not in self._groups:
                self._groups[names] = self._new(names)
            spans = reduce(intersect, (own.spans for _, own in choice))
            tallies.append(
                (self._groups[names], _Membership(spans, sum(own.occurrences for _, own in choice)))
            )
        by_model = self._tells_predicted and any(
            is_predicted(member)
            for grouping in self._groupings
            for member in grouping.fields(piece)
        )
        for tally, (spans, occurrences) in tallies:
            if by_model:
                tally.predicted = (tally.predicted or 0) + weight
            if tally.occurrences is not None:
                tally.occurrences += occurrences
            tally.pieces += weight
            tally.duration += total(spans)
            for text, ids in self._matches.items():
                tally.counts[text] += piece.id in ids
            for text, chosen in selected.items():
                tally.during[text] += total(intersect(spans, chosen))
            for text in (unannotated := tally.unannotated or {}):
                unannotated[text] += total(intersect(spans, self._unseen[text].get(piece.id, [])))
            for text, numbers in self._amounts.items():
                if (number := numbers[piece.id]) is not None:
                    self._numbers[id(tally), text].append(number)

    def _memberships(
        self, grouping: Grouping, piece: Piece, time: list[Span]
    ) -> dict[str | None, _Membership]:
        found: dict[str | None, list[Span]] = defaultdict(list)
        if grouping.label and holds_until_next(grouping.label):
            piece = with_changes_held(self._store, piece)
        for name, member in grouping.memberships(piece):
            found[name] += [member.span] if member and member.span else time
        if self._asked.within is not None:
            found = {name: own for name, own in found.items() if _reach_into(own, time)}
        named = {name: _Membership(intersect(unite(own), time)) for name, own in found.items()}
        return named or {None: _Membership(time)}

    def _finished(self) -> Stats:
        asked, groupings = self._asked, self._groupings
        for tally in (self._total, *self._groups.values()):
            tally.share = tally.pieces / self._total.pieces if self._total.pieces else 0.0
            own = {text: self._numbers[id(tally), text] for text in self._amounts}
            tally.mean = {
                text: fmean(own[text]) if own[text] else None for text in asked.mean
            } or None
            tally.median = {
                text: median(own[text]) if own[text] else None for text in asked.median
            } or None
            tally.pieces_with = {text: len(numbers) for text, numbers in own.items()} or None
        stats = Stats(
            [grouping.name for grouping in groupings],
            [*self._groups.values()],
            self._total,
            {g.name: g.amount.width for g in groupings if g.amount and g.amount.function == "bin"},
            (self._stepped.name, asked.ngram) if self._stepped and asked.ngram else None,
        )
        orders = {g.name: g.order_of_run if g is self._stepped else g.order for g in groupings}
        return sorted_stats(stats, asked.sort, asked.limit, orders)


def _reach_into(spans: list[Span], time: list[Span]) -> bool:
    points = (start for start, end in spans if start == end)
    return bool(intersect(unite(spans), time)) or any(a <= at < b for at in points for a, b in time)


def _merged(pieces: Iterable[Piece]) -> Iterator[tuple[Piece, int]]:
    """Sketches that share their fields as one piece of their summed length, with their number."""
    remaining = iter(pieces)
    while batch := list(islice(remaining, 20_000)):
        alike: dict[int, list[Piece]] = defaultdict(list)
        for piece in batch:
            alike[id(piece.annotations)].append(piece)
        for some in alike.values():
            yield replace(some[0], length=sum(piece.length or 0.0 for piece in some)), len(some)
