import tracemalloc

import numpy as np
import pytest
from mir_eval.beat import f_measure

from grooves import RATE, clicks, drums, heard, noise, silence, tone
from musicdb.suggest.beats import BeatTracker


def steady(tempo, seconds=20):
    return np.arange(0.5, seconds, 60 / tempo)


@pytest.mark.parametrize(
    ("play", "tempo"),
    [(drums, 84), (drums, 117.5), (drums, 140), (clicks, 50), (clicks, 120), (clicks, 180)],
)
def test_steady_tempo(play, tempo):
    pulse = heard(BeatTracker(), play(steady(tempo)))
    assert pulse.tempo == pytest.approx(tempo, abs=0.3)
    assert f_measure(steady(tempo), pulse.beats, 0.03) > 0.95
    assert 0.7 < pulse.confidence < 1 and 0.7 < pulse.beat_confidence < 1


def test_follows_a_drifting_tempo_and_doubts_its_summary():
    beats = np.cumsum(60 / np.linspace(90, 135, 80))
    pulse = heard(BeatTracker(), drums(beats))
    assert f_measure(beats, pulse.beats) > 0.95
    assert pulse.confidence < 0.5 < pulse.beat_confidence


def test_the_tempo_that_holds_longest_is_named():
    beats = np.cumsum([60 / 130] * 30 + [60 / 96] * 40)
    pulse = heard(BeatTracker(), drums(beats))
    assert f_measure(beats, pulse.beats) > 0.95
    assert pulse.tempo == pytest.approx(96, abs=0.5)


@pytest.mark.parametrize("pause", [silence(9.3), noise(9.3, 0.01), tone(57, 9.3)])
def test_no_beats_before_between_or_after_the_music(pause):
    beats = steady(110, 12)
    music = drums(beats)
    found = heard(BeatTracker(), pause, music, pause, music, pause).beats
    expected = np.concatenate([beats + 9.3, beats + 18.6 + len(music) / RATE])
    assert f_measure(expected, found) > 0.93
    assert np.abs(found[:, None] - expected).min(axis=1).max() < 0.7


@pytest.mark.parametrize(
    "samples",
    [
        silence(0),
        silence(20),
        noise(20),
        tone(69, 20),
        drums(steady(120, 3)),
        clicks(np.sort(np.random.default_rng(1).uniform(0, 30, 100))),
    ],
    ids=["empty", "silence", "noise", "tone", "short", "random clicks"],
)
def test_no_pulse(samples):
    assert heard(BeatTracker(), samples) is None


def test_chunks_and_gain_do_not_show():
    samples = drums(steady(104, 100))
    whole = heard(BeatTracker(), samples, chunk=len(samples))
    for other in heard(BeatTracker(), samples, chunk=1009), heard(BeatTracker(), samples / 10):
        assert other.beats == pytest.approx(whole.beats, abs=1e-3)
        assert other.confidence == pytest.approx(whole.confidence, abs=1e-3)


def test_a_minute_more_takes_little_memory():
    minute = drums(steady(120, 60)).astype(np.float32)

    def peak(minutes):
        tracemalloc.start()
        tracker = BeatTracker()
        for _ in range(minutes):
            tracker.add(minute)
        tracker.result()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    shorter = peak(3)
    assert peak(7) - shorter < 4 * 400_000
