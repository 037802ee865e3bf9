"""mir_eval's figures for a reference and an estimate that have been read.

Each function gives all that mir_eval's ``evaluate`` gives for its task. A figure for which the
reference has nothing to compare is left out, where mir_eval would make it zero.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from musicdb.annotations.keys import Key
from musicdb.tasks.mirex.inputs import Tiles, Unscorable

TEMPO_TOLERANCE, BEAT_TOLERANCE, ONSET_TOLERANCE = 0.04, 0.07, 0.05
_MOST_FRAMES = 12_000  # pairwise scores take the square of this in bytes
_PARALLEL_KEY = 0.2


@dataclass(frozen=True, slots=True)
class Figures:
    """``pooled`` has the numerator and the denominator of each figure that adds up over pieces.

    ``warnings`` are mir_eval's.
    """

    values: dict[str, float]
    pooled: dict[str, list[float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def match_events(reference: np.ndarray, estimate: np.ndarray, tolerance: float) -> Figures:
    """Precision, recall and F of events that are matched one to one."""
    from mir_eval import util

    matched = len(util.match_events(reference, estimate, tolerance))
    pooled = _matches(matched, len(estimate), len(reference))
    return Figures({key: part / max(whole, 1) for key, (part, whole) in pooled.items()}, pooled)


def beats(reference: np.ndarray, estimate: np.ndarray) -> Figures:
    """``beat.evaluate`` leaves out the first five seconds, and our first figures do not."""
    from mir_eval import beat

    beat.validate(reference, estimate)
    figures = match_events(reference, estimate, BEAT_TOLERANCE)
    later = beat.trim_beats(reference), beat.trim_beats(estimate)
    if len(later[0]):
        levels = (
            f"{which} Metric Level {how}"
            for which in ("Correct", "Any")
            for how in ("Continuous", "Total")
        )
        theirs = {
            **dict.fromkeys(["f1_after_5s", "F-measure"], beat.f_measure(*later)),
            **dict(zip(["Cemgil", "Cemgil Best Metric Level"], beat.cemgil(*later), strict=True)),
            "Goto": beat.goto(*later),
            "P-score": _p_score(*later),
            **dict(zip(levels, beat.continuity(*later), strict=True)),
            "Information gain": beat.information_gain(*later),
        }
        figures.values.update(_named(theirs))
    return figures


def onsets(
    reference: np.ndarray, estimate: np.ndarray, tolerance: float = ONSET_TOLERANCE
) -> Figures:
    from mir_eval import onset

    onset.validate(reference, estimate)
    figures = match_events(reference, estimate, tolerance)
    figures.values["f_measure"] = figures.values["f1"]
    return figures


def tempi(reference: tuple[float, float, float], estimate: tuple[float, float, float]) -> Figures:
    """The accuracies are of the main tempi. mir_eval's figures are of both, within 8%."""
    from mir_eval import tempo

    truths = [reference[0] * factor for factor in (1, 2, 1 / 2, 3, 1 / 3)]
    hits = [abs(estimate[0] - truth) / truth <= TEMPO_TOLERANCE for truth in truths]
    theirs = tempo.evaluate(np.array(reference[:2]), reference[2], np.array(estimate[:2]))
    return Figures(_named({"accuracy": hits[0], "accuracy2": any(hits), **theirs}))


def keys(reference: Key, estimate: Key | None) -> Figures:
    """mir_eval calls all modes but major and minor "other". Two of those are not one mode here."""
    from mir_eval import key

    def name(own: Key) -> str:
        return own.name if own.mode in ("major", "minor") else f"{own.name.split()[0]} other"

    if estimate is None:
        weighted = 0.0
    elif reference.mode != estimate.mode and all("other" in name(k) for k in (reference, estimate)):
        weighted = _PARALLEL_KEY * (reference.tonic == estimate.tonic)
    else:
        weighted = key.weighted_score(name(reference), name(estimate))
    exact = float(reference == estimate)
    return Figures({"weighted": weighted, "accuracy": exact, "weighted_score": weighted})


def chords(reference: Tiles, estimate: Tiles) -> Figures:
    """Each rule is pooled by the time that it can compare: MIREX's weighted chord symbol recall."""
    from mir_eval import chord, util

    times, labels = reference
    estimate = _within(estimate, times.min(), times.max(), "N")
    figures = Figures(_named(chord.evaluate(times, labels, *estimate)))
    names, codes = np.unique(labels, return_inverse=True)
    seconds = np.bincount(codes, util.intervals_to_durations(times))
    for rule in [name for name in figures.values if not name.endswith("seg")]:
        # Whether a chord can be compared depends on the reference alone.
        if total := float(seconds[getattr(chord, rule)([*names], [*names]) >= 0].sum()):
            figures.pooled[rule] = [figures.values[rule] * total, total]
        else:
            del figures.values[rule]
    if not figures.pooled:
        raise Unscorable("it has no chord that can be compared")
    return figures


def segments(reference: Tiles, estimate: Tiles) -> Figures:
    from mir_eval import segment

    end = reference[0].max()
    frame = max(0.1, end / _MOST_FRAMES)
    theirs = segment.evaluate(*reference, *_within(estimate, 0.0, end, "__T_MIN"), frame_size=frame)
    ours = {
        "boundary_f1": theirs["F-measure@0.5"],
        "boundary_f1_3s": theirs["F-measure@3.0"],
        "pairwise_f1": np.nan_to_num(theirs["Pairwise F-measure"]),
    }
    return Figures(_named(ours | theirs))


def notes(
    reference: tuple[np.ndarray, np.ndarray, bool], estimate: tuple[np.ndarray, np.ndarray, bool]
) -> Figures:
    """If the reference's notes have no ends, so that there is no ``f1``, there are no offsets."""
    from mir_eval import transcription

    options = {} if reference[2] else {"offset_ratio": None}
    figures = Figures(_named(transcription.evaluate(*reference[:2], *estimate[:2], **options)))
    values, sizes = figures.values, (len(estimate[1]), len(reference[1]))
    for ending in ("", "_no_offset") if reference[2] else ("_no_offset",):
        values[f"f1{ending}"] = values[f"f_measure{ending}"]
        pooled = _matches(round(values[f"recall{ending}"] * sizes[1]), *sizes)
        figures.pooled.update({key + ending: parts for key, parts in pooled.items()})
    return figures


def melody(
    reference: tuple[np.ndarray, np.ndarray], estimate: tuple[np.ndarray, np.ndarray]
) -> Figures:
    from mir_eval import melody

    if len(estimate[0]) > 1 and estimate[0][-1] > reference[0][-1] and not estimate[1][-1]:
        estimate = estimate[0][:-1], estimate[1][:-1]  # the silent frame that closes it
    figures, is_voiced = Figures(_named(melody.evaluate(*reference, *estimate))), reference[1] > 0
    undefined = (
        [] if is_voiced.any() else ["voicing_recall", "raw_pitch_accuracy", "raw_chroma_accuracy"]
    )
    for key in undefined + ["voicing_false_alarm"] * bool(is_voiced.all()):
        del figures.values[key]
    return figures


def _p_score(reference: np.ndarray, estimate: np.ndarray) -> float:
    """McKinney's P-score: the pairs of beats within a fifth of a beat, on a grid of 10 ms.

    mir_eval finds the same by correlating whole pulse trains, at a cost of the length squared.
    """
    if min(len(reference), len(estimate)) < 2:
        return 0.0
    first = min(reference[0], estimate[0])
    ours, theirs = (np.unique(np.ceil((own - first) * 100)) for own in (reference, estimate))
    window = np.round(0.2 * np.median(np.diff(ours))) if ours[1:].size else 0
    near = np.searchsorted(theirs, ours + window, "right") - np.searchsorted(theirs, ours - window)
    return float(near.sum() / max(len(reference), len(estimate)))


def _matches(matched: int, found: int, annotated: int) -> dict[str, list[float]]:
    return {
        "f1": [2 * matched, found + annotated],
        "precision": [matched, found],
        "recall": [matched, annotated],
    }


def _within(tiles: Tiles, start: float, end: float, gap: str) -> Tiles:
    """Without those outside this time, of which mir_eval would make intervals of no length."""
    times, labels = tiles
    kept = np.flatnonzero((times[:, 1] > start) & (times[:, 0] < end))
    return (
        (times[kept], [labels[at] for at in kept])
        if len(kept)
        else (np.array([[start, end]]), [gap])
    )


def _named(figures: Mapping[str, float]) -> dict[str, float]:
    """``F-measure@0.5`` becomes ``f_measure_0_5``. What is not finite is left out."""
    return {
        re.sub(r"[^a-z0-9]+", "_", name.lower()): float(value)
        for name, value in figures.items()
        if math.isfinite(value)
    }
