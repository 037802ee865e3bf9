import tracemalloc

import numpy as np
import pytest

from grooves import cadence, drums, heard, noise, silence, tone
from musicdb.annotations.keys import read_key
from musicdb.suggest.key import KeyFinder, name_of


def test_names_are_read_back_and_usually_spelled():
    for index in range(24):
        assert read_key(name_of(index)) == (index % 12, "minor" if index >= 12 else "major")
    assert (name_of(10), name_of(18)) == ("Bb major", "F# minor")


@pytest.mark.parametrize("index", [0, 3, 10, 14, 18, 21])
@pytest.mark.parametrize("cents", [-40, 0, 35])
def test_cadence_at_any_tuning(index, cents):
    key = heard(KeyFinder(), cadence(index % 12 + cents / 100, index >= 12))
    assert key.index == index
    assert 0.5 < key.confidence < 1


@pytest.mark.parametrize(
    "samples",
    [silence(0), silence(9), noise(9), tone(45, 9), drums(np.arange(30) / 2), cadence(0)[:40_000]],
    ids=["empty", "silence", "noise", "tone", "drums", "short"],
)
def test_no_key(samples):
    assert heard(KeyFinder(), samples) is None


def test_chunks_gain_and_silence_do_not_show():
    samples = cadence(7)
    whole = heard(KeyFinder(), samples)
    assert heard(KeyFinder(), samples, chunk=1009) == pytest.approx(whole)
    assert heard(KeyFinder(), samples / 100) == pytest.approx(whole, abs=1e-3)
    assert heard(KeyFinder(), silence(40), samples, silence(5)) == pytest.approx(whole, abs=0.02)


def test_one_tuned_drum_gives_no_sure_key():
    key = heard(KeyFinder(), drums(np.arange(30) / 2, ring=[187]))
    assert key is None or key.confidence < 0.4


def test_a_long_piece_takes_the_key_of_most_of_it_wherever_it_is_cut():
    parts = [cadence(6)] * 3 + [cadence(2, is_minor=True)] * 14 + [cadence(6)] * 3
    key = heard(KeyFinder(), *parts)
    assert name_of(key.index) == "D minor"
    assert heard(KeyFinder(), *parts, chunk=50_021) == pytest.approx(key, abs=1e-4)


def test_the_bass_tells_relative_keys_apart():
    tune = np.concatenate([tone(pitch, 0.35) for pitch in (72, 74, 76, 79, 76, 74, 72, 69) * 4])
    keys = [heard(KeyFinder(), tune + tone(bass, 12)[: len(tune)]) for bass in (36, 33)]
    assert [name_of(key.index) for key in keys] == ["C major", "A minor"]


def test_asking_does_not_change_the_answer():
    finder, samples = KeyFinder(), np.tile(cadence(7), 4)
    assert heard(finder, samples).index == 7
    assert heard(finder, samples) == pytest.approx(heard(KeyFinder(), samples, samples), abs=1e-4)


def test_memory_does_not_grow():
    finder, samples = KeyFinder(), np.tile(cadence(0), 6).astype(np.float32)
    finder.add(samples)
    tracemalloc.start()
    for _ in range(20):
        finder.add(samples)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 200_000
