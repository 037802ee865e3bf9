import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import LinearRegression, LogisticRegression

from builders import sound, write
from musicdb import MusicdbError, UsageError
from musicdb.models import regressors


def table(name, header, rows):
    return write(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


@pytest.fixture
def linear(collection):
    """Sixty pieces by twenty artists, whose valence follows from their vectors."""
    X = np.random.default_rng(0).normal(size=(60, 3))
    y, ids = (X @ [2, -1, 0] + 5).round(4), [f"p{n:02}" for n in range(60)]
    np.savez("v.npz", ids=ids, X=X)
    rows = ((name, f"artist {n // 3}", y[n]) for n, name in enumerate(ids))
    collection.import_files(table("t.csv", "id,Artist,valence", rows))
    return ids, y


@pytest.fixture
def rising(collection):
    """Six pieces of 6 s, whose brightness is the pitch of each half."""
    import soundfile

    for n in range(6):
        halves = [
            soundfile.read(sound("half.wav", 3, 300 * k, seed=n)) for k in (1 + n % 2, 4 + n % 3)
        ]
        write(f"m/{n}.ann", f"Artist= act {n}\n" + "".join(
            f"Bright= {(1 + n % 2, 4 + n % 3)[t // 3] + 0.5} @ {t} - {t + 1}\n" for t in range(6)
        ))  # fmt: skip
        soundfile.write(f"m/{n}.wav", np.concatenate([own for own, _ in halves]), halves[0][1])
    collection.import_files("m")


def test_the_figures_are_those_of_scikit_learn_and_scipy(cli, collection, linear):
    ids, y = linear
    guess = (0.8 * y + np.random.default_rng(1).normal(size=60)).round(1)
    collection.import_files(
        table("p.csv", "id,valence", zip(ids, guess, strict=True)), predictions="k"
    )
    found = cli.json("score", "--target", "valence", "--report", "r.html", "--plot", "s.png")
    concordance = (
        2 * np.cov(y, guess, bias=True)[0, 1] / (y.var() + guess.var() + (y - guess).mean() ** 2)
    )
    theirs = {
        "r2": metrics.r2_score(y, guess),
        "mae": metrics.mean_absolute_error(y, guess),
        "rmse": metrics.root_mean_squared_error(y, guess),
        "pearson": stats.pearsonr(y, guess)[0],
        "spearman": stats.spearmanr(y, guess)[0],
        "ccc": concordance,
    }
    assert {key: found[key] for key in theirs} == pytest.approx(theirs)
    assert found["interval"][0] < found["r2"] < found["interval"][1]
    assert "ceiling" not in found
    assert collection.doubts(1)[0]["id"] == ids[abs(y - guess).argmax()]
    assert cli.json("runs", "repeat", 1)["identical"]


@pytest.mark.parametrize("model", [None, "svm", "linear", "knn"])
def test_each_model_learns_and_predicts_the_same_once_stored(collection, linear, model):
    asked = {"target": "valence", "vectors": "v.npz", "model": model}
    result = collection.evaluate(train="id~p0 or id~p1 or id~p2 or id~p3", test="id~p5", **asked)
    assert result.score > 0.6
    collection.train("v", "id~p0 or id~p1 or id~p2 or id~p3", **asked)
    predicted = [float(item.value) for item in collection.predict("v", "id~p5", save=True).items]
    assert predicted == pytest.approx([r["predicted"] for r in result.predictions], rel=1e-5)
    assert collection.score(target="valence").score == pytest.approx(result.score, abs=1e-4)


def test_any_regressor_works_and_a_classifier_is_refused(collection, linear):
    asked = {"target": "valence", "vectors": "v.npz"}
    assert collection.evaluate(model=LinearRegression(), **asked).score > 0.999
    for model in (LogisticRegression(), "logistic"):
        with pytest.raises(UsageError, match="must be a regressor"):
            collection.evaluate(model=model, **asked)


def test_nothing_is_learned_from_the_tested_pieces(collection, linear):
    asked = {"target": "valence", "vectors": "v.npz", "train": "not id~p5", "test": "id~p5"}
    before = collection.evaluate(**asked).predictions
    collection.set("id=p55", "valence= 1000")
    after = collection.evaluate(**asked).predictions
    assert [r["predicted"] for r in before] == [r["predicted"] for r in after]
    assert collection.audit(target="valence", vectors="v.npz").rows[0]["id"] == "p55"


def test_many_pieces_share_fewer_centres(monkeypatch):
    X = np.random.default_rng(0).normal(size=(300, 2))
    exact = regressors.RidgeRegressor().fit(X, np.sin(X[:, 0])).predict(X)
    monkeypatch.setattr(regressors, "_MOST_POINTS", 80)
    model = regressors.RidgeRegressor().fit(X, np.sin(X[:, 0]))
    assert len(model.arrays_["points"]) == 80
    assert model.predict(X) == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("header", ["id,rater,joy", "id,joy"])
def test_the_ceiling_is_what_the_true_values_score(collection, header):
    """Named raters also have habits of their own, which cost nothing."""
    rng, is_named = np.random.default_rng(0), "rater" in header
    true = rng.normal(size=400)
    rated = true[:, None] + rng.normal(size=(400, 4)) * 1.5 + is_named * np.array([-3, -1, 1, 3])
    rows = (
        (f"p{n}", *[f"r{r}"] * is_named, rated[n, r].round(3)) for n in range(400) for r in range(4)
    )
    collection.import_files(table("t.csv", header, rows))
    collection.import_files(
        table("p.csv", "id,joy", ((f"p{n}", t) for n, t in enumerate(true))), predictions="k"
    )
    scores = collection.score(target="joy").scores
    assert scores["raters"] == 4
    assert scores["ceiling"] == pytest.approx(scores["r2"], abs=0.04)
    assert scores["r2"] == pytest.approx(1 / (1 + 1.5**2 / 4), abs=0.06)


def test_units_are_converted_and_words_are_left_out(collection):
    collection.import_files(
        table("t.csv", "id,Delay", [("a", "100 ms"), ("b", "300 ms"), ("c", "200 ms")])
    )
    for name, value in zip("abc", ["0.11 s", "290", "long"], strict=True):
        write(f"p/{name}.ann", f"Delay= {value}")
    collection.import_files("p", predictions="k")
    result = collection.score(target="Delay")
    assert (result.scores["mae"], result.scores["unscored"]) == (pytest.approx(10), 1)


def test_equal_numbers_have_no_r2(collection):
    collection.import_files(table("t.csv", "id,joy", [("a", 0.1), ("b", 0.1), ("c", 0.1)]))
    collection.import_files(
        table("p.csv", "id,joy", [("a", 1.1), ("b", 2.1), ("c", 3.1)]), predictions="k"
    )
    result = collection.score(target="joy")
    assert (result.scores["r2"], result.headline, result.score) == (None, "mae", pytest.approx(2))
    np.savez("v.npz", ids=[*"abc"], X=np.eye(3))
    with pytest.raises(MusicdbError, match="the same joy"):
        collection.evaluate(target="joy", vectors="v.npz")


def test_curves_are_scored_over_time(collection):
    """The prediction has the right mean, and runs backwards."""
    curve = np.sin(np.arange(60) / 9).round(3)
    for folder, values in (("m", curve), ("p", curve[::-1])):
        write(f"{folder}/a.txt", "".join(f"{n / 2}\t{v}\n" for n, v in enumerate(values)))
    collection.import_files("m", label="Arousal")
    collection.import_files("p", label="Arousal", predictions="k")
    scores = collection.score(target="Arousal").scores
    assert scores["r2"] == pytest.approx(metrics.r2_score(curve, curve[::-1]))
    assert scores["spearman"] == pytest.approx(stats.spearmanr(curve, curve[::-1])[0])
    assert (scores["mean_pearson"], scores["seconds"]) == pytest.approx((scores["pearson"], 30))
    write("q/a.txt", "".join(f"{n / 2}\t{v}\n" for n, v in enumerate(curve[:30])))
    collection.import_files("q", label="Arousal", predictions="half")
    [warning] = collection.compare_scores(target="Arousal", models=["k", "half"]).warnings
    assert "different time, from 15 to 30 s" in warning


def test_a_curve_is_learned_by_the_window(cli, collection, rising):
    result = collection.evaluate(target="Bright", features="timbre", folds=6)
    assert result.score > 0.5 and result.scores["seconds"] == 36
    collection.train("b", target="Bright", features="timbre")
    [first, second] = collection.predict("b", "id=0").items[0].fields
    assert (first.span, second.span) == ((0, 3), (3, 6))
    assert float(first.value) < 2.5 < float(second.value)
    assert "Bright" in cli("predict", "b", "--file", "m/0.wav").stdout


def test_a_data_set_has_numbers(collection, rising):
    data = pickle.loads(pickle.dumps(collection.dataset("id=0", target="Bright", window=2, hop=2)))
    assert ([item["target"] for item in data], data.classes) == ([1.5, 3, 4.5], [])
    assert data[0]["target"].dtype == np.float32
    framed = collection.dataset("id=0", target="Bright", window=2, hop=2, frame=1)
    assert framed[1]["target"].tolist() == [1.5, 4.5]
    assert collection.features("id=0", target="Bright", features="timbre").targets.tolist() == [3]
