"""The commands that rest on fingerprints and typical stretches."""

import numpy as np
import pytest
import soundfile

from builders import RATE, melody, write


@pytest.fixture
def twins(collection):
    tune = melody(12, seed=0)
    write("c/a.ann", "Artist= A\nRepresentative= sample @ 0 - 1")
    soundfile.write("c/a.wav", tune, RATE)
    soundfile.write("c/b.ogg", 0.5 * tune[3 * RATE :], RATE)
    soundfile.write("c/c.wav", np.concatenate([np.zeros(6 * RATE), melody(8, seed=1)]), RATE)
    collection.import_files("c")
    return collection


def test_found_duplicates_stay_together_and_are_reported_until_the_audio_changes(twins, cli):
    twins.make_split("before", folds=3)
    [pair] = cli.json("duplicates")
    assert (pair["first"], pair["second"], pair["offset"]) == ("a", "b", pytest.approx(3, abs=0.1))
    assert "the same recording" in cli("split", "check", "before", status=1).stdout
    assert sorted(twins.make_split("after", folds=2).parts.values()) == [["a", "b"], ["c"]]
    entries = len(twins.log())
    twins.duplicates()
    assert len(twins.log()) == entries
    soundfile.write("c/b.ogg", melody(9, seed=2), RATE)
    twins.import_files("c")  # other music under its name is another piece, until it is joined
    assert len(twins.check_split("before")) == 1
    twins.join("b", *set(twins.query().ids()) - {"a", "b", "c"})
    assert twins.check_split("before") == []


def test_auto_chooses_only_where_there_is_no_representative(twins, cli):
    report = cli.json("export", "--auto", "--length", 4, "--save", "--out", "out")
    spans = {e["id"]: (e["start"], e["end"]) for e in report["excerpts"]}
    assert spans["a"] == (0, 1) and spans["c"][0] >= 5.5
    assert spans["c"][1] - spans["c"][0] == pytest.approx(4)
    assert (cli.ids("has Predicted.Representative"), cli.ids("has Representative")) == (
        ["b", "c"],
        ["a"],
    )
