"""The pieces that a run did worst on."""

from __future__ import annotations

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple, cast

from musicdb.experiments.results import Evaluation
from musicdb.tasks.mirex import measure_for
from musicdb.tasks.results import ActivityRecord, AnyRecord, TagRecord
from musicdb.tasks.scores.regression import rmse_of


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
    if result.number_records:
        return sorted((p for p in pieces if p.figures["error"]), key=lambda p: -p.figures["error"])
    ranked = sorted(pieces, key=lambda piece: [*piece.figures.values()])
    return [piece for piece in ranked if min(piece.figures.values()) < 1 - 1e-9]


def _tests(result: Evaluation) -> list[tuple[str, dict[str, float]]]:
    if records := result.figure_records:
        measure = measure_for(result.settings["target"].partition("@")[0])
        main = [result.headline, *(measure.keys if measure else ())]
        keys = [key for key in main if all(key in r["figures"] for r in records) or key == main[0]]
        scored = (record for record in records if main[0] in record["figures"])
        return [(r["id"], {key: r["figures"][key] for key in keys}) for r in scored]
    if numbers := result.number_records:
        return [
            (r["id"], {"error": rmse_of(r), "annotated": r["truth"], "predicted": r["predicted"]})
            for r in numbers
        ]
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
