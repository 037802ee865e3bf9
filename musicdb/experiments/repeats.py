"""Whether a repeat gave what its run did, and if not, what has changed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from musicdb.context import some
from musicdb.experiments.comparison import Run
from musicdb.experiments.results import Changes, Evaluation

_ROUNDING = 1e-6
"""Numbers may differ by this much, as they do from one processor to another."""

_WORDING = {
    "annotations": "the annotations of {} have changed",
    "audio": "the audio of {} has changed",
    "excerpts": "other excerpts of {} were analysed",
    "vectors": "the vectors of {} have changed",
    "predictions": "the saved predictions for {} have changed",
    "pieces": "{} took part in only one of the two",
}


def compare_repeat(earlier: Run, later: Run) -> None:
    """Give the later one its ``identical`` and ``changes``, and a warning for each change."""
    (before, _), (now, _) = earlier, later
    now.identical = _agree(_by_test(before), _by_test(now))
    now.changes = changes = Changes()
    ours, theirs = _flat(before.versions), _flat(now.versions)
    if versions := {k: [ours[k], theirs.get(k)] for k in ours if ours[k] != theirs.get(k)}:
        changes["versions"] = versions
    told = [f"{name} was version {old}, and is {new}" for name, (old, new) in versions.items()]
    if not now.identical:
        for kind, ids in _changed_pieces(earlier, later).items():
            changes[kind] = ids  # type: ignore[literal-required]
            told.append(f"{_WORDING[kind].format(f'{len(ids):,} piece(s)')}: {some(ids)}")
        if "checksums" not in earlier.rounds[0]:
            told.append(f"run {before.run} has no checksums, so not every change can be named")
        elif not changes:
            told.append(
                "no annotation, audio, prediction or version has changed; the cause may be the "
                "vocabulary, a taxonomy, a plug-in or the processor"
            )
    now.warnings = [*now.warnings, *told]


def _changed_pieces(earlier: Run, later: Run) -> dict[str, list[str]]:
    ours, theirs = (rounds[0].get("checksums", {}) for _, rounds in (earlier, later))
    if not ours:
        ours, theirs = ({"annotations": _truths(result)} for result, _ in (earlier, later))
    found = {
        kind: [name for name, own in ours[kind].items() if theirs[kind].get(name, own) != own]
        for kind in _WORDING
        if kind in ours and kind in theirs
    }
    found["pieces"] = sorted({*ours.get("annotations", ())} ^ {*theirs.get("annotations", ())})
    return {kind: ids for kind, ids in found.items() if ids}


def _truths(result: Evaluation) -> dict[str, str]:
    return {record["id"]: str(record.get("truth")) for record in result.predictions}


def _by_test(result: Evaluation) -> list[Any]:
    return sorted(result.predictions, key=lambda record: (record.get("fold", ""), record["id"]))


def _agree(earlier: Any, later: Any) -> bool:
    """Figures that only a later version gives do not count."""
    if isinstance(earlier, dict) and isinstance(later, dict):
        return all(key in later and _agree(value, later[key]) for key, value in earlier.items())
    if isinstance(earlier, list | tuple) and isinstance(later, list | tuple):
        return len(earlier) == len(later) and all(map(_agree, earlier, later))
    if isinstance(earlier, float) and isinstance(later, int | float):
        return math.isclose(earlier, later, rel_tol=_ROUNDING, abs_tol=_ROUNDING)
    return bool(earlier == later)


def _flat(versions: Mapping[str, str | dict[str, int]]) -> dict[str, str | int]:
    """With each feature set beside the libraries. Where a model's file lies does not count."""
    flat: dict[str, str | int] = {}
    for name, own in versions.items():
        sets = own.items() if isinstance(own, dict) else [(name, own)]
        flat |= {key.partition(",file=")[0]: version for key, version in sets}
    return flat
