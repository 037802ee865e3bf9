"""Our figures are mir_eval's, whatever the spelling of the labels."""

import re

import mir_eval
import numpy as np
import pytest

from musicdb import Field
from musicdb.tasks.mirex import Unscorable, measure_for


def points(label, times):
    return [Field(label, "sample", time, time) for time in times]


def spans(label, ends, values):
    return [Field(label, v, a, b) for v, a, b in zip(values, ends, ends[1:], strict=False)]


def intervals(ends):
    return np.column_stack([ends[:-1], ends[1:]]).astype(float)


def snake(figures):
    return {re.sub(r"[^a-z0-9]+", "_", key.lower()): float(value) for key, value in figures.items()}


def assert_has(ours, theirs):
    assert len(theirs) > 2
    assert {key: ours.values[key] for key in snake(theirs)} == pytest.approx(snake(theirs))


def test_beats_and_onsets():
    truth = np.arange(1, 40) / 2
    guess = np.sort(truth[3:] + np.random.default_rng(0).normal(0, 0.06, 36))
    found = measure_for("beat").compare(points("Beat", truth), points("Beat", guess), 20)
    assert_has(found, theirs := mir_eval.beat.evaluate(truth, guess))
    assert found.values["f1"] == pytest.approx(mir_eval.beat.f_measure(truth, guess))
    assert found.values["f1_after_5s"] == theirs["F-measure"]
    found = measure_for("Onset").compare(points("Onset", truth), points("Onset", guess), 20)
    assert_has(found, mir_eval.onset.evaluate(truth, guess))


def test_two_tempi():
    truth = [Field("Tempo", "60", confidence=0.3), Field("Tempo", "120", confidence=0.7)]
    found = measure_for("Tempo").compare(truth, [Field("Tempo", "61")], None)
    assert_has(found, mir_eval.tempo.evaluate(np.array([60, 120]), 0.3, np.array([61, 61])))
    assert (found.values["accuracy"], found.values["accuracy2"]) == (0, 1)


@pytest.mark.parametrize("spelling", ["60 62 65", "C4 D4 F4", "261.6 293.7 349.2"])
def test_notes(spelling):
    ends, own_ends, hertz = [1, 2, 3, 4], [1.02, 2.01, 3.5, 4], mir_eval.util.midi_to_hz
    theirs = mir_eval.transcription.evaluate(
        intervals(ends),
        hertz(np.array([60, 62, 64])),
        intervals(own_ends),
        hertz(np.array([60, 62, 65])),
    )
    truth, guess = (
        spans("Note", ends, ["60", "62", "64"]),
        spans("Note", own_ends, spelling.split()),
    )
    assert_has(found := measure_for("Note").compare(truth, guess, 4), theirs)
    assert (found.values["f1"], found.values["f1_no_offset"]) == pytest.approx((1 / 3, 2 / 3))


@pytest.mark.parametrize(
    ("label", "truth", "guess", "figures"),
    [
        ("Tempo", "100", "103.9 bpm", [1, 1]),
        ("Tempo", "100", "104.5", [0, 0]),
        ("Tempo", "120", "41", [0, 1]),
        ("Tempo", "120", "fast", [0, 0]),
        ("Key", "F# minor", "11A", [1, 1]),
        ("Key", "C major", "G", [0.5, 0]),
        ("Key", "C major", "Am", [0.3, 0]),
        ("Key", "Eb major", "D#:min", [0.2, 0]),
        ("Key", "D dorian", "D:dorian", [1, 1]),
        ("Key", "D dorian", "D lydian", [0.2, 0]),
        ("Key", "D dorian", "A dorian", [0.5, 0]),
        ("Key", "D dorian", "A lydian", [0, 0]),
        ("Key", "A minor", "A aeolian", [1, 1]),
    ],
)
def test_tempo_and_key(label, truth, guess, figures):
    found = measure_for(label).compare([Field(label, truth)], [Field(label, guess)], None)
    assert [*found.values.values()][:2] == figures


@pytest.mark.parametrize("spelling", ["C:maj A:min7 G:7/3 F#:dim", "C Am7 G7/B Gb°"])
def test_chords(spelling):
    ends, own_ends = [0.5, 2, 4, 7, 9], [0, 2.5, 5, 6, 12]
    truth, guess = ["C:maj7", "A:min", "G:7", "N"], ["C:maj", "A:min7", "G:7/3", "F#:dim"]
    theirs = mir_eval.chord.evaluate(intervals(ends), truth, intervals(own_ends), guess)
    ours = measure_for("Chord").compare(
        spans("Chord", ends, truth), spans("Chord", own_ends, spelling.split()), 12
    )
    assert_has(ours, theirs)


def test_segments():
    ends, own_ends = [0, 10, 25, 40, 60], [0, 10.3, 27, 50, 58]
    theirs = mir_eval.segment.evaluate(intervals(ends), [*"ABAC"], intervals(own_ends), [*"xyxx"])
    ours = measure_for("Segment upper").compare(
        spans("Segment", ends, "ABAC"), spans("Segment", own_ends, "xyxx"), 60
    )
    keys = ("F-measure@0.5", "F-measure@3.0", "Pairwise F-measure")
    assert [*ours.values.values()][:3] == pytest.approx([theirs[key] for key in keys])
    assert_has(ours, theirs)


@pytest.mark.parametrize(
    "label", ["Beat", "Onset", "Tempo", "Key", "Chord", "Segment", "Note", "Pitch", "Downbeat"]
)
def test_a_reference_that_cannot_be_read(label):
    with pytest.raises(Unscorable):
        measure_for(label).compare([Field(label, "minor")], [], None)


@pytest.mark.parametrize("seed", range(20))
def test_the_p_score_is_mir_evals(seed):
    rng = np.random.default_rng(seed)
    truth, guess = (np.cumsum(rng.uniform(0.004, 1, rng.integers(20, 60))).round(3) for _ in "ab")
    found = measure_for("Beat").compare(points("Beat", truth), points("Beat", guess), None)
    assert_has(found, mir_eval.beat.evaluate(truth, guess))
