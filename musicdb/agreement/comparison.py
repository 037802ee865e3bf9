"""Compare the annotators of a target, in the way that suits its values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import combinations, filterfalse
from statistics import fmean
from typing import cast

from musicdb.agreement import units as cut
from musicdb.agreement.coefficients import Scale, cohen_kappa, krippendorff_alpha
from musicdb.agreement.opinions import Opinions
from musicdb.agreement.results import Agreement, Dispute, Pair
from musicdb.agreement.units import Item, Unit
from musicdb.annotations.annotators import is_nameless
from musicdb.annotations.spans import intersect
from musicdb.errors import MusicdbError, UsageError
from musicdb.messages import hinted, option
from musicdb.store.database import Store
from musicdb.tasks.mirex import Measure, Unscorable, measure_for

_ONE_VALUED = ("key", "tempo")
_UNRANKED = ("f1_after_5s",)
"""Is 0 for a piece of under five seconds, however well its beats agree."""
_MOST_NOTES, _MOST_GRADES = 5, 101

_SCALES: dict[str, Scale] = {"class": "nominal", "tags": "nominal", "number": "interval"}

Names = tuple[str, str]


def agree(
    store: Store,
    query: str,
    target: str,
    level: int | None,
    scale: Scale | None,
    task: str | None = None,
) -> Agreement:
    if scale not in (None, "nominal", "interval"):
        raise UsageError(f"the scale is 'nominal' or 'interval', not {scale!r}")
    if task and scale:
        raise UsageError("give " + option("task") + " or " + option("scale") + ", not both")
    opinions = Opinions(store, query, target, level, task)
    scale = scale or _SCALES.get(task or "")
    measure = measure_for(opinions.label.name) if opinions.is_whole and not task else None
    # `Key= minor` has no tonic for mir_eval to compare, and is a class like any other.
    result = _by_measure(opinions, measure, scale) if measure else None
    result = result or _by_units(opinions, scale)
    if not result.pieces:
        raise MusicdbError(f"no two annotators gave {opinions.target} for the same piece and time")
    result.pairs.sort(key=lambda pair: [name.casefold() for name in pair.annotators])
    result.disputes.sort(key=lambda dispute: (-round(dispute.distance, 9), dispute.id))
    result.notes = opinions.notes
    result.nameless = sum(is_nameless(name) for own in opinions.pieces for name in own.opinions)
    return result


def _by_units(opinions: Opinions, scale: Scale | None) -> Agreement:
    result = Agreement(opinions.target, "classes", cut.is_timed(opinions), scale="nominal")
    items = cut.items_of(opinions, by_second=result.by_second)
    if numbers := _ratings(opinions, items, scale):
        result.kind, result.scale, units = "ratings", "interval", cut.as_ratings(items, numbers)
    elif opinions.off:
        units = cut.as_presence(items, opinions)
    elif not result.by_second and cut.are_answers(opinions):
        opinions.notes.append("took a confidence of 0 for a no, and a tag with no field as unasked")
        result.kind, units, items = "tags", cut.as_answers(opinions), []
    elif opinions.kind.name == "tags":
        result.kind, units = "tags", cut.as_tags(items)
    else:
        units = cut.as_classes(items, counts_none=result.by_second)
    units = [unit for unit in units if len(unit.values) > 1]
    result.pieces, result.pairs = len({unit.id for unit in units}), _pairs(units, result)
    result.alpha = _alpha(units, result.scale or "nominal")
    if numbers and not scale and all(number.is_integer() for number in numbers.values()):
        nominal = _alpha(units, "nominal")
        if nominal is not None and opinions.label.kind != "number":
            opinions.notes.append(
                hinted(
                    f"took the numbers for ratings (as classes, alpha is {nominal:.3f})",
                    "if they are codes, give " + option("scale", "nominal"),
                )
            )
    if units and any(pair.figures["kappa"] is None for pair in result.pairs):
        opinions.notes.append("there is no kappa where all values are the same, or are continuous")
    values_of = {} if result.by_second else _values_by_piece(items)
    distances = _distances(units, result)
    result.disputes = [Dispute(id_, d, values_of.get(id_, {})) for id_, d in distances.items() if d]
    return result


def _ratings(opinions: Opinions, items: list[Item], scale: Scale | None) -> dict[str, float] | None:
    """The number of each value, if the label's kind or the ``scale`` makes them ratings."""
    label, kind = opinions.label, opinions.kind
    if scale == "interval" and not kind.are_numbers:
        raise UsageError(f"the interval scale is for numbers, and {label.name} has other values")
    if not scale and kind.are_numbers and not kind.are_ratings:
        opinions.notes.append(
            hinted("took the numbers for codes", "for ratings, give " + option("scale", "interval"))
        )
    is_interval = scale == "interval" or (not scale and kind.are_ratings)
    return cut.numbers_of(items, label) if is_interval else None


def _alpha(units: Iterable[Unit], scale: Scale) -> float | None:
    return krippendorff_alpha(((list(unit.values.values()), unit.number) for unit in units), scale)


def _pairs(units: Iterable[Unit], result: Agreement) -> list[Pair]:
    tables: dict[Names, Counter[tuple[Hashable, Hashable]]] = defaultdict(Counter)
    pieces: Counter[Names] = Counter()
    latest: dict[Names, str] = {}
    for piece, values, number in units:
        for names in combinations(filterfalse(is_nameless, values), 2):
            tables[names][values[names[0]], values[names[1]]] += number
            pieces[names] += latest.get(names) != piece
            latest[names] = piece
    pairs = []
    for names, table in tables.items():
        apart = sum(_apart(*values, result) * n for values, n in table.items()) / table.total()
        plain = {"difference": apart} if result.kind == "ratings" else {"observed": 1 - apart}
        is_continuous = result.kind == "ratings" and len({a for a, _ in table}) > _MOST_GRADES
        kappa = None if is_continuous else cohen_kappa(table)
        pairs.append(Pair(names, pieces[names], {"kappa": kappa, **plain}))
    return pairs


def _apart(first: Hashable, second: Hashable, result: Agreement) -> float:
    if result.kind == "ratings":
        return abs(cast(float, first) - cast(float, second))
    return first != second


def _distances(units: Iterable[Unit], result: Agreement) -> dict[str, float]:
    """By piece. A tag that neither of two annotators has given does not bring them closer."""
    sums: dict[str, float] = defaultdict(float)
    compared: Counter[str] = Counter()
    for piece, values, number in units:
        for first, second in combinations(values.values(), 2):
            if result.kind != "tags" or first or second:
                sums[piece] += _apart(first, second, result) * number
                compared[piece] += number
    return {piece: sums[piece] / number for piece, number in compared.items()}


def _values_by_piece(items: Iterable[Item]) -> dict[str, dict[str, list[str]]]:
    return {item.id: {name: sorted(own) for name, own in item.values.items()} for item in items}


def _by_measure(opinions: Opinions, measure: Measure, scale: Scale | None) -> Agreement | None:
    """None if the measure can read none of the pieces."""
    by_pair: dict[Names, list[Mapping[str, float]]] = defaultdict(list)
    by_piece: dict[str, list[Mapping[str, float]]] = defaultdict(list)
    faults: dict[str, str] = {}
    for piece, each in opinions.pieces:
        readable = {}
        for name, own in each.items():
            try:  # as an estimate, what cannot be read would pass for a disagreement
                measure.compare(own.track, own.track, piece.length)
                if own.fields or opinions.label.key not in _ONE_VALUED:
                    readable[name] = own
            except Unscorable as error:
                faults.setdefault(piece.id, f"left out {name} in {piece.id}: {error}")
        for (first, ours), (second, theirs) in combinations(readable.items(), 2):
            if not (both := intersect(ours.covered, theirs.covered)):
                continue
            try:
                figures = measure.compare(ours.track, theirs.track, piece.length, both)
            except Unscorable as error:
                faults.setdefault(piece.id, f"left out {second} in {piece.id}: {error}")
                continue
            if not (is_nameless(first) or is_nameless(second)):
                by_pair[first, second].append(figures)
            by_piece[piece.id].append(figures)
    if faults and not by_piece:
        opinions.notes.append(
            f"compared as plain values, since mir_eval's measures {next(iter(faults.values()))}"
        )
        return None
    opinions.notes += list(faults.values())[:_MOST_NOTES]
    if len(faults) > _MOST_NOTES:
        opinions.notes.append(f"and so in {len(faults) - _MOST_NOTES:,} more piece(s)")
    result = Agreement(opinions.target, "measure", pieces=len(by_piece))
    result.pairs = [
        Pair(names, len(scores), {key: _mean(scores, key) for key in measure.keys})
        for names, scores in by_pair.items()
    ]
    values_of: dict[str, dict[str, list[str]]] = {}
    if opinions.label.key in _ONE_VALUED:
        items = cut.items_of(opinions, by_second=False)
        numbers, values_of = _ratings(opinions, items, scale), _values_by_piece(items)
        result.scale = "interval" if numbers else "nominal"
        units = (
            cut.as_ratings(items, numbers) if numbers else cut.as_classes(items, counts_none=False)
        )
        result.alpha = _alpha(units, result.scale)
    elif scale:
        raise UsageError(f"{opinions.target} has no alpha, so it takes no " + option("scale"))
    ranked = [key for key in measure.keys if key not in _UNRANKED]
    distances = {
        piece: 1 - fmean(_mean(scores, key) for key in ranked) for piece, scores in by_piece.items()
    }
    result.disputes = [
        Dispute(id_, d, values_of.get(id_, {})) for id_, d in distances.items() if d > 1e-9
    ]
    return result


def _mean(scores: Sequence[Mapping[str, float]], key: str) -> float:
    return fmean(figures[key] for figures in scores)
