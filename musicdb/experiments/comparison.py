"""Compare runs on the tests that they share, whether they were made together or not."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from musicdb.annotations.vocabulary import describe
from musicdb.context import some
from musicdb.errors import MusicdbError
from musicdb.experiments.results import Comparison, Evaluation, PairedTest
from musicdb.experiments.uncertainty import difference_interval, holm, interval, paired_test
from musicdb.store.experiments.runs import StoredRound
from musicdb.tasks.results import AnyRecord
from musicdb.tasks.scores.table import scoring_of

Warn = Callable[[str], None]
_SAME_TIME = 0.98
"""Curves that cover this share of each other's time differ only at their ends."""


class Run(NamedTuple):
    """An evaluation with the rounds that are stored beside it."""

    result: Evaluation
    rounds: list[StoredRound]

    @property
    def group_of(self) -> dict[str, int]:
        return self.rounds[0].get("groups", {})


def compare(runs: Sequence[Run]) -> Comparison:
    """Runs of one target are tested in pairs, and Holm's correction is for all the tests."""
    warnings: list[str] = []
    runs = _with_distinct_titles(runs)
    results, tests = [run.result for run in runs], []
    by_target = defaultdict(list)
    for at, (result, _) in enumerate(runs):
        by_target[_subject(result), result.task, result.headline].append(at)
    for subject, count in Counter(key[0] for key in by_target).items():
        if count > 1:
            warnings.append(f"runs of {subject} with different tasks or measures are not paired")
    for places in by_target.values():
        if places[1:]:
            shared, group_of = _on_shared_tests([runs[at] for at in places], warnings.append)
            for at, result in zip(places, shared, strict=True):
                results[at] = result
            tests += [_test(*pair, group_of) for pair in combinations(shared, 2)]
    for test, p in zip(tests, holm([test["p"] for test in tests]), strict=True):
        test["p_holm"] = p
    return Comparison(results, tests, warnings)


def _subject(result: Evaluation) -> str:
    """The target, whichever annotator's it is."""
    target = result.settings["target"]
    return target if result.task == "detection" else describe(target.partition("@")[0]).key


def _with_distinct_titles(runs: Sequence[Run]) -> list[Run]:
    """Rows of one name get the settings in which they differ, or else their runs' numbers."""
    alike = defaultdict(list)
    for result, _ in runs:
        alike[_subject(result), result.title].append(result)

    def titled(result: Evaluation) -> Evaluation:
        others = alike[_subject(result), result.title]
        if len(others) == 1:
            return result
        for key in ("target", "vectors", "embedding", "during", "seed", "train"):
            if len({str(other.settings.get(key)) for other in others}) == len(others):
                return replace(result, title=f"{result.title} ({key} {result.settings.get(key)})")
        return replace(result, title=f"{result.title} (run {result.run})")

    return [Run(titled(result), rounds) for result, rounds in runs]


def _on_shared_tests(runs: list[Run], warn: Warn) -> tuple[list[Evaluation], dict[str, int]]:
    """The runs, scored on the pieces that all have tested against the same reference."""
    names = "runs " + ", ".join(str(run.result.run) for run in runs)
    references = _references(runs)
    everywhere = [name for name in references[0] if all(name in own for own in references)]
    if others := sorted({name for own in references for name in own} - {*everywhere}):
        warn(
            f"{names} differ in their pieces; left out {len(others):,} that not all have "
            f"tested: {some(others)}"
        )
    if changed := [name for name in everywhere if len({own[name] for own in references}) > 1]:
        warn(
            f"{names} differ in their reference for {len(changed):,} piece(s), which are left "
            f"out: {some(changed)}"
        )
    if not (shared := {*everywhere} - {*changed}):
        cause = "with the same reference" if everywhere else "in common"
        raise MusicdbError(f"{names} have tested no piece {cause}")
    trained = [run for run in runs if not run.result.settings.get("scored")]
    if len({_division(run) for run in trained}) > 1:
        warn(f"{names} differ in their folds or training pieces, which may explain a difference")
    if trained and len(trained) < len(runs):
        warn(f"{names} include saved predictions, whose model has not learned on the same folds")
    group_of = _common_groups(runs, shared)
    results = [_cut(run.result, shared, group_of) for run in runs]
    seconds = [
        own.scores["seconds"] / _repeats(own)
        for own in results
        if own.number_records and "seconds" in own.scores
    ]
    if seconds and min(seconds) < _SAME_TIME * max(seconds):
        warn(
            f"{names} are scored on different time, from {min(seconds):,.0f} to "
            f"{max(seconds):,.0f} s of the curves, which may explain a difference"
        )
    return results, group_of


def _references(runs: list[Run]) -> list[dict[str, Hashable]]:
    """For each run, what each tested piece was held against."""
    sums = [run.rounds[0].get("checksums", {}).get("annotations", {}) for run in runs]

    def truth(record: Any, checksums: dict[str, str]) -> Hashable:
        if "figures" in record or "curve" in record:  # which do not keep all of their reference
            return checksums.get(record["id"]) if all(sums) else None
        own = record.get("truth", record.get("seconds"))
        own = (
            f"{own:.9g}"
            if isinstance(own, float)
            else sorted(own)
            if isinstance(own, list)
            else own
        )
        return repr((record.get("start"), record.get("end"), own))

    found = []
    for run, checksums in zip(runs, sums, strict=True):
        truths = defaultdict(set)
        for record in run.result.predictions:
            truths[record["id"]].add(truth(record, checksums))
        found.append({name: frozenset(own) for name, own in truths.items()})
    return found  # type: ignore[return-value]


def _division(run: Run) -> Hashable:
    return frozenset((frozenset(own["train"]), frozenset(own["test"])) for own in run.rounds)


def _common_groups(runs: list[Run], ids: set[str]) -> dict[str, int]:
    """Pieces that any of the runs has kept together are drawn together."""
    from scipy.cluster.hierarchy import DisjointSet

    together = DisjointSet(sorted(ids))
    for run in runs:
        firsts: dict[int, str] = {}
        for name in ids & run.group_of.keys():
            together.merge(name, firsts.setdefault(run.group_of[name], name))
    groups = sorted(
        together.subsets(), key=lambda own: (runs[0].group_of.get(min(own), 0), min(own))
    )
    return {name: number for number, own in enumerate(groups) for name in own}


def _cut(result: Evaluation, ids: set[str], group_of: dict[str, int]) -> Evaluation:
    """What was measured on other pieces too is dropped."""
    records = [record for record in result.predictions if record["id"] in ids]
    if len(records) == len(result.predictions):
        return result
    scoring, groups = scoring_of(result.task, result.headline), _groups(records, group_of)
    scores = scoring.scores(records) | {"pieces": len(ids), "artists": len({*groups})}
    if scores.get(result.headline) is None:
        raise MusicdbError(f"the {len(ids)} shared piece(s) are too few for {result.headline}")
    ends = interval(scoring.counts(records), groups, scoring.headline, result.settings["seed"])
    emptied: dict[str, Any] = {"folds": [], "leak": None, "lengths": [], "learning_curve": []}
    return replace(result, scores=scores, interval=ends, predictions=records, **emptied)


def _test(first: Evaluation, second: Evaluation, group_of: dict[str, int]) -> PairedTest:
    from scipy import sparse

    scoring, both = scoring_of(first.task, first.headline), first.predictions + second.predictions
    is_first = np.arange(len(both)) < len(first.predictions)
    # Repeated folds test a piece several times, and it must weigh the same in both runs.
    weights, counts = (
        (is_first / _repeats(first), ~is_first / _repeats(second)),
        scoring.counts(both),
    )
    ours, theirs = (sparse.diags_array(own) @ counts for own in weights)
    pair = ours, theirs, _groups(both, group_of), scoring.headline, first.settings["seed"]
    ends, p = difference_interval(*pair), paired_test(*pair)
    return {
        "first": first.title,
        "second": second.title,
        "target": first.settings["target"],
        "difference": first.score - second.score,
        "interval": ends,
        "p": p,
        "p_holm": p,
    }


def _repeats(result: Evaluation) -> float:
    tests = {(record["id"], record.get("fold")) for record in result.predictions}
    return len(tests) / len({name for name, _ in tests})


def _groups(records: Sequence[AnyRecord], group_of: dict[str, int]) -> list[int]:
    return [group_of[record["id"]] for record in records]
