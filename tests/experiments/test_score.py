import mir_eval
import numpy as np
import pytest
from sklearn import metrics

from builders import write
from musicdb import MusicdbError, UsageError

GENRES = ["classical", "electronic", "world"]


def table(name, header, rows):
    return write(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


@pytest.fixture
def truth(collection):
    genres = [GENRES[i] for i in np.random.default_rng(0).choice(3, 60, p=[0.5, 0.3, 0.2])]
    rows = [(f"p{n:02}", f"artist {n // 3}", genre) for n, genre in enumerate(genres)]
    collection.import_files(table("truth.csv", "id,Artist,Genre", rows))
    return genres


def guess(collection, model, truth, noise, count=60):
    chances = np.eye(3)[[*map(GENRES.index, truth)]] + noise * np.random.default_rng(1).random(
        (60, 3)
    )
    chances /= chances.sum(axis=1, keepdims=True)
    rows = [(f"p{n:02}", *row) for n, row in enumerate(chances[:count])]
    collection.import_files(table("out.csv", ",".join(["id", *GENRES]), rows), predictions=model)
    return [GENRES[at] for at in chances.argmax(axis=1)[:count]]


def test_classes_score_as_in_scikit_learn(cli, collection, truth):
    said = guess(collection, "mine", truth, 3, count=54)
    result, truth = cli.json("score", "--target", "Genre", "--model", "mine"), truth[:54]
    assert (result["pieces"], result["missing"], result["artists"]) == (54, 6, 18)
    assert 0.4 < result["accuracy"] == pytest.approx(metrics.accuracy_score(truth, said))
    assert result["balanced_accuracy"] == pytest.approx(
        metrics.balanced_accuracy_score(truth, said)
    )
    assert result["f1"] == pytest.approx(metrics.f1_score(truth, said, average="macro"))
    assert result["confusion"] == metrics.confusion_matrix(truth, said).tolist()
    low, high = result["interval"]
    assert low < result["balanced_accuracy"] < high
    assert "differ" not in cli("runs", "repeat", result["run"]).output.replace("nothing differ", "")


def test_two_models_are_tested_on_their_common_pieces(cli, collection, truth):
    guess(collection, "good", truth, 0.1, count=57)
    guess(collection, "poor", truth, 30)
    with pytest.raises(UsageError, match="good, poor"):
        collection.score(target="Genre")
    asked = ("score", "--target", "Genre", "--model", "good", "--model", "poor")
    result = cli.json(*asked, "--report", "report.html")
    assert [own["pieces"] for own in result["results"]] == [57, 57]
    assert result["tests"][0]["p"] < 0.01
    assert "poor" in (cli("runs", "list").stdout)
    with pytest.raises(MusicdbError, match="no predictions of the model 'other'"):
        collection.score(target="Genre", model="other")


def test_tags_score_as_in_scikit_learn(collection):
    rng, names = np.random.default_rng(2), np.array(["piano", "flute", "violin", "trumpet"])
    real = rng.random((40, 4)) < 0.4
    real[:, 0] |= ~real.any(axis=1)
    chances = (real * 0.35 + rng.random((40, 4)) * 0.65).round(3)
    rows = [(f"p{n}", f'"{", ".join(names[row])}"') for n, row in enumerate(real)]
    collection.import_files(table("truth.csv", "id,Instruments", rows))
    rows = [(f"p{n}", *row) for n, row in enumerate(chances)]
    collection.import_files(table("out.csv", ",".join(["id", *names]), rows), predictions="mine")
    scores = collection.score(target="Instruments").scores
    expected = metrics.precision_recall_fscore_support(real, chances >= 0.5, average="micro")
    assert [scores[key] for key in ("precision", "recall", "f1")] == pytest.approx(expected[:3])


def test_beats_are_the_mean_of_mir_evals_figures(collection):
    real, shifts = np.arange(0.5, 20, 0.5), {"a": 0.02, "b": np.linspace(0, 0.2, 39)}
    for name, shift in shifts.items():
        write(f"m/{name}.ann", "".join(f"Beat= sample @ {time}\n" for time in real))
        write(f"out/{name}.beats", "".join(f"{time:.4f}\n" for time in real + shift))
    collection.import_files("m")
    collection.import_files("out", predictions="mine")
    expected = np.mean([mir_eval.beat.f_measure(real, real + s) for s in shifts.values()])
    assert 0.6 < collection.score(target="Beat").scores["f1"] == pytest.approx(expected)


def test_tempo_key_chords_and_segments(cli, collection):
    write("m/a.ann", "Tempo= 120\nKey= C major\nChord= C:maj @ 0-3\nChord= A:min7 @ 3-4\n"
          "Segment= verse @ 0-2\nSegment= chorus @ 2-4\n")  # fmt: skip
    write("out/a.ann", "Tempo= 61\nKey= G\nChord= C @ 0-2\nChord= Am @ 2-4\n"
          "Segment= A @ 0-2.2\nSegment= B @ 2.2-4\n")  # fmt: skip
    collection.import_files("m")
    collection.import_files("out", predictions="mine")
    expected = {
        "Tempo": {"accuracy": 0, "accuracy2": 1},
        "Key": {"weighted": 0.5, "accuracy": 0},
        "Chord": {"majmin": 0.75, "root": 0.75, "sevenths": 0.5},
        "Segment": {"boundary_f1": 1, "boundary_f1_3s": 1},
    }
    for target, figures in expected.items():
        result = cli.json("score", "--target", target)
        assert {key: result[key] for key in figures} == pytest.approx(figures)
        cli("score", "--target", target, "--report", f"{target}.html")


def test_activity_and_detection(collection):
    for name, end in (("a", 5), ("b", 8)):
        write(f"m/{name}.ann", "DrumsOn= sample @ 0-5\nDrumsOff= sample @ 5-10\n"
              f"Vocals= {'yes' if name == 'a' else 'none'}\n")  # fmt: skip
        write(f"out/{name}.ann", f"DrumsOn= sample @ 0-{end}\nVocals= yes\n")
    collection.import_files("m")
    collection.import_files("out", predictions="mine")
    assert collection.score(target="DrumsOn").scores["accuracy"] == pytest.approx(17 / 20)
    assert collection.score(target="Vocals=yes").scores["balanced_accuracy"] == 0.5


def test_the_majority_is_the_truth_unless_an_annotator_is_named(collection):
    votes = {"a": "world world classical", "b": "world classical", "c": "classical"}
    for name, said in votes.items():
        lines = [
            f"Genre= {g} # {{annotator: {who}}}"
            for who, g in zip("xyz", said.split(), strict=False)
        ]
        write(f"m/{name}.ann", "\n".join(lines))
    collection.import_files("m")
    rows = [(name, "world") for name in votes]
    collection.import_files(table("out.csv", "id,Genre", rows), predictions="mine")
    result = collection.score(target="Genre")
    assert (result.scores["pieces"], result.scores["accuracy"]) == (2, 0.5)
    assert any("evenly divided: b" in text for text in result.warnings)
    assert collection.score(target="Genre@y").scores["accuracy"] == 0.5
    assert collection.score(target="Genre@z").scores["accuracy"] == 0


def test_accepted_predictions_are_trained_on_but_never_tested(cli, genres):
    ids = [piece.id for piece in genres.query()]
    genres.train("mine", target="Genre", features="timbre", model="knn")
    for name in ids[::4]:
        cli("unset", f"id={name}", "Genre", "--yes")
    cli("predict", "mine", "not has Genre", "--save")
    cli("accept", "--yes")
    result = genres.evaluate(target="Genre", features="timbre", model="knn", folds=3)
    assert {record["id"] for record in result.predictions} == {*ids} - {*ids[::4]}
    assert result.scores["pieces"] == 18
    assert any("accepted prediction" in text for text in result.warnings)
    with pytest.raises(MusicdbError, match="no piece has both"):
        genres.score(target="Genre")
    assert genres.score(target="Genre@model:mine").scores["accuracy"] == 1


def test_a_hold_out_counts_what_was_scored(genres):
    first, *_, last = (piece.value("Artist") for piece in genres.query())
    test = f'Artist in ("{first}", "{last}")'
    result = genres.evaluate(target="Genre", train=f"not {test}", test=test, features="timbre")
    assert (result.scores["pieces"], result.scores["artists"]) == (4, 2)
    assert result.interval is None
    assert any("interval" in text for text in result.warnings)


def test_a_finer_tag_counts_as_the_annotated_term_above_it(collection):
    real = [("a", "keyboards"), ("b", "keyboards"), ("c", "violin"), ("d", "bowed")]
    said = [("a", "piano"), ("b", '"organ, piano, trumpet"'), ("c", "violin"), ("d", "violin")]
    collection.import_files(table("truth.csv", "id,Instruments", real))
    collection.import_files(table("out.csv", "id,Instruments", said), predictions="mine")
    result = collection.score(target="Instruments")
    assert [result.scores[key] for key in ("precision", "recall")] == pytest.approx([3 / 5, 3 / 4])
    assert any("organ as keyboards, piano as keyboards" in text for text in result.warnings)
    assert any("names trumpet, which no scored piece" in text for text in result.warnings)


def test_pieces_with_no_artist_are_counted(collection, truth):
    guess(collection, "mine", truth, 3)
    assert not any("no known" in text for text in collection.score(target="Genre").warnings)
    collection.unset("id~p0", "Artist")
    collection.set("id=p10", "Artist= Unknown")
    for result in (collection.score(target="Genre"), collection.make_split("main")):
        assert any("11 of the 60 pieces have no known Artist" in text for text in result.warnings)
