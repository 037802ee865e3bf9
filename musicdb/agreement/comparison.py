"""Compare the annotators of a target, in the way that suits its values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import combinations, pairwise
from math import comb
from statistics import fmean
from typing import cast

from musicdb.agreement import units as cut
from musicdb.agreement.coefficients import Scale, distances, krippendorff_alpha
from musicdb.agreement.opinions import Opinions
from musicdb.agreement.pairs import pairs_of
from musicdb.agreement.results import Agreement, Dispute, Pair
from musicdb.agreement.units import Item, Unit
from musicdb.annotations.annotators import is_nameless
from musicdb.annotations.fold import fold
from musicdb.annotations.spans import intersect
from musicdb.context import some
from musicdb.errors import MusicdbError, UsageError
from musicdb.messages import hinted, option
from musicdb.store.database import Store
from musicdb.store.pieces import Piece
from musicdb.tasks.mirex import Measure, Unscorable
from musicdb.tasks.scores.mirex import by_key

_MOST_NOTES = 5

_SCALES: dict[str, Scale] = {"class": "nominal", "tags": "nominal", "number": "interval"}

Names = tuple[str, str]


def agree(
    store: Store,
    query: str,
    target: str,
    level: int | None,
    scale: Scale | None,
    task: str | None = None,
    *,
    pieces: Iterable[Piece] | None = None,
) -> Agreement:
    """``pieces`` are compared as they are given, in place of those that the query selects."""
    if scale not in (None, "nominal", "ordinal", "interval"):
        raise UsageError(f"the scale is 'nominal', 'ordinal' or 'interval', not {scale!r}")
    if task and scale:
        raise UsageError("give " + option("task") + " or " + option("scale") + ", not both")
    opinions = Opinions(store, query, target, level, task, pieces)
    scale = scale or _SCALES.get(task or "")
    measure = opinions.measure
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
        result.kind, result.scale, units = (
            "ratings",
            scale or "interval",
            cut.as_ratings(items, numbers),
        )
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
    result.pieces = len({unit.id for unit in units})
    result.pairs = [*pairs_of(units, are_ratings=result.kind == "ratings")]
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
    apart = _distances(units, result)
    result.disputes = [Dispute(id_, d, values_of.get(id_, {})) for id_, d in apart.items() if d]
    return result


def _ratings(opinions: Opinions, items: list[Item], scale: Scale | None) -> dict[str, float] | None:
    """The number of each value, if the label's kind or the ``scale`` makes them ratings."""
    label, kind = opinions.label, opinions.kind
    if scale == "ordinal" and not kind.are_numbers and label.values[:1] and label.values[0]:
        ranks = {fold(value): float(rank) for rank, value in enumerate(label.values[0])}
        given = {value for item in items for own in item.values.values() for value in own}
        if unknown := sorted(value for value in given if fold(value) not in ranks):
            raise UsageError(f"{unknown[0]!r} has no rank among the values of {label.name}")
        return {value: ranks[fold(value)] for value in given}
    if scale == "ordinal" and not kind.are_numbers:
        raise UsageError(
            f"the values of {label.name} have no order; to give them one, list them in order in "
            "its vocabulary"
        )
    if scale == "interval" and not kind.are_numbers:
        raise UsageError(f"the interval scale is for numbers, and {label.name} has other values")
    if not scale and kind.are_numbers and not kind.are_ratings:
        opinions.notes.append(
            hinted("took the numbers for codes", "for ratings, give " + option("scale", "interval"))
        )
    is_interval = scale in ("ordinal", "interval") or (not scale and kind.are_ratings)
    return cut.numbers_of(items, label) if is_interval else None


def _alpha(units: Iterable[Unit], scale: Scale) -> float | None:
    return krippendorff_alpha(((list(unit.values.values()), unit.number) for unit in units), scale)


def _distances(units: Iterable[Unit], result: Agreement) -> dict[str, float]:
    """By piece. A tag that neither of two annotators has given does not bring them closer."""
    sums: dict[str, float] = defaultdict(float)
    compared: Counter[str] = Counter()
    for piece, values, number in units:
        counts, size = Counter(values.values()), len(values)
        if result.kind == "ratings":
            ordered = sorted(cast("Iterable[float]", values.values()))
            apart = sum(
                (b - a) * at * (size - at) for at, (a, b) in enumerate(pairwise(ordered), 1)
            )
        else:
            apart = distances(counts, "nominal") / 2
        if pairs := comb(size, 2) - (comb(counts[False], 2) if result.kind == "tags" else 0):
            sums[piece] += apart * number
            compared[piece] += pairs * number
    return {piece: sums[piece] / number for piece, number in compared.items()}


def _values_by_piece(items: Iterable[Item]) -> dict[str, dict[str, list[str]]]:
    return {item.id: {name: sorted(own) for name, own in item.values.items()} for item in items}


def _by_measure(opinions: Opinions, measure: Measure, scale: Scale | None) -> Agreement | None:
    """None if the measure can read none of the pieces."""
    by_pair: dict[Names, list[Mapping[str, float]]] = defaultdict(list)
    by_piece: dict[str, list[Mapping[str, float]]] = defaultdict(list)
    faults: dict[str, str] = {}
    remarks: dict[str, dict[str, None]] = defaultdict(dict)
    of_values = cache(measure.compare_read)  # many raters give few different keys or tempi
    for piece, each in opinions.pieces:
        readable = {}
        for name, own in each.items():
            try:  # as an estimate, what cannot be read would pass for a disagreement
                if own.fields or not measure.is_of_piece:
                    read = measure.read(own.track, piece.length) if own.track else None
                    readable[name] = own, read, is_nameless(name)
            except Unscorable as error:
                faults.setdefault(piece.id, f"left out {name} in {piece.id}: {error}")
        for (first, ours), (second, theirs) in combinations(readable.items(), 2):
            try:
                if measure.is_of_piece:
                    figures = of_values(ours[1], theirs[1])
                elif both := intersect(ours[0].covered, theirs[0].covered):
                    figures = measure.compare(ours[0].track, theirs[0].track, piece.length, both)
                else:
                    continue
            except Unscorable as error:
                faults.setdefault(piece.id, f"left out {first} in {piece.id}: {error}")
                continue
            if not (ours[2] or theirs[2]):
                by_pair[first, second].append(figures.values)
            by_piece[piece.id].append(figures.values)
            for text in figures.warnings:
                remarks[text][piece.id] = None
    if faults and not by_piece:
        opinions.notes.append(
            f"compared as plain values, since mir_eval's measures {next(iter(faults.values()))}"
        )
        return None
    opinions.notes += list(faults.values())[:_MOST_NOTES]
    if len(faults) > _MOST_NOTES:
        opinions.notes.append(f"and so in {len(faults) - _MOST_NOTES:,} more piece(s)")
    opinions.notes += [
        f"mir_eval, in {len(ids):,} piece(s): {text} {some([*ids])}"
        for text, ids in remarks.items()
    ]
    result = Agreement(opinions.target, "measure", pieces=len(by_piece))
    result.pairs = [
        Pair(names, len(scores), dict.fromkeys(measure.keys) | _means(scores))
        for names, scores in by_pair.items()
    ]
    values_of: dict[str, dict[str, list[str]]] = {}
    if measure.is_of_piece:
        items = cut.items_of(opinions, by_second=False)
        numbers, values_of = _ratings(opinions, items, scale), _values_by_piece(items)
        result.scale = (scale or "interval") if numbers else "nominal"
        units = (
            cut.as_ratings(items, numbers) if numbers else cut.as_classes(items, counts_none=False)
        )
        result.alpha = _alpha(units, result.scale)
    elif scale:
        raise UsageError(f"{opinions.target} has no alpha, so it takes no " + option("scale"))
    # A piece of under five seconds has no f1_after_5s, so that would rank pieces unevenly.
    ranked = {*measure.keys} - {"f1_after_5s"}
    means = {piece: _means(scores) for piece, scores in by_piece.items()}
    apart = {
        piece: 1 - fmean(own[key] for key in ranked & own.keys())
        for piece, own in means.items()
        if ranked & own.keys()
    }
    result.disputes = [
        Dispute(id_, d, values_of.get(id_, {})) for id_, d in apart.items() if d > 1e-9
    ]
    return result


def _means(scores: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {key: fmean(own) for key, own in by_key(scores).items()}
