"""The figures of forced choices (Heittola 2003, 4.3 and 6.1.3). What is undefined is None."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

Figures = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Choice:
    """One answer of a listener. ``model`` is a model's to the same stimulus."""

    listener: int
    group: int
    ms: int
    truth: str
    answer: str
    model: str | None = None


def tallies(choices: Sequence[Choice]) -> np.ndarray:
    """Each listener's right answers and trials, shape ``(listeners, 2)``."""
    marks: dict[int, list[bool]] = defaultdict(list)
    for choice in choices:
        marks[choice.listener].append(choice.answer == choice.truth)
    return np.array([(sum(own), len(own)) for own in marks.values()]).reshape(-1, 2)


def accuracy(choices: Sequence[Choice]) -> Figures:
    """The pooled accuracy, with 95% intervals.

    ``interval`` takes listeners as the sample: Student's t with the variance of a ratio, which for
    equal numbers of trials is that of the mean of their accuracies. Where they show no spread, it
    is ``wilson``, which takes trials as the sample.
    """
    if not choices:
        return {"trials": 0, "accuracy": None, "interval": None, "wilson": None}
    hits, trials = tallies(choices).T
    share, count = float(hits.sum() / trials.sum()), len(hits)
    test = stats.binomtest(int(hits.sum()), int(trials.sum()))
    interval = wilson = [float(end) for end in test.proportion_ci(method="wilson")]
    if np.ptp(hits / trials) > 0:
        error = stats.sem(hits - share * trials) / trials.mean()
        reach = float(stats.t.ppf(0.975, count - 1) * error)
        interval = [max(0.0, share - reach), min(1.0, share + reach)]
    return {"trials": len(choices), "accuracy": share, "interval": interval, "wilson": wilson}


def confusion(choices: Sequence[Choice], classes: Sequence[str]) -> np.ndarray:
    """Counts, with the class presented in the rows and the answer in the columns."""
    index = {name: at for at, name in enumerate(classes)}
    counts = np.zeros((len(classes), len(classes)), int)
    for choice in choices:
        counts[index[choice.truth], index[choice.answer]] += 1
    return counts


def chi_squared(counts: np.ndarray) -> Figures | None:
    """Pearson's test that answers do not depend on what was presented."""
    used = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(used.shape) < 2:
        return None
    statistic, p, freedom, expected = stats.chi2_contingency(used, correction=False)
    return {
        "statistic": float(statistic),
        "df": int(freedom),
        "p": float(p),
        "least_expected": float(expected.min()),
    }


def anova(conditions: Sequence[Sequence[Choice]]) -> Figures | None:
    """One-way ANOVA. An observation is one listener's accuracy in one condition."""
    samples = [np.divide(*tallies(choices).T) for choices in conditions if choices]
    if len(samples) < 2 or not any(np.ptp(sample) > 0 for sample in samples):
        return None
    statistic, p = stats.f_oneway(*samples)
    if statistic < 0:  # equal means, and a rounding error
        statistic, p = 0, 1
    freedom = [len(samples) - 1, sum(map(len, samples)) - len(samples)]
    return {"statistic": float(statistic), "df": freedom, "p": float(p)}


def recognisability(counts: np.ndarray) -> list[float | None]:
    """Each class's hits over the times it was presented plus the times it was answered.

    A hit is in both counts, so the best score is 0.5, as in the thesis's table 4.6.
    """
    appearances = counts.sum(axis=0) + counts.sum(axis=1)
    pairs = zip(counts.diagonal(), appearances, strict=True)
    return [float(hits / times) if times else None for hits, times in pairs]


def agreement(choices: Sequence[Choice]) -> Figures:
    """How often listeners gave the model's answer: ``A`` where it was right, ``B`` where wrong."""
    figures: Figures = {}
    for key, right in (("A", True), ("B", False)):
        same = [c.answer == c.model for c in choices if c.model and (c.model == c.truth) == right]
        figures |= {key: sum(same) / len(same) if same else None, f"{key}_trials": len(same)}
    return figures
