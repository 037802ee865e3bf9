from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from builders import write
from grooves import RATE, cadence, drums, noise, silence
from musicdb import MusicdbError, UsageError
from musicdb.annotations.taxonomy import Taxonomy, builtin_text
from musicdb.audio import decode
from musicdb.suggest.detectors import TERMS, TIMED, BuiltIn, Tagged
from musicdb.suggest.tagger import classes
from networks import spectrogram_network, tagging_network

MUSIC, PIANO, CLASSICAL = 137, 153, 237


def save(name, samples):
    soundfile.write(write(f"m/{name}.wav", ""), samples, RATE)


def band(seconds=12):
    beat = drums(np.arange(0.25, seconds, 0.5))
    return 0.3 * beat / np.abs(beat).max() + np.resize(cadence(2), len(beat)) / 2


@pytest.fixture
def music(collection):
    save("band", band())
    save("noise", noise(8))
    save("silence", silence(8))
    collection.import_files("m")
    return collection


def values(item, label):
    return [field["value"] for field in item["fields"] if field["label"] == label]


def test_unlabelled_audio_comes_to_answer_queries(cli, music):
    first, *others = cli.json("suggest", "--save")
    assert (first["id"], values(first, "Key")) == ("band", ["D major"])
    assert {"vocals", "drums", "guitar", "keyboards", "bowed", "synthesizer", "flute"} <= {
        *first["probabilities"]
    }
    assert [item["fields"] for item in others] == [[], []]
    asked = "Vocals=none and Tempo=118..122 and has Beat and has Representative"
    assert cli("query", asked, "--or-predicted", "--format", "ids").stdout == "band\n"
    assert cli.ids(asked) == []
    assert [piece.id for piece in music.query() if piece.predictions] == ["band"]
    assert "D major" in cli("suggest").stdout
    assert music.suggest().to_pandas().loc["band", "Tempo"] == pytest.approx(120, abs=1)


def test_each_file_is_decoded_once_and_then_never(music, monkeypatch):
    calls, decoding = [], decode._resampled_mono
    monkeypatch.setattr(decode, "_resampled_mono", lambda *a: calls.append(1) or decoding(*a))
    first = music.suggest().to_json()
    assert len(calls) == 3
    assert music.suggest().to_json() == first and len(calls) == 3


def test_saving_again_replaces(music):
    music.suggest(save=True)
    before = music.piece("band").predictions
    music.suggest(save=True)
    assert music.piece("band").predictions == before


def test_bad_files_stop_nothing(cli, music):
    save("short", noise(0.3))
    save("gone", noise(2, 0.2))
    write("m/bare.ann", "Genre= jazz\n")
    music.import_files("m")
    music.piece("gone").audio.unlink()
    result = music.suggest()
    assert [item.id for item in result.items] == ["band", "noise", "silence"]
    assert [problem.where for problem in result.problems] == ["gone", "short"]
    assert "with no audio: bare" in result.warnings[0]
    cli("suggest", status=1)


def test_times_hold_across_blocks(collection):
    save("late", np.concatenate([silence(50), band(24)]))
    [item] = collection.suggest(files="m/late.wav").items
    beats = [field.start for field in item.fields if field.label == "Beat"]
    assert len(beats) > 40
    assert np.abs((np.array(beats) - 50.25 + 0.25) % 0.5 - 0.25).max() < 0.07 and min(beats) > 50
    with pytest.raises(UsageError):
        collection.suggest(files="m/late.wav", save=True)


@pytest.mark.parametrize("frames", ["frames", 1000])
def test_a_tagger_adds_its_opinion_and_the_genre(cli, music, frames):
    tagging_network("t.onnx", {MUSIC: 3, PIANO: 2, CLASSICAL: 0}, frames)
    [item] = cli.json("suggest", "id=band", "--tagger", "t.onnx", "--save")
    assert (values(item, "Instruments"), values(item, "Genre")) == (["piano"], ["classical"])
    assert float(values(item, "Tempo")[0]) == pytest.approx(120, abs=1)
    assert cli.ids("Predicted.Instruments=keyboards") == ["band"]
    tagging_network("t.onnx", {}, frames)
    assert cli.json("suggest", "id=band", "--tagger", "t.onnx")[0]["fields"] == []


def test_a_taggers_scores_are_averaged_with_the_networks(work):
    samples, times = np.random.default_rng(0).normal(size=96_000).astype("f4"), np.array([1.5])
    [both] = Tagged(Path(tagging_network("t.onnx", {MUSIC: 30})), "mean").scores(samples, times)
    [alone] = BuiltIn().scores(soxr.resample(samples, 32_000, 22_050), times)
    music = len(TIMED) + TERMS.index("music")
    assert alone[music] < -1 and both[music] == pytest.approx(alone[music] / 2, abs=1e-4)


def test_another_model_is_no_tagger(music):
    with pytest.raises(MusicdbError, match="`tagger` needs an EfficientAT model"):
        music.suggest(tagger=spectrogram_network("e.onnx"))


def test_audioset_maps_onto_our_taxonomies():
    terms = [*classes().terms.keys() - {"music"}]
    assert all(Taxonomy(builtin_text("instrument")).named(term) for term in terms)
    assert all(Taxonomy(builtin_text("genre")).named(term) for term in classes().genres)
    assert classes().shares.keys() == classes().genres.keys()
