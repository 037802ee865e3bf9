import numpy as np
import pytest
import soundfile

from builders import RATE, write
from musicdb import Field
from musicdb.store.experiments.models import save_predictions


@pytest.fixture
def plucks(collection):
    """Notes on both sides of the join between two chunks, at a low level."""
    starts, time = [0.5, 1.25, 29.99, 30.4, 33.0], np.arange(RATE // 3) / RATE
    samples = np.zeros(34 * RATE)
    for start in starts:
        note = np.sin(2 * np.pi * 330 * np.arange(1, 6)[:, None] * time).sum(axis=0)
        samples[round(start * RATE) :][: len(time)] += 0.01 * note * np.exp(-25 * time)
    write("c/a.ann", "".join(f"Onset= sample @ {start}\n" for start in [*starts, 20]))
    soundfile.write("c/a.wav", samples, RATE)
    soundfile.write("c/silent.wav", np.zeros(RATE), RATE)
    collection.import_files("c")
    return starts


def test_onsets_are_found_scored_and_saved(plucks, cli):
    scores = cli.json("onsets", "--score", "Onset", "--tolerance", 0.03)
    assert (scores["precision"], scores["recall"]) == (1, pytest.approx(5 / 6))
    assert [len(piece["onsets"]) for piece in cli.json("onsets", "--save")["pieces"]] == [5, 0]
    assert cli.ids("has Predicted.Onset") == ["a"]
    assert cli.json("onsets", "--function", "mel", "--score", "Onset")["recall"] >= 5 / 6
    assert cli.json("onsets", "--file", "c/a.wav")["pieces"][0]["onsets"] == pytest.approx(
        plucks, abs=0.03
    )
    cli("onsets", "--score", "Predicted.Onset", status=2)


def test_accepted_predictions_keep_their_origin_and_spare_peoples_labels(collection, cli):
    write("c/bare.ann", "Title= Bare\n")
    write("c/done.ann", "DrumsOff= sample @ 0 - 9\n")
    collection.import_files("c")
    drums = [
        Field("DrumsOn", "sample", 0, 4, confidence=0.9),
        Field("DrumsOff", "sample", 4, 9, confidence=0.6),
    ]
    save_predictions(collection._store, "drums", {"bare": drums, "done": drums})
    for _ in range(2):
        cli("accept", "--min-confidence", 0.8)
    [accepted] = collection.piece("bare").fields("DrumsOn")
    assert (accepted.origin, cli.ids("has DrumsOn")) == ("model:drums", ["bare"])
    collection.write()
    collection.import_files("c")
    assert cli.ids("has DrumsOn@model:drums") == ["bare"]
    cli("accept", "id=done", "--overrule")
    assert sorted(f.span for f in collection.piece("done").annotations) == [(0, 4), (4, 9)]
    cli("undo")
    assert cli("reject", "--label", "DrumsOn").stdout == "Deleted 2 predictions.\n"
    assert (len(cli.ids("has Predicted.DrumsOff")), cli.ids("has DrumsOn")) == (2, ["bare"])


def test_predict_can_accept_at_once(genres, cli):
    genres.train("m", target="Genre")
    genres.unset("Fold=4", "Genre")
    cli("predict", "m", "--accept", "--yes")
    assert cli.ids("Genre@model:m=jazz/blues") == ["jazz6", "jazz7"]


def test_onsets_count_against_each_annotator_and_never_a_model(plucks, collection):
    lines = [
        f"Onset= sample @ {start + shift} # {{annotator: {who}}}\n"
        for who, shift in (("Kim", 0), ("Lee", 0.005), ("model:m", 0.2))
        for start in plucks
    ]
    write("c/a.ann", "".join(lines))
    write("c/silent.ann", lines[-1])
    collection.import_files("c")
    result = collection.onsets(score="Onset")
    assert (result.scores["f1"], len(result.pieces)) == (1, 1)
    assert "accepted prediction: silent" in result.warnings[0]
    assert "several annotators" in result.warnings[1]
