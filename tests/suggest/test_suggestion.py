"""From given scores to fields. How right the scores are is measured by benchmarks/suggest.py."""

import numpy as np
import pytest

from musicdb.suggest.analysis import Analysis
from musicdb.suggest.beats import Pulse
from musicdb.suggest.detectors import TERMS, TIMED, BuiltIn
from musicdb.suggest.key import Key
from musicdb.suggest.suggestion import Suggestion


def suggested(seconds=30, levels=0.1, sung=-7, drummed=-7, **terms):
    scores = np.full((seconds, BuiltIn.columns), -7.0)
    scores[:, 0], scores[:, 1] = sung, drummed
    for term, score in {"music": -0.1, **terms}.items():
        scores[:, len(TIMED) + TERMS.index(term)] = score
    analysis = Analysis(seconds + 0.25, np.ones(seconds) * levels, scores, None, None, None)
    return Suggestion("x", analysis, "built-in")


def said(item, *labels):
    return [(f.label, f.value, *(f.span or ())) for f in item.fields if f.label in labels]


def during(start, end, seconds=30):
    return np.where((np.arange(seconds) >= start) & (np.arange(seconds) < end), 6, -7)


def test_a_family_is_named_by_its_member_only_if_that_is_clear():
    assert said(suggested(keyboards=0, piano=-0.2), "Instruments") == [("Instruments", "piano")]
    unclear = suggested(keyboards=0, piano=-1, organ=-1)
    assert said(unclear, "Instruments") == [("Instruments", "keyboards")]


def test_vocals_and_drums_get_their_times():
    item = suggested(sung=during(4, 14), drummed=during(10, 30))
    assert said(item, "Vocals", "VocalsOn", "Drums", "DrumsOn", "DrumsOff") == [
        ("Vocals", "yes"),
        ("VocalsOn", "sample", 4, 14),
        ("Drums", "set"),
        ("DrumsOff", "sample", 0, 10),
        ("DrumsOn", "sample", 10, 30.25),
    ]


def test_one_stray_second_is_neither_vocals_nor_drums():
    item = suggested(sung=during(4, 5), drummed=during(10, 11))
    assert said(item, "Vocals", "VocalsOn", "Drums", "DrumsOn", "DrumsOff") == [
        ("Vocals", "none"),
        ("DrumsOff", "sample", 0, 30.25),
    ]


def test_a_doubt_is_left_unnamed_but_has_its_probability():
    items = [suggested(sung=odds) for odds in np.arange(-3, 5, 0.1)]
    doubted = [item for item in items if 0.4 < item.probabilities["vocals"] < 0.6]
    assert doubted and not any(said(item, "Vocals", "Instruments") for item in doubted)


def test_a_long_piece_does_not_dilute_what_plays_in_part_of_it():
    whole, part = suggested(guitar=0), suggested(600, guitar=during(100, 130, 600).clip(max=0))
    assert part.probabilities["guitar"] == whole.probabilities["guitar"] > 0.9


def test_pauses_and_noise_say_nothing():
    paused = suggested(levels=np.where(during(10, 20) > 0, 0, 0.1), drummed=6)
    assert ("DrumsOff", "sample", 10, 20) in said(paused, "DrumsOff")
    noise = suggested(music=-4, drummed=6, guitar=0)
    assert noise.fields == [] and not any(noise.probabilities.values())


@pytest.mark.parametrize("is_full", [True, False])
def test_an_analysis_survives_the_cache(is_full):
    found = Pulse(120, 0.5, np.array([0.5, 1]), 0.25), Key(3, 0.75), (1, 2, 0.5)
    analysis = Analysis(2.5, np.ones(2), np.eye(2, 5), *(found if is_full else [None] * 3))
    np.testing.assert_equal(Analysis.of(analysis.packed()), analysis)
