"""A figure that rests on a shipped network says what that network had learned from."""

import shutil
from pathlib import Path

import pytest

from builders import sound, write
from musicdb.features.networks import training_data
from musicdb.suggest.suggestion import WEIGHTS_FOR

GENRE = {"target": "Genre", "folds_by": "Fold"}
NOTE = "The built-in network has learned from parts of Emotify, MedleyDB,"


def leaks(result):
    return [text for text in result.warnings if "built-in network" in text]


def saved_as_suggestions(collection, label, value, artist):
    write("music/a.ann", f"Artist= {artist}\n{label}= {value}\n")
    collection.import_files("music")
    collection.import_files(write("out.csv", f"id,{label}\na,{value}\n"), predictions="suggest")
    return collection.score(target=label, model="suggest")


def test_only_a_figure_from_the_network_names_its_data(genres):
    plain, pretrained = (genres.evaluate(features=name, **GENRE) for name in ("timbre", "cnn"))
    assert "pretrained_on" not in plain.to_json()
    assert {"Emotify", "MedleyDB", "GTZAN"} < set(pretrained.to_json()["pretrained_on"])
    assert genres.run(pretrained.run).pretrained_on == pretrained.pretrained_on
    assert not leaks(pretrained)


def test_every_front_gives_the_note_for_the_runs_that_it_is_of(cli, genres):
    asked = ("evaluate", "--target", "Genre", "--folds-by", "Fold", "--features")
    assert "built-in" not in cli(*asked, "timbre").output
    assert NOTE in cli(*asked, "cnn", "--report", "run.html").stdout
    assert f">{NOTE}" in Path("run.html").read_text()
    table = cli("runs", "compare", 1, 2, "--format", "csv")
    assert "built-in" not in table.stdout
    assert f"run 2: {NOTE}" in table.stderr


@pytest.mark.parametrize("artist", ["Hop Along", "the hop-along", "Act 9 feat. HOP ALONG"])
def test_testing_on_its_artists_is_a_leak(genres, artist):
    genres.set("id in (clas0, clas1)", f"Artist={artist}")
    [warning] = leaks(genres.evaluate(features="cnn", group=["Fold"], **GENRE))
    assert "2 of the 24 tested pieces, in MedleyDB" in warning
    assert not leaks(genres.evaluate(features="timbre", **GENRE))
    assert not leaks(genres.evaluate(target="Genre", features="cnn", train="Fold<3", test="Fold=3"))


@pytest.mark.parametrize("target", ["Genre", "Instruments"])
def test_the_saved_predictions_of_a_stored_model_rest_on_it_too(genres, target):
    genres.set("Genre=classical", "Instruments=violin, piano")
    genres.set("not Genre=classical", "Instruments=guitar, drums")
    genres.set("id=clas6", "Artist=Grants")
    genres.train("m", "Fold<4", target=target, features="cnn" if target == "Genre" else None)
    genres.predict("m", "Fold=4", save=True)
    result = genres.score(target=target, model="m")
    assert "MedleyDB" in result.pretrained_on
    assert "1 of the 6 tested pieces" in leaks(result)[0]


@pytest.mark.parametrize(
    ("label", "value", "artist", "data_set", "is_leak"),
    [
        ("Vocals", "yes", "Anamar", "Emotify", True),
        ("Tempo", "120", "Anamar", "GTZAN", False),
        ("Key", "C major", "Beatles, The", "the chords and keys of Isophonics", True),
    ],
)
def test_each_suggested_label_has_the_data_of_its_own_network(
    collection, label, value, artist, data_set, is_leak
):
    result = saved_as_suggestions(collection, label, value, artist)
    assert data_set in result.pretrained_on
    assert ("MedleyDB" in result.pretrained_on) == (label == "Vocals")
    assert bool(leaks(result)) == is_leak


def test_the_suggested_genre_is_the_taggers_alone(collection):
    result = saved_as_suggestions(collection, "Genre", "classical", "Anamar")
    assert (result.pretrained_on, leaks(result)) == ([], [])


def test_the_manual_credits_every_data_set():
    manual = (Path(__file__).parents[2] / "docs" / "suggest.md").read_text(encoding="utf-8")
    names = {name for weights in WEIGHTS_FOR.values() for name in training_data(weights)}
    assert [name for name in names if name not in manual] == []


def test_a_run_of_the_default_tagger_knows_its_features_and_its_audio(collection, genre_folder):
    collection.import_files(shutil.copytree(genre_folder, "music"))
    collection.set("Genre=classical", "Instruments=violin, piano")
    collection.set("not Genre=classical", "Instruments=guitar, drums")
    first = collection.evaluate(target="Instruments", train="Fold<4", test="Fold=4")
    assert first.versions["features"] == {"cnn": 1}
    assert "Emotify" in first.pretrained_on
    sound("music/clas7.wav", 1.5, 1800, seed=99)
    collection.import_files("music")
    assert collection.repeat_run(first.run).changes["audio"] == ["clas7"]
