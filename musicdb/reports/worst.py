"""The pieces that a run did worst on."""

from __future__ import annotations

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple, cast

from musicdb.experiments.results import Evaluation
from musicdb.tasks.results import ActivityRecord, AnyRecord, TagRecord


class Mistaken(NamedTuple):
    """A piece with its figures, which are means over its tests. The first one ranks it."""

    id: str
    figures: dict[str, float]


def worst_pieces(result: Evaluation) -> list[Mistaken]:
    """All that have a mistake, the worst first. Classes have a confusion matrix instead."""
    tests = defaultdict(list)
    for name, figures in _tests(result):
        tests[name].append(figures)
    pieces = [
        Mistaken(name, {key: fmean(test[key] for test in own) for key in own[0]})
        for name, own in tests.items()
    ]
    ranked = sorted(pieces, key=lambda piece: [*piece.figures.values()])
    return [piece for piece in ranked if min(piece.figures.values()) < 1]


def _tests(result: Evaluation) -> list[tuple[str, dict[str, float]]]:
    if records := result.figure_records:
        first = result.headline
        return [(r["id"], {first: r["figures"][first], **r["figures"]}) for r in records]
    if intervals := result.detection_records:
        return [(r["id"], {"intervals right": r["truth"] == r["predicted"]}) for r in intervals]
    return [(r["id"], own) for r in result.predictions if (own := _figures(r))]


def _figures(record: AnyRecord) -> dict[str, float]:
    if "seconds" in record:
        activity = cast(ActivityRecord, record)
        seconds = sum(activity["seconds"].values())
        return {"seconds right": sum(activity["right"].values()) / seconds} if seconds else {}
    if "confidences" in record:
        tags = cast(TagRecord, record)
        truth, predicted = {*tags["truth"]}, {*tags["predicted"]}
        named = len(truth) + len(predicted)
        return {"f1": 2 * len(truth & predicted) / named if named else 1.0}
    return {}
