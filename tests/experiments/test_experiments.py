"""Intervals, comparisons, stored runs, reports, and looking into a collection by its sound."""

import csv
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from builders import RATE, sound, write
from musicdb import MusicdbError, UsageError
from musicdb.catalogue import RECIPES
from musicdb.catalogue.methods import resolve
from musicdb.experiments.uncertainty import interval, paired_test
from musicdb.features.embedding import _network, _session, mel_frames
from musicdb.features.windows import cut_windows
from networks import network


def accuracy(sums):
    return sums[:, 0] / sums[:, 1]


def test_an_interval_is_as_wide_as_there_are_few_artists():
    counts = np.column_stack([np.arange(400) < 200, np.ones(400)])
    low, high = interval(counts, np.arange(400), accuracy, 0)
    assert (low, high) == pytest.approx((0.5 - 0.049, 0.5 + 0.049), abs=0.006)
    low, high = interval(counts, np.arange(400) // 40, accuracy, 0)
    assert high - low > 0.5


def test_the_paired_test_is_the_sign_test_on_whole_artists():
    right, wrong = np.ones((60, 2)), np.tile([0, 1], (60, 1))
    assert paired_test(right, wrong, np.arange(60) // 15, accuracy, 0) == pytest.approx(
        2 / 16, abs=0.03
    )
    assert paired_test(right, right, np.arange(60), accuracy, 0) == 1


def test_options_reach_the_parts_of_a_recipe():
    features, model = resolve("lidy:s4=off,cost=2", "rp+timbre", None)
    assert (features, model) == ("rp:s4=off+timbre", "pairwise-svm:cost=2.0")
    for recipe in ("nobody", "lidy:s9=off", "lidy:s3=maybe", "heittola-gmm:components=-1"):
        with pytest.raises(UsageError):
            resolve(recipe, None, None)


def test_recipes_share_folds_and_parts_combine_freely(genres, cli):
    recipes = ["--recipe", "default", "--recipe", "heittola-gmm:components=2"]
    report = cli.json("evaluate", "--target", "Genre", "--folds", 2, *recipes)
    first, second = ([(p["id"], p["fold"]) for p in r["predictions"]] for r in report["results"])
    assert first == second and 0 < report["tests"][0]["p"] <= 1
    for features, model in (("mfcc+rh", "svm"), ("timbre+mfcc", "tree"), ("contrast", "gaussian")):
        assert (
            genres.evaluate(target="Genre", folds=2, features=features, model=model).scores[
                "accuracy"
            ]
            > 0.6
        )
    assert {row["recipe"] for row in cli.json("methods")["recipes"]} >= RECIPES.keys()


@pytest.fixture
def signatures(collection):
    """Each artist has a sound of its own, and its class has nothing to do with it."""
    rng = np.random.default_rng(0)
    ids = [f"p{n}" for n in range(160)]
    write(
        "t.csv",
        "id,Artist,Mood\n" + "".join(f"p{n},Act {n // 8},m{n // 8 % 2}\n" for n in range(160)),
    )
    np.savez(
        "v.npz",
        ids=ids,
        X=np.repeat(rng.normal(size=(20, 12)), 8, axis=0) + rng.normal(0, 0.1, (160, 12)),
    )
    collection.import_files("t.csv")
    return collection


def test_the_leak_report_shows_what_mixing_artists_gives(signatures, cli):
    result = signatures.evaluate(target="Mood", vectors="v.npz", leak_report=True)
    assert result.scores["balanced_accuracy"] < 0.75 and result.leak["balanced_accuracy"] > 0.95
    assert "artists mixed" in cli("runs", "show", result.run).stdout


def test_a_run_repeats_on_its_own_folds(signatures, cli):
    first = signatures.evaluate(target="Mood", vectors="v.npz", folds=3)
    signatures.set("", "Artist= One and the same")
    assert signatures.run(first.run).to_json() == first.to_json()
    again = signatures.repeat_run(first.run)
    assert [(p["id"], p["fold"]) for p in again.predictions] == [
        (p["id"], p["fold"]) for p in first.predictions
    ]
    signatures.undo()
    assert cli("runs", "repeat", first.run).stderr == ""
    cli("runs", "drop", first.run)
    assert [run["run"] for run in cli.json("runs", "list")] == [3, 2]


def test_a_large_collection_gets_a_model_that_scales(signatures, monkeypatch):
    monkeypatch.setattr("musicdb.tasks.classification.LARGE", 100)
    result = signatures.evaluate(target="Mood", vectors="v.npz")
    assert result.settings["model"] == "logistic" and "which scales" in result.warnings[0]


def test_the_report_is_one_page_in_which_text_stays_text(genres, cli):
    genres.set("Genre=classical", "Genre= <script>$x_$")
    genres.set("id=jazz0", ["Genre= rock", "Title= <img src=x>"])
    cli("evaluate", "--target", "Genre", "--folds", 2, "--lengths", "0.5,1", "--report", "r.html")
    page = Path("r.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "&lt;img src=x&gt;" in page
    assert [url[:10] for url in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:image"] * 3
    assert [row["seconds"] for row in genres.run(1).lengths] == [0.5, 1]


def test_audit_finds_swapped_labels(genres, cli):
    genres.set("id=jazz1", "Genre= classical")
    genres.set("id=clas6", "Genre= rock")
    assert {row["id"] for row in cli.json("audit", "--folds-by", "Fold")[:2]} == {"jazz1", "clas6"}


def test_similar(genres, cli, genre_folder):
    assert {row["id"][:4] for row in cli.json("similar", "jazz0", "--limit", 5)} == {"jazz"}
    others = [row["id"] for row in cli.json("similar", "jazz0", "Fold<3", "--other-artists")]
    assert len(others) == 10 and "jazz1" not in others
    [nearest] = cli.json(
        "similar", "--file", genre_folder / "rock3.wav", "Genre=rock", "--limit", 1
    )
    assert (nearest["id"], nearest["distance"]) == ("rock3", pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize("file", ["f.npz", "f.csv"])
def test_written_features_serve_as_vectors(genres, cli, file):
    cli("features", "--features", "timbre", "--out", file)
    if file == "f.csv":
        with open(file, newline="") as text:
            assert next(csv.reader(text))[:2] == ["id", "timbre.mfcc0.mean"]
    own = genres.evaluate(target="Genre", folds=2, features="timbre")
    assert genres.evaluate(target="Genre", folds=2, vectors=file).predictions == own.predictions
    genres.train("m", target="Genre", vectors=file)
    assert genres.predict("m", "id=jazz0").items[0].value == "jazz/blues"
    with pytest.raises(MusicdbError, match="another length"):
        genres.predict("m", vectors=write("short.csv", "jazz0,1,2\n"))
    with pytest.raises(MusicdbError, match=r"bad\.csv:3: 'x' is no number"):
        genres.evaluate(target="Genre", vectors=write("bad.csv", "id;a\njazz0;1,5\njazz1;x\n"))
    assert [row["set"] for row in cli.json("cache", "list")] == ["timbre"]
    cli("cache", "clear")
    assert genres.cached() == []


def test_probabilities_over_time(genres, genre_folder):
    halves = [soundfile.read(genre_folder / f"{name}0.wav")[0] for name in ("clas", "rock")]
    soundfile.write("both.wav", np.concatenate([halves[0]] * 2 + [halves[1]] * 2), RATE)
    genres.train("m", target="Genre")
    genres.import_files("both.wav")
    [item] = genres.predict("m", "id=both", window=1.5, save=True).items
    assert [step["start"] for step in item.details["timeline"]] == [0, 1.5, 3, 4.5]
    assert [(s.start, s.end) for s in genres.segments(during="Predicted.Genre=rock/pop")] == [
        (3, 6)
    ]


@pytest.mark.parametrize(
    ("size", "hop", "firsts"), [(4, 3, [0, 3, 6, 7]), (2, 5, [0, 5, 9]), (20, 5, [0])]
)
def test_windows_do_not_depend_on_how_the_audio_arrives(size, hop, firsts):
    samples = np.arange(11, dtype=np.float32)
    windows = list(cut_windows(iter(np.split(samples, [1, 7, 8])), size, hop))
    assert [(first, list(w)) for first, w in windows] == [
        (f, list(samples[f : f + size])) for f in firsts
    ]


def test_a_rate_that_gives_the_class_away_is_told_and_levelled(collection):
    for number in range(12):
        sound(f"c/{number}.wav", seed=number, rate=8000 if number % 2 else 96_000)
        write(f"c/{number}.ann", f"Mood= m{number % 2}")
    collection.import_files("c")
    result = collection.evaluate(target="Mood", folds=2)
    assert any("sample rate alone gives the class away" in warning for warning in result.warnings)
    assert result.settings["bandwidth"] == 8000


@pytest.mark.parametrize("shape", [["n", 187, 96], [64, 128, 96], [1, "samples"]])
def test_an_embedding_models_shapes_are_read_from_its_file(genres, shape):
    table = genres.features("Fold=1", embedding=network("a,b+c.onnx", shape))
    assert (table.values.shape, table.names[0]) == ((6, 16), "embedding.0.mean")


def test_a_model_knows_its_embedding_wherever_it_lies(genres, monkeypatch):
    genres.train("m", target="Genre", embedding=network("e.onnx", ["n", 187, 96]))
    shutil.move("e.onnx", "moved.onnx")
    assert genres.predict("m", "id=rock0", embedding="moved.onnx").items[0].value == "rock/pop"
    with pytest.raises(MusicdbError, match="another embedding model"):
        genres.predict("m", embedding=network("other.onnx", ["n", 187, 96], seed=1))
    with pytest.raises(MusicdbError, match="no ONNX model"):
        genres.evaluate(target="Genre", embedding=write("bad.onnx", "text"))
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    _network.cache_clear()
    _session.cache_clear()
    with pytest.raises(MusicdbError, match=r"pip install '\.\[embedding\]'"):
        genres.evaluate(target="Genre", embedding="moved.onnx")


def test_mel_patches_agree_with_librosa():
    import librosa

    samples = np.random.default_rng(0).normal(0, 0.1, 16_000).astype(np.float32)
    power = librosa.feature.melspectrogram(
        y=samples, sr=16_000, n_fft=512, hop_length=256, n_mels=96
    )
    assert mel_frames(samples) == pytest.approx(np.log10(1 + 10_000 * power.T), abs=0.04)
