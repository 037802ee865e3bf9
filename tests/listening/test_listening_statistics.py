"""Each figure against its textbook formula, or a table of the thesis."""

import math

import numpy as np
import pytest

from musicdb.listening import statistics
from musicdb.listening.statistics import Choice

TABLE_4_3 = np.array(
    [
        [88, 3, 0, 5, 3, 2],
        [3, 49, 5, 10, 15, 19],
        [1, 6, 66, 5, 13, 10],
        [7, 5, 1, 49, 28, 11],
        [4, 14, 3, 12, 57, 11],
        [2, 10, 14, 19, 25, 31],
    ]
)


def scoring(*hits):
    """Listeners with so many right of ten."""
    return [
        Choice(n, 1, 250, "a", "ab"[at >= own]) for n, own in enumerate(hits) for at in range(10)
    ]


def test_the_interval_over_listeners():
    reach = 4.302653 * 0.1 / math.sqrt(3)  # Student's t at two degrees of freedom
    assert statistics.accuracy(scoring(5, 6, 7))["interval"] == pytest.approx(
        [0.6 - reach, 0.6 + reach]
    )


@pytest.mark.parametrize("hits", [(8,), (10, 10)])
def test_without_spread_the_interval_is_wilsons(hits):
    n, p, z = 10 * len(hits), hits[0] / 10, 1.959964
    reach = z * math.sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    ends = [(p + z**2 / (2 * n) + sign * reach) / (1 + z**2 / n) for sign in (-1, 1)]
    assert statistics.accuracy(scoring(*hits))["interval"] == pytest.approx(ends)


def test_chi_squared():
    test = statistics.chi_squared(np.array([[8, 2, 0], [3, 7, 0], [0, 0, 0]]))
    statistic = 20 * (8 * 7 - 2 * 3) ** 2 / (10 * 10 * 11 * 9)
    p = math.erfc(math.sqrt(statistic / 2))
    assert test == pytest.approx({"statistic": statistic, "df": 1, "p": p, "least_expected": 4.5})
    assert statistics.chi_squared(np.array([[4, 0], [4, 0]])) is None


def test_the_thesis_figures_follow_from_its_rounded_matrix():
    assert statistics.chi_squared(2 * TABLE_4_3)["statistic"] == pytest.approx(1733, rel=0.02)
    table_4_6 = [0.43, 0.26, 0.35, 0.25, 0.24, 0.17]
    assert statistics.recognisability(TABLE_4_3) == pytest.approx(table_4_6, abs=0.01)


def test_anova():
    test = statistics.anova([scoring(1, 2, 3), scoring(2, 3, 4), scoring(6, 7, 8), []])
    between, within = 3 * (2**2 + 1**2 + 3**2) / 2, 6 / 6
    assert (test["statistic"], test["df"]) == (pytest.approx(between / within), [2, 6])
    assert test["p"] == pytest.approx((1 + 2 * 21 / 6) ** -3)  # exact for two degrees of freedom
    assert statistics.anova([scoring(1), scoring(2)]) is None
    assert statistics.anova([scoring(5, 5), scoring(5, 5)]) is None
    assert statistics.anova([scoring(1, 7, 3), scoring(3, 1, 7)])["p"] == pytest.approx(1)


def test_agreement_needs_the_same_answer():
    pairs = ["aa", "aa", "ba", "bb", "cb", "ab", "ac"]
    choices = [Choice(1, 1, 250, "a", *pair) for pair in [*pairs, "a"]]
    assert statistics.agreement(choices) == {"A": 2 / 3, "A_trials": 3, "B": 1 / 4, "B_trials": 4}
