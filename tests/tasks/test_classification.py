import json
import shutil

import numpy as np
import pytest
import soundfile

from builders import RATE, sound, write
from musicdb import MusicdbError, UsageError
from musicdb.tasks.metrics import class_scores


def test_scores_on_a_known_case():
    scores = class_scores(list("aaab"), list("aacb"), list("abc"))
    assert scores["confusion"] == [[2, 0, 1], [0, 1, 0], [0, 0, 0]]
    assert (scores["accuracy"], scores["chance"], scores["majority"]) == (0.75, 0.5, 0.75)
    assert scores["balanced_accuracy"] == pytest.approx(5 / 6)
    assert scores["f1"] == pytest.approx(0.9)


def test_evaluate_pools_the_folds(genres, cli):
    result = cli.json("evaluate", "--target", "Genre", "--folds-by", "Fold")
    assert result["classes"] == ["classical", "jazz/blues", "rock/pop"]
    assert result["balanced_accuracy"] > 0.9
    assert (
        np.sum([fold["confusion"] for fold in result["folds"]], axis=0).tolist()
        == result["confusion"]
    )
    assert np.sum(result["confusion"]) == 24
    printed = cli("evaluate", "--target", "Genre", "--level", "2", "--folds-by", "Fold").stdout
    assert "chance 0.333" in printed and "Confusion" in printed and "\njazz " in printed


def test_drawn_folds_keep_artists_apart_and_repeat(genres):
    result = genres.evaluate(target="Genre", folds=3, seed=4)
    assert (
        len({(genres.piece(p["id"]).value("Artist"), p["fold"]) for p in result.predictions}) == 12
    )
    assert genres.evaluate(target="Genre", folds=3, seed=4).predictions == result.predictions


def test_nothing_is_learned_from_the_test_side(genres, monkeypatch):
    from sklearn.pipeline import Pipeline

    sizes, fit = [], Pipeline.fit
    monkeypatch.setattr(
        Pipeline, "fit", lambda s, X, *a, **k: sizes.append(len(X)) or fit(s, X, *a, **k)
    )
    split = genres.make_split("s", test=0.25, valid=0.25)
    result = genres.evaluate(target="Genre", split="s")
    assert sizes == [len(split.parts["train"])]
    assert [p["id"] for p in result.predictions] == split.parts["test"]


def test_leaks_are_told_and_shared_pieces_refused(genres):
    result = genres.evaluate(target="Genre", train="not id~0", test="id~0")
    assert any(
        warning.startswith("leak: train and test share Artist") for warning in result.warnings
    )
    with pytest.raises(MusicdbError, match="in both train and test"):
        genres.evaluate(target="Genre", train="Fold<3", test="Fold>1")


def test_unusable_pieces_get_a_message(genres, cli):
    for name in ("silent", "short", "broken", "mute"):
        write(f"x/{name}.ann", "Genre= classical")
    soundfile.write("x/silent.wav", np.zeros(RATE), RATE)
    sound("x/short.wav", 0.1)
    write("x/broken.wav", "RIFF")
    write("x/lone.ann", "Genre= hip hop")
    sound("x/lone.wav", seed=99)
    genres.import_files("x")
    result = cli("evaluate", "--target", "Genre", "--format", "json", status=1)
    report = json.loads(result.stdout, parse_constant=pytest.fail)
    assert report["pieces"] == 24
    assert {problem["where"] for problem in report["problems"]} == {"silent", "short", "broken"}
    assert "no audio: mute" in result.stderr and "only one piece: hip hop" in result.stderr
    assert "two classes" in cli("evaluate", "Genre=jazz", "--target", "Genre", status=1).stderr


def test_wrong_calls(genres):
    for options in (
        {"target": "Genr"},
        {"model": "x"},
        {"features": "x"},
        {"train": "Fold=1"},
        {"folds": 2, "split": "s"},
        {"target": "Predicted.Genre"},
    ):
        with pytest.raises(UsageError):
            genres.evaluate(**{"target": "Genre", **options})


def test_the_representative_is_what_is_heard(genres, genre_folder):
    halves = [soundfile.read(genre_folder / f"{name}0.wav")[0] for name in ("clas", "rock")]
    write("x/both.ann", "Representative= sample @ 1.5 - 3\nIntro= sample @ 0 - 1.5")
    soundfile.write("x/both.wav", np.concatenate(halves), RATE)
    genres.import_files("x")
    genres.train("m", target="Genre")
    assert genres.predict("m", "id=both").items[0].value == "rock/pop"
    assert genres.predict("m", "id=both", during="Intro").items[0].value == "classical"


def test_train_predict_and_save(genres, cli, genre_folder):
    cli("train", "m", "Fold<4", "--target", "Genre")
    assert "--overwrite" in cli("train", "m", "--target", "Genre", status=1).stderr
    before = genres.piece("jazz7").annotations
    for _ in range(2):
        items = cli.json("predict", "m", "Fold=4", "--save")
    assert sum(items[0]["probabilities"].values()) == pytest.approx(1)
    assert cli.ids("Predicted.Genre=jazz/blues") == ["jazz6", "jazz7"]
    assert cli.ids("Predicted.Genre@other=jazz/blues or Predicted.Genre.confidence>1") == []
    piece = genres.piece("jazz7")
    assert (piece.annotations, [f.origin for f in piece.predictions]) == (before, ["model:m"])
    shutil.copy(genre_folder / "rock7.wav", "new.wav")
    assert cli.json("predict", "m", "--file", "new.wav")[0]["value"] == "rock/pop"
    assert [model["name"] for model in cli.json("model", "list")] == ["m"]
    cli("model", "drop", "m")
    assert cli.ids("has Predicted.Genre") == []
