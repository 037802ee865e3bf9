"""What a function may return, and what is stored of it."""

import math

import numpy as np
import pytest

from builders import sound, write
from musicdb import Field, UsageError


@pytest.fixture
def two(collection):
    for name, seconds in (("long", 8), ("short", 7)):
        sound(f"m/{name}.wav", seconds, channels=2)
        beats = "".join(f"Beat= sample @ {time}\n" for time in (5.5, 6, 6.5))
        write(f"m/{name}.ann", f"Tempo= 120\n{beats}")
    collection.import_files("m")
    return collection


def saved(collection, piece="long"):
    return [(f.label, f.value, *(f.span or ())) for f in collection.piece(piece).predictions]


def test_it_gets_mono_float32_at_the_rate(two):
    def describe(samples, rate):
        samples *= 2  # they are its own
        return f"Given= {samples.dtype} {samples.shape[0]} {samples.ndim} {rate}"

    assert two.apply(describe, rate=8000).items[0].value == "float32 64000 1 8000"
    assert two.apply(describe).items[1].value == "float32 112000 1 16000"
    assert saved(two) == []


@pytest.mark.parametrize(
    "result",
    [
        "tempo= 120.1\nBeat= sample @ 0.1\n",
        ["Tempo= 120.1", "", None, "# a comment", "Beat= sample @ 0.1"],
        iter(["Tempo= 120.1", Field("Beat", "", 0.1)]),
        np.array(["Tempo= 120.1", "Beat= sample @ 0.1"]),
        (Field("tempo", np.float32(120.1)), Field("Beat", "sample", np.float32(0.1))),
        [Field("Tempo", np.array([120.1]), confidence=np.nan), Field("Beat", "sample", 0.1, 0.1)],
    ],
)
def test_fields_and_lines_in_any_form(two, result):
    assert two.apply(lambda samples, rate: result, "id=long", save="m").problems == []
    assert saved(two) == [("Tempo", "120.1"), ("Beat", "sample", 0.1, 0.1)]


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        ("Beat 1.5", "there is no `=`"),
        ("Beat= sample @ 2 - 1", "ends before it starts"),
        ("Beat= sample @ -0.01", "Beat= sample @ -0.01"),
        ("Beat= sample @ nan", "Beat= sample @ nan"),
        (Field("Beat", "sample", math.nan), "seconds from 0 up"),
        (Field("Beat", "sample", np.float32(-1)), "seconds from 0 up"),
        (Field("Beat", "sample", "1"), "its start is no number"),
        (Field("Beat", "sample", None, 1), "an end and no start"),
        (Field("Mood", "calm", confidence=3.2), "not from 0 to 1"),
        (Field("", "calm"), "no label"),
        (Field("Mood", np.zeros(3)), "no text and no number"),
        (1.5, "expected a Field"),
    ],
)
def test_a_bad_item_costs_only_itself_and_is_told_again(two, item, cause):
    for _ in range(2):
        [problem] = two.apply(lambda s, r: ["Tempo= 90", item], "id=long", save="m").problems
        assert problem.where == "long" and cause in problem.cause
        assert saved(two) == [("Tempo", "90")]


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (120.0, "returned 120.0, and no list"),
        ({"Tempo": 120}, "and no list"),
        (np.arange(3.0), "(and 2 more faults)"),
        (["Beat= sample @ 5500"], "must be seconds"),
    ],
)
def test_another_kind_of_result_is_a_fault_of_the_piece(two, result, cause):
    found = two.apply(lambda s, r: result, "id=long", save="m")
    assert found.items == [] and cause in found.problems[0].cause


@pytest.mark.parametrize("nothing", [None, [], "", ["Tempo= 120"]])
def test_finding_nothing_counts_in_the_score(two, nothing):
    def beats(samples, rate):
        found = [Field("Beat", "sample", time) for time in (5.5, 6, 6.5)]
        return found if len(samples) == 8 * rate else nothing

    two.apply(beats, save="m")
    scores = two.score(target="Beat", model="m").scores
    assert (scores["f1"], scores["pieces"], scores["missing"]) == (0.5, 2, 0)


def test_a_value_that_is_nan_is_missing(two):
    found = two.apply(lambda s, r: Field("Tempo", 120 if len(s) == 8 * r else np.nan), save="m")
    assert "no finite numbers, in 1 piece(s): short" in found.warnings[0]
    assert two.score(target="Tempo", model="m").scores["missing"] == 1


@pytest.mark.parametrize("unvoiced", [0, -220.0, np.nan, None])
def test_a_pitch_track_is_a_curve_with_gaps(two, unvoiced):
    def pitch(samples, rate):
        for frame in range(3000):
            is_sung = 1000 <= frame < 2000 and len(samples) == 8 * rate
            yield Field("Pitch", 200 + frame / 10 if is_sung else unvoiced, frame / 500)

    assert two.apply(pitch, save="m").warnings == []
    assert (len(saved(two)), saved(two)[0]) == (1000, ("Pitch", "300", 2, 2.002))
    assert saved(two, "short") == [("Pitch", "")]
    [segment] = two.segments(during="Predicted.Pitch>=350")
    assert (segment.id, segment.start, segment.end) == ("long", 3, 4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate": 0}, "from 1 to"),
        ({"save": "a b"}, "a model's name"),
        ({"save": "m", "files": "m/long.wav"}, "a file is no piece"),
        ({"function": lambda samples: []}, r"must take \(samples, rate\)"),
        ({"function": 3}, "a function or a text"),
    ],
)
def test_a_wrong_call(two, options, cause):
    with pytest.raises(UsageError, match=cause):
        two.apply(**{"function": lambda samples, rate: []} | options)
