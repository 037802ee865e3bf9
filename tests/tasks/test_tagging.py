"""Several labels a piece: from single notes, from polyphonic pieces, and by the second."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import musicdb
from builders import RATE, write
from musicdb import MusicdbError, UsageError
from musicdb.catalogue import FEATURE_SETS
from musicdb.context import Context
from musicdb.models.notes.timbres import timbre_confidences
from musicdb.models.notes.training import Partials, absence_gains
from musicdb.models.tagger import Note, best_threshold, under
from musicdb.tasks.method import Method
from musicdb.tasks.scores.table import scoring_of
from musicdb.tasks.tagging.decisions import Confidences, choose_tags, runs
from musicdb.tasks.tagging.note_taggers import learn_from_notes
from musicdb.tasks.tagging.task import Tagging

SOUNDS = {
    "tuba": (90, [1, 0.9, 0.7, 0.4, 0.2]),
    "clarinet": (310, [1, 0, 0.6, 0, 0.4, 0, 0.2]),
    "violin": (830, [0.6, 1, 0.5, 0.6, 0.4, 0.4, 0.3, 0.3]),
}
PAIRS = [("clarinet", "tuba"), ("tuba", "violin"), ("clarinet", "violin")]
NOTES = {"target": "Instruments", "train": "Set=note"}


def play(names, step=0.0, seconds=1.0):
    time = np.arange(round(seconds * RATE)) / RATE
    samples = 0.001 * np.random.default_rng(round(step * 10)).normal(size=len(time))
    for pitch, amplitudes in map(SOUNDS.get, names):
        for order, amplitude in enumerate(amplitudes, 1):
            samples += 0.05 * amplitude * np.sin(2 * np.pi * pitch * 1.02**step * order * time)
    return samples.astype(np.float32)


def piece(path, names, samples, part):
    write(path.with_suffix(".ann"), f"Instruments= {', '.join(names)}\nSet= {part}\n")
    soundfile.write(path.with_suffix(".wav"), samples, RATE)


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notes")
    for name, pair in zip(SOUNDS, PAIRS, strict=True):
        for step in range(4):
            piece(folder / f"{name}{step}", [name], play([name], step), "note")
            part = "band" if step < 2 else "encore"
            piece(folder / f"band-{name}{step}", pair, play(pair, step, 3), part)
        piece(folder / f"solo-{name}", [name], play([name], 1.1), "solo")
        piece(folder / f"pair-{name}", pair, play(pair, 1.5, 3), "pair")
    database = tmp_path_factory.mktemp("imported") / "musicdb.sqlite"
    with musicdb.open(database, jobs=1) as collection:
        collection.import_files(folder)
    return database


@pytest.fixture
def notes(work, imported):
    with musicdb.open(shutil.copy(imported, work), jobs=1) as collection:
        yield collection


def test_the_default_learns_from_notes_and_indexes_by_the_second(notes, cli):
    recipe = "default:mixtures=300"
    cli("train", "m", "Set=note", "--target", "Instruments", "--recipe", recipe)
    parts = [play(["tuba"], 1.5, 2), play(SOUNDS, 1.5), play([]) * 0, play(["violin"], 1.5, 1.5)]
    piece(Path("new/song"), ["tuba"], np.concatenate(parts), "song")
    notes.import_files("new")
    [song] = cli.json("predict", "m", "Set=song", "--save")
    found = [(field["value"], field["start"], field["end"]) for field in song["fields"]]
    assert found == [("tuba", 0, 3), ("clarinet", 2, 3), ("violin", 2, 3), ("violin", 4, 5.5)]
    assert all(0 < field["confidence"] <= 1 for field in song["fields"])
    assert cli.ids("Predicted.Instruments=clarinet") == ["song"]


@pytest.mark.parametrize(
    "recipe",
    [
        "jiang-multilabel:top=1,subtract=on,classifier=knn",
        "jiang-multilabel:classifier=bayes,threshold=0.4",
        "jiang-spectrum:count=1",
        "jiang-cascade:tree=hornbostel-sachs",
        "jiang-cascade:tree=playing-method,classifier=knn",
    ],
)
def test_recipes_recognise_notes(notes, recipe):
    scores = notes.evaluate(**NOTES, test="Set=solo", recipe=recipe).scores
    assert scores["recall"] == 1 and scores["precision"] >= 0.75


@pytest.mark.parametrize("recipe", ["jiang-spectrum", "jiang-multilabel:subtract=on,count=2"])
def test_recipes_find_both_notes_of_a_pair(notes, recipe):
    assert notes.evaluate(**NOTES, test="Set=pair", recipe=recipe).scores["f1"] >= 0.65


def test_a_learned_tree_is_stored_and_drawn(notes, cli):
    options = ["--target", "Instruments", "--recipe", "jiang-cascade", "--plot", "tree.svg"]
    cli("train", "m", "Set=note", *options)
    assert Path("tree.svg").stat().st_size
    said = [item["predicted"] for item in cli.json("predict", "m", "Set=solo")]
    assert sorted(said) == [[name] for name in sorted(SOUNDS)]


@pytest.mark.parametrize(
    "options",
    [["Set=band or Set=encore"], ["Set=band", "--features", "note-mfcc", "--model", "logistic"]],
)
def test_polyphonic_pieces_are_learned_from_too(notes, cli, options):
    cli("train", "m", *options, "--target", "Instruments")
    [item] = cli.json("predict", "m", "id=pair-tuba")
    found = [(field["value"], field["start"], field["end"]) for field in item["fields"]]
    assert found == [("clarinet", 0, 3), ("tuba", 0, 3)]


def test_saved_predictions_are_ranked_as_in_an_evaluation(notes, cli):
    target = ["--target", "Instruments"]
    options = [*target, "--train", "Set=band", "--test", "Set=pair"]
    tried = cli.json("evaluate", *options)
    cli("train", "m", "Set=band", *target)
    cli("predict", "m", "Set=pair", "--save")
    scored = cli.json("score", "Set=pair", *target, "--model", "m")
    assert tried["auc"] == scored["auc"] == scored["average_precision"] == 1
    assert [r["confidences"] for r in scored["predictions"]] == [
        r["confidences"] for r in tried["predictions"]
    ]
    printed = cli("evaluate", *options, "--report", "page.html").output
    for text in (printed, Path("page.html").read_text()):
        assert "Average precision" in text and "Area under ROC" in text
    assert "ROC curves" in Path("page.html").read_text()


def test_given_vectors_need_no_windows(notes, cli):
    rows = [f"band-{n}{step},{at},{at % 2}\n" for at, n in enumerate(SOUNDS) for step in range(2)]
    write("vectors.csv", "id,a,b\n" + "".join(rows))
    cli("train", "m", "Set=band", "--target", "Instruments", "--vectors", "vectors.csv")
    [item] = cli.json("predict", "m", "id=band-tuba0")
    assert [(f["value"], f["start"]) for f in item["fields"]] == [
        ("clarinet", None),
        ("tuba", None),
    ]


def test_unusable_audio_and_too_little_training_get_messages(notes):
    piece(Path("bad/silent"), ["tuba"], np.zeros(RATE), "solo")
    piece(Path("bad/short"), ["tuba"], play(["tuba"], 0, 0.1), "solo")
    piece(Path("bad/broken"), ["tuba"], play(["tuba"]), "solo")
    notes.import_files("bad")
    write("bad/broken.wav", "no audio")
    result = notes.evaluate(**NOTES, test="Set=solo", recipe="jiang-multilabel")
    assert {problem.where for problem in result.problems} == {"silent", "short", "broken"}
    for train, recipe in (("Set=band", "jiang-spectrum"), ("Set=note and Instruments=tuba", None)):
        with pytest.raises(MusicdbError, match="needs two"):
            notes.evaluate(target="Instruments", train=train, test="Set=pair", recipe=recipe)


@pytest.mark.parametrize(
    "method",
    [
        {"recipe": "jiang-spectrum:neighbours=0"},
        {"recipe": "jiang-cascade:sure=2"},
        {"recipe": "jiang-spectrum", "features": "flatness"},
        {"recipe": "jiang-cascade", "features": "timbre"},
        {"model": "gmm"},
    ],
)
def test_impossible_methods_are_refused(notes, method):
    with pytest.raises(UsageError):
        notes.evaluate(**NOTES, test="Set=solo", **method)


@pytest.fixture
def task(notes):
    return Tagging(Context(notes._store, None), "Instruments", None)


def test_scores_are_pooled_over_labels(task):
    records = [{"truth": ["a", "b"], "predicted": ["a"]}, {"truth": ["b"], "predicted": [*"bcd"]}]
    scores = task.scores(records)
    assert [scores[key] for key in ("precision", "recall", "f1")] == [2 / 4, 2 / 3, 4 / 7]
    assert scores["per_class"]["b"] == {"pieces": 2, "precision": 1, "recall": 0.5, "f1": 2 / 3}
    scoring = scoring_of("lists", "f1")
    assert scoring.headline(scoring.counts(records).sum(axis=0)[None]) == [4 / 7]


def test_a_model_repeats_by_seed_and_damage_is_noticed(task):
    notes = [Note(play([name]), code) for code, name in enumerate(SOUNDS)]
    settings = {"seed": 3, "mixtures": 10, "threshold": 0.5, "count": 0}
    first, second = (learn_from_notes("default", notes, [*SOUNDS], settings) for _ in range(2))
    data = first.to_bytes()
    assert data == second.to_bytes()
    assert task.load(data, Method("Instruments")).learned.labels == [*SOUNDS]
    arrays, other = dict(np.load(io.BytesIO(data), allow_pickle=False)), io.BytesIO()
    np.savez(other, **arrays | {"network.weights1": np.zeros((2, 2))})
    for damaged in (b"", data[:-99], other.getvalue()):
        with pytest.raises(MusicdbError, match="damaged"):
            task.load(damaged, Method("Instruments"))


def test_the_narrowest_family_stands_in_for_an_uncertain_instrument():
    families = {"winds": [0, 1, 2], "reeds": [0, 1]}
    unsure, sure = np.array([0.3, 0.3, 0.1, 0.7, 0.6]), np.array([0.5, 0.1, 0.1, 0.7, 0.6])
    assert np.flatnonzero(choose_tags(unsure, 0.4, 0, families)).tolist() == [4]
    assert np.flatnonzero(choose_tags(sure, 0.4, 0, families)).tolist() == [0]


def test_windows_become_seconds_and_gaps_stay():
    heard = Confidences(np.array([[0, 3], [2, 5], [8, 9.5]]), np.array([[1.0], [0.0], [1.0]]))
    heard = heard.by_the_second()
    assert heard.confidences.ravel().tolist() == [1, 1, 0.5, 0, 0, 1, 1]
    assert list(runs(heard, heard.confidences > 0.4)) == [(0, 0, 3, 0.8333), (0, 8, 9.5, 1)]


def test_an_instrument_that_is_heard_in_its_absence_is_turned_down():
    truth = np.tile(np.eye(3, dtype=bool), (20, 1))
    gains = absence_gains(np.where(truth, [0.9, 0.9, 0.2], [0.4, 0.1, 0.1]), truth)
    assert gains[0] < 1 < gains[1] == pytest.approx(gains[2])
    assert absence_gains(truth * 0.9, truth) == pytest.approx(1)
    assert absence_gains(truth * 0.9, np.ones_like(truth)) == pytest.approx(1)


def test_the_threshold_lies_midway_between_right_and_wrong():
    assert best_threshold(np.array([[0.2, 0.6]]), np.array([[False, True]])) == pytest.approx(0.41)


def test_a_stored_default_keeps_the_features_that_it_learned_from(notes, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr("musicdb.tasks.tagging.task.TAG_FEATURES", "timbre+texture+sustain")
        notes.train("m", "Set=band or Set=encore", target="Instruments")
        before = notes.predict("m", "Set=pair").to_json()
    assert notes.predict("m", "Set=pair").to_json() == before


@pytest.mark.parametrize("query", ["Set=note", "Set=band"])
def test_a_model_is_refused_by_a_network_with_other_weights(notes, monkeypatch, query):
    notes.train("m", query, target="Instruments", recipe="default:mixtures=20")
    monkeypatch.setitem(FEATURE_SETS, "cnn", replace(FEATURE_SETS["cnn"], version=99))
    with pytest.raises(MusicdbError, match="trained on other features"):
        notes.predict("m", "Set=pair")


def test_timbres_tell_the_instruments_alone_and_count_in_the_confidence():
    notes = [Note(play([n], step) * 10, code) for code, n in enumerate(SOUNDS) for step in (0, 2)]
    settings = {"seed": 0, "mixtures": 300, "threshold": 0.5, "count": 0}
    learned = learn_from_notes("default", notes, [*SOUNDS], settings)
    timbres, sounds = under("timbres", learned.arrays), [play([name], 1) for name in SOUNDS]
    assert [timbre_confidences(timbres, sound).argmax() for sound in sounds] == [0, 1, 2]
    deaf = replace(learned, arrays=learned.arrays | {"timbres.biases": timbres["biases"] - 30})
    assert Partials(deaf).tag(sounds[0]).max() < 0.001 < 0.3 < Partials(learned).tag(sounds[0])[0]
