import io
import json

import numpy as np
import pytest
import soundfile

import musicdb
from builders import RATE, melody, write
from musicdb.catalogue.models import fit_model, make_model
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.errors import MusicdbError, UsageError
from musicdb.features.blocks import normalise
from musicdb.features.own import glide
from musicdb.features.spectrum import Block
from musicdb.models.thresholds import equal_error
from musicdb.tasks.detection.condition import Condition
from musicdb.tasks.detection.intervals import cut
from musicdb.tasks.scores.detection import detection_scores, genre_warning

VOCALS = "InstrumentRep=vocals"
QUICK = {"features": "glide", "folds_by": "Fold"}


def voice(seconds, pitch=300.0, vibrato=0.04):
    time = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(pitch * (1 + vibrato * np.sin(2 * np.pi * 5 * time))) / RATE
    return 0.06 * np.sin(np.arange(1, 13)[:, None] * phase).sum(axis=0)


def song(path, seconds, sung, seed):
    samples = melody(seconds, seed) + 0.003 * np.random.default_rng(seed).normal(
        size=seconds * RATE
    )
    for start, end in sung:
        samples[start * RATE : end * RATE] += voice(end - start, 260 + 9 * seed)
    soundfile.write(path, samples, RATE)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Eight pieces, sung in the first second. The piano accompanies third in the odd ones."""
    folder = tmp_path_factory.mktemp("songs")
    for n in range(8):
        others = "bass, organ, piano" if n % 2 else "bass, piano"
        write(
            folder / f"s{n}.ann",
            f"Artist= Act {n}\nFold= {n // 4 + 1}\nGenre= {'classical' if n % 2 else 'rock/pop'}\n"
            f"Vocals= {'yes' if n % 2 else 'no'}\n"
            f"{'Representative= sample @ 0.5 - 1.5' * (n < 4)}\n"
            f"InstrumentRep= male vocals; {others} @ 0 - 1\nInstrumentRep= piano; bass @ 1 - 2\n",
        )
        song(folder / f"s{n}.wav", 2, [(0, 1)], n)
    return folder


@pytest.fixture
def songs(collection, folder):
    collection.import_files(folder)
    return collection


def truths(result, piece):
    return [(r["start"], r["end"], r["truth"]) for r in result.predictions if r["id"] == piece]


def test_the_default_judges_each_interval_and_repeats_without_decoding(songs, monkeypatch, work):
    result = songs.evaluate(target=VOCALS, folds_by="Fold")
    assert truths(result, "s0") == [(0, 1, True), (1, 2, False)]
    assert [result.scores[key] for key in ("balanced_accuracy", "auc", "eer")] == [1, 1, 0]
    assert result.scores["by_genre"]["classical"]["present"] == 4
    assert not result.warnings
    songs.write_report(result, work / "report.html")
    assert "Equal error rate" in (work / "report.html").read_text()
    monkeypatch.setattr("musicdb.features.extract.read_blocks", None)
    assert songs.evaluate(target=VOCALS, folds_by="Fold").predictions == result.predictions


@pytest.mark.parametrize(
    ("target", "options", "expected"),
    [
        ("InstrumentRep.melody=piano", {}, {"s0": [(0, 1, False), (1, 2, True)]}),
        (
            "Genre=classical and not InstrumentRep=vocals",
            {},
            {"s0": [(0, 1, False), (1, 2, False)], "s1": [(0, 1, False), (1, 2, True)]},
        ),
        ("Vocals=yes", {}, {"s1": [(0.5, 1.5, True)], "s4": [(0, 2, False)]}),
        (VOCALS, {"during": "Representative"}, {"s1": [(0.5, 1, True), (1, 1.5, False)], "s4": []}),
        (
            "InstrumentRep in (piano, flute) and has Artist",
            {"recipe": "default:prominent=on"},
            {"s0": [(0, 1, True), (1, 2, True)], "s1": [(0, 1, False), (1, 2, True)]},
        ),
    ],
)
def test_intervals_and_their_truth(songs, target, options, expected):
    result = songs.evaluate(target=target, features="glide", folds=2, **options)
    assert {piece: truths(result, piece) for piece in expected} == expected


@pytest.mark.parametrize("classifier", ["gmm", "hmm"])
def test_the_recipe_detects_and_is_stored_as_arrays(songs, classifier, work):
    recipe = f"heittola-detector:classifier={classifier},components=2,window=1,hop=0.5"
    songs.train("voice", target=VOCALS, recipe=recipe)
    [item] = songs.predict("voice", files=song(work / "new.wav", 6, [(2, 4)], 3)).items
    assert [f.span for f in item.fields] == [pytest.approx((2, 4), abs=0.5)]


def test_the_background_learns_from_both_classes():
    random, y = np.random.default_rng(0), np.array(["no", "yes"] * 6)
    X = [(random.normal(4 * (name == "yes"), 1, (50, 1)).astype(np.float32),) for name in y]
    model = make_model("ratio:components=1", 0)
    fit_model(model, X, y, np.arange(12))
    arrays = model[-1].arrays_
    means = [arrays[f"0.{n}.means"][0] / arrays["0.gain"] + arrays["0.mean"] for n in (0, 1)]
    assert np.ravel(means) == pytest.approx([2, 4], abs=0.2)
    assert list(load_model(dump_model(model)).predict(X)) == list(y)
    with np.load(io.BytesIO(dump_model(model)), allow_pickle=False) as archive:
        assert all(archive[name].dtype != object for name in archive)
    with pytest.raises(UsageError, match="is a detector"):
        fit_model(model, X, np.array(["a", "b", "c"] * 4), np.arange(12))


def test_predictions_select_time(songs, work):
    songs.train("voice", target=VOCALS, features="glide", recipe="default:window=1,hop=0.25")
    write(work / "new" / "long.ann", "Artist= New\n")
    song(work / "new" / "long.wav", 9, [(2, 4), (6, 9)], 11)
    songs.import_files(work / "new")
    [item] = songs.predict("voice", "id=long", save=True).items
    assert all(f.value == "vocals" and 0.5 <= f.confidence <= 1 for f in item.fields)
    spans = [(s.start, s.end) for s in songs.query().segments(f"Predicted.{VOCALS}")]
    assert spans == [pytest.approx((2, 4), abs=0.5), pytest.approx((6, 9), abs=0.5)]

    soundfile.write(work / "silent.wav", np.zeros(RATE), RATE)
    result = songs.predict("voice", files=[work / "silent.wav", write(work / "bad.wav", "text")])
    assert len(result.problems) == 2
    assert not any(item.fields for item in result.items)


@pytest.mark.parametrize(
    ("target", "label", "parts"),
    [
        ("instrument_rep==electric guitar", "InstrumentRep", (("electric guitar",),)),
        ("InstrumentRep.accompaniment=piano", "InstrumentRep", ((), ("piano",))),
        ("has DrumsOn", "DrumsOn", (("sample",),)),
        ("Vocals!=yes", "Detected", (("yes",),)),
        ("Tempo=90..120", "Detected", (("yes",),)),
    ],
)
def test_the_field_that_is_predicted(collection, target, label, parts):
    field = Condition(collection._store, target).field
    assert (field.label, field.parts) == (label, parts)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        ("InstrumentRep=bass", {}, "holds in every usable interval"),
        ("InstrumentRep=tuba", {}, "holds in no usable interval"),
        ("Fold=1", {}, "training interval"),
        ("Colour=red", {}, "no piece has the label"),
        ("Vocals=yes", {"recipe": "default:prominent=on"}, "needs a label with a melody"),
        (VOCALS, {"recipe": "default:window=0"}, "a window lasts"),
        (VOCALS, {"vectors": "own.csv"}, "one row a piece"),
    ],
)
def test_what_cannot_be_learned_is_refused(songs, target, options, message):
    with pytest.raises(MusicdbError, match=message):
        songs.evaluate(target=target, **QUICK, **options)


def test_recipes_are_compared_on_one_truth(songs):
    with pytest.raises(UsageError, match="changes the truth"):
        songs.compare(target=VOCALS, recipes=["default", "default:prominent=on"])


def test_unusable_intervals_are_named_and_the_others_count(songs, work):
    times = ["0 - 1", "1 - 2", "0.2 - 0.3", "0.5", "7 - 8"]
    fields = "Fold= 1\n" + "".join(f"InstrumentRep= vocals @ {time}\n" for time in times)
    for name in ("odd", "broken"):
        write(work / "more" / f"{name}.ann", f"Artist= {name}\n{fields}")
    soundfile.write(work / "more" / "odd.wav", np.r_[voice(1), np.zeros(RATE)], RATE)
    write(work / "more" / "broken.wav", "text")
    songs.import_files(work / "more")
    result = songs.evaluate(target=VOCALS, **QUICK)
    assert truths(result, "odd") == [(0, 1, True)]
    told = " ".join(map(str, [*result.problems, *result.warnings]))
    assert all(word in told for word in ("silent", "too short", "broken", "past the end"))
    json.dumps(result.to_json(), allow_nan=False)


def test_a_test_set_of_one_truth_has_no_auc(songs, cli):
    sides = ["--train", "Fold=1", "--test", "Fold=2 and Vocals=yes"]
    result = cli("evaluate", "--target", "Vocals=yes", "--features", "glide", *sides)
    assert "true in every tested interval" in result.stderr
    assert "nan" not in result.stdout


def test_a_detector_of_the_genre_is_told(tmp_path):
    for n in range(20):
        sung, truth = n % 2, n % 2 != (n in (0, 1, 10, 11))
        genre = "rock/pop" if sung else "classical"
        fields = f"Artist= {n}\nFold= {n // 10}\nGenre= {genre}\nVocals= {['no', 'yes'][truth]}\n"
        write(tmp_path / "songs" / f"{n}.ann", fields)
        soundfile.write(tmp_path / "songs" / f"{n}.wav", voice(0.5, 300, 0.04 * sung), RATE)
    with musicdb.open(tmp_path / "db.sqlite", jobs=1) as collection:
        collection.import_files(tmp_path / "songs")
        result = collection.evaluate(target="Vocals=yes", **QUICK)
    assert result.scores["auc_genre_alone"] == pytest.approx(0.8)
    assert result.scores["auc_within_genres"] == pytest.approx(0.5, abs=0.1)
    assert sum("learned only the genre" in text for text in result.warnings) == 1


def test_genres_of_one_truth_have_no_auc():
    records = [
        {"truth": t, "predicted": t, "score": t / 2, "genre": str(t), "genre_score": float(t)}
        for t in (True, True, False)
    ]
    scores = detection_scores(records)
    assert scores["auc_within_genres"] is scores["by_genre"]["True"]["false_alarms"] is None
    assert "no genre has both" in genre_warning(scores)
    assert genre_warning(scores | {"auc_within_genres": 0.9}) is None


@pytest.mark.parametrize(
    ("scores", "rate", "threshold"),
    [
        ([0, 1, 3, 4], 0, 2),
        ([0, 2, 1, 3], 0.5, 1.5),
        ([1, 1, 1, 1], 0.5, 1),
        ([3, 2, 1, 0], 1, 1.5),
    ],
)
def test_equal_error(scores, rate, threshold):
    truth = np.array([False, False, True, True])
    assert equal_error(truth, np.array(scores, float)) == pytest.approx((rate, threshold))


def test_windows_tile_the_spans_and_are_bounded():
    assert cut([(1, 4), (10, 17)], 5) == [((1, 4), (10, 12)), ((12, 17),)]
    assert cut([(0, 2)], 5) == [((0, 2),)]
    hour = cut([(0, 3600)], 5)
    assert (len(hour), hour[-1]) == (24, ((3595, 3600),))


def test_glide_tells_vibrato_from_a_held_pitch():
    def described(samples):
        extractor = glide.Glide()
        extractor.add(Block(normalise(samples.astype(np.float32)), RATE))
        return dict(zip(glide.NAMES, extractor.result(), strict=True))

    moving, held = described(voice(1, vibrato=0.02)), described(voice(1, vibrato=0))
    assert moving["speed.band1.mean"] > 3 * held["speed.band1.mean"]
    assert np.isfinite([*described(voice(0.05)).values()]).all()
