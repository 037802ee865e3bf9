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
