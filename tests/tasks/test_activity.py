"""Activity over time, on melodies to which drums are added for a while."""

from itertools import pairwise

import numpy as np
import pytest
import soundfile

from builders import RATE, melody, write
from musicdb.catalogue.features import feature_sets
from musicdb.errors import MusicdbError
from musicdb.features.separation import noise_residual
from musicdb.models.smoothing import running_majority, smooth, switch_probability
from musicdb.models.thresholds import Threshold, fit_threshold
from musicdb.systems.heittola import periodicity
from musicdb.tasks.activity import seconds
from musicdb.tasks.activity.detector import ActivityDetector

EVALUATE = ("evaluate", "--target", "DrumsOn", "--folds-by", "Fold", "--jobs", 1)


def drums(length, period, seed, decay):
    time = np.arange(round(length * RATE)) / RATE
    return (
        0.3 * np.random.default_rng(seed).normal(size=len(time)) * np.exp(-decay * (time % period))
    )


def song(path, start, end, length=12, seed=0):
    time = np.arange(round(length * RATE)) / RATE
    samples = 0.1 * np.sin(2 * np.pi * 220 * time) + 0.02 * melody(length, seed)
    samples += 0.002 * np.random.default_rng(seed).normal(size=len(time))
    samples[start * RATE : end * RATE] += drums(end - start, 0.27 + 0.02 * seed, seed, decay=20)
    soundfile.write(path, samples, RATE)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drums")
    for n in range(4):
        on, off = ((0, 6), "6 - 11") if n % 2 else ((6, 12), "1 - 6")
        song(folder / f"s{n}.wav", *on, seed=n)
        write(
            folder / f"s{n}.ann",
            f"Artist= Act {n}\nFold= {n // 2}\nGenre= {'classical' if n % 2 else 'rock/pop'}\n"
            f"DrumsOn= sample @ {on[0]} - {on[1]}\nDrumsOff= sample @ {off}\n"
            f"BeatOn= sample @ {on[0]} - {on[1]}\n",
        )
    return folder


@pytest.fixture
def songs(cli, folder):
    cli("import", folder)
    return cli


def runs(prediction):
    return [(f["label"], f["start"], f["end"]) for f in prediction["fields"]]


@pytest.mark.parametrize(
    "recipe",
    [
        "default",
        "drums-periodicity",
        "drums-gmm:genres=on,components=2",
        "drums-knn",
        "drums-combined:components=2",
    ],
)
def test_each_recipe_finds_drums(songs, recipe):
    result = songs.json(*EVALUATE, "--recipe", recipe)
    assert result["balanced_accuracy"] > 0.75
    assert {side: row["seconds"] for side, row in result["per_class"].items()} == {
        "with": 24,
        "without": 20,
    }
    assert list(result["by_genre"]) == ["classical", "rock/pop"]


def test_excerpts_of_each_length_are_judged_alone(songs):
    gmm = (*EVALUATE, "--recipe", "drums-gmm:components=2", "--lengths")
    result = songs.json(*gmm, "0.5,1,6,7")
    assert [row["seconds"] for row in result["lengths"]] == [0.5, 1, 6]
    assert all(row["accuracy"] > 0.6 for row in result["lengths"])
    assert "no test excerpt lasts 7 s" in result["warnings"]
    assert "whole seconds" in songs(*gmm, "1.5", status=2).stderr
    assert "whole seconds" in songs(*EVALUATE, "--lengths", "0.5", status=2).stderr


def test_a_repeated_evaluation_decodes_nothing(songs, monkeypatch):
    first = songs.json(*EVALUATE)
    monkeypatch.setattr(seconds, "sample_stream", None)
    assert songs.json(*EVALUATE)["folds"] == first["folds"]


def test_during_limits_the_time_and_one_side_cannot_be_learned(songs):
    assert "second without it" in songs(*EVALUATE, "--during", "has DrumsOn", status=1).output


def test_a_label_with_no_twin_stands_against_the_rest(songs, folder):
    result = songs.json("evaluate", "--target", "BeatOn", "--folds-by", "Fold", "--jobs", 1)
    assert result["per_class"]["without"]["seconds"] == 24
    songs("train", "beat", "--target", "BeatOn", "--jobs", 1)
    [prediction] = songs.json("predict", "beat", "--file", folder / "s0.wav")
    assert [label for label, *_ in runs(prediction)] == ["BeatOn"]


def test_saved_predictions_cover_the_piece_and_can_be_queried(songs, work):
    songs("train", "drums", "--target", "DrumsOn", "--jobs", 1)
    [prediction] = songs.json("predict", "drums", "--file", song(work / "new.wav", 4, 9, 13.3, 7))
    found = runs(prediction)
    assert [label for label, *_ in found] == ["DrumsOff", "DrumsOn", "DrumsOff"]
    assert found[1][1:] == pytest.approx((4, 9), abs=1)
    assert (found[0][1], found[-1][2]) == (0, pytest.approx(13.3))
    assert all(a[2] == b[1] for a, b in pairwise(found))
    assert all(0.5 <= field["confidence"] <= 1 for field in prediction["fields"])
    songs("predict", "drums", "--save", "--jobs", 1)
    assert len(songs.ids("Predicted.DrumsOn=sample")) == 4


def test_periodicity_needs_no_training_and_silence_is_off(songs, work):
    rumble = np.convolve(np.random.default_rng(1).normal(size=5 * RATE), np.hanning(32), "same")
    samples = 0.02 * rumble + drums(5, 0.3, 0, decay=80)
    soundfile.write("beat.wav", np.r_[samples, np.zeros(2 * RATE)], RATE)
    soundfile.write("silent.wav", np.zeros(2 * RATE), RATE)
    [beat] = songs.json("predict", "drums-periodicity", "--file", "beat.wav")
    assert runs(beat) == [("DrumsOn", 0, 5), ("DrumsOff", 5, 7)]
    [strict] = songs.json("predict", "drums-periodicity:threshold=99", "--file", "beat.wav")
    assert runs(strict) == [("DrumsOff", 0, 7)]
    silent = songs("predict", "drums-periodicity", "--file", "silent.wav").output
    assert "silent throughout" in silent
    assert "DrumsOff" in silent


@pytest.mark.parametrize(
    ("samples", "cause"), [(np.ones(100), "too short"), (np.full(RATE, np.nan), "not numbers")]
)
def test_unusable_audio_is_told(tmp_path, samples, cause):
    soundfile.write(tmp_path / "bad.wav", samples, RATE, "FLOAT")
    with pytest.raises(MusicdbError, match=cause):
        seconds.outline(tmp_path / "bad.wav")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--recipe", "drums-periodicity", "--model", "svm"), "takes no"),
        (("--recipe", "drums-gmm:genres=on", "--model", "svm"), "chooses the model"),
        (("--recipe", "heittola-gmm"), "drums-knn"),
    ],
)
def test_options_that_make_no_sense_are_refused(songs, options, message):
    assert message in songs(*EVALUATE, *options, status=2).output


@pytest.mark.parametrize("item", ["strokes", "percussion", "periodicity"])
def test_features_do_not_depend_on_how_a_file_is_cut(tmp_path, monkeypatch, item):
    path = song(tmp_path / "song.wav", 0, 11, 11.2)
    whole = seconds.by_second(*feature_sets(item), None, path)
    monkeypatch.setattr(seconds, "_STEP_S", 4)
    cut = seconds.by_second(*feature_sets(item), None, path)
    assert len(whole) == len(cut) == 11
    assert np.abs(cut - whole).mean() < 0.1 * np.abs(whole).mean()


def test_a_lossy_codec_changes_percussion_less_than_strokes(tmp_path):
    exact, coded = song(tmp_path / "song.wav", 0, 6), tmp_path / "song.ogg"
    soundfile.write(coded, *soundfile.read(exact), compression_level=1.0)
    changes = {}
    for chosen in feature_sets("percussion+strokes"):
        ours, theirs = (seconds.by_second(chosen, None, path) for path in (exact, coded))
        changes[chosen.name] = np.abs(ours - theirs).mean() / ours.std(axis=0).mean()
    assert changes["percussion"] < changes["strokes"]


@pytest.mark.parametrize(("target", "features"), [("DrumsOn", "percussion+cnn"), ("BeatOn", "cnn")])
def test_only_drums_get_the_features_made_for_drums(songs, target, features):
    assert songs.json("train", "m", "--target", target)["features"] == features


def test_the_residual_keeps_noise_and_loses_tones():
    tone = np.sin(2 * np.pi * 440 * np.arange(2 * RATE) / RATE).astype(np.float32)
    noise = np.random.default_rng(0).normal(size=2 * RATE).astype(np.float32)
    assert noise_residual(tone)[4096:-4096].std() < 0.05 * tone.std()
    assert np.corrcoef(noise_residual(noise), noise)[0, 1] > 0.95


def test_the_summary_autocorrelation_follows_the_equations():
    ratios = np.random.default_rng(0).random((1, 601, 16))
    weights = 0.01 + 0.99 * np.linspace(-1, 1, 16) ** 2
    summary = np.array([(ratios[0, :-n] * ratios[0, n:]).sum(0) @ weights for n in range(1, 400)])
    expected = summary * np.arange(1, 400) / summary.cumsum()
    assert periodicity.summary_autocorrelation(ratios)[0, 1:400] == pytest.approx(expected)


def test_the_threshold_equals_the_errors():
    rng = np.random.default_rng(0)
    present, absent = rng.lognormal(1, 1, 300), rng.lognormal(0, 0.3, 900)
    value = fit_threshold(present, absent).value
    assert (present < value).mean() == pytest.approx((absent > value).mean(), abs=0.005)
    assert np.isfinite(fit_threshold(np.zeros(1), np.zeros(1))).all()


def test_smoothing_bridges_a_doubt_and_keeps_a_change():
    evidence = np.array([2, 2, -1, 2, 2, -2, -2, -2, -2.0])
    assert (smooth(evidence, 0.02) > 0).tolist() == [True] * 5 + [False] * 4
    assert (running_majority(evidence)[:3] > 0).all()
    assert smooth(evidence, 0.5) == pytest.approx(evidence)
    assert switch_probability([np.array([1, 1, 0, -1, 1])]) == pytest.approx(3 / 62)


def test_a_damaged_model_is_refused():
    detector = ActivityDetector(None, Threshold(0.1, 2.0), 0.05, True)
    assert ActivityDetector.load(detector.dump()) == detector
    with pytest.raises(MusicdbError, match="damaged"):
        ActivityDetector.load(detector.dump()[:-40])
