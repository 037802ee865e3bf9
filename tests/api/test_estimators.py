import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    GroupKFold,
    PredefinedSplit,
    cross_val_predict,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from builders import sound, write
from musicdb import UsageError

QUICK = {"features": "timbre", "folds": 2}


class Nearest(ClassifierMixin, BaseEstimator):
    """Takes only numbers for classes, and gives no scores."""

    def fit(self, X, y):
        self.X_, self.y_ = X, np.asarray(y, int)
        return self

    def predict(self, X):
        return self.y_[np.linalg.norm(X[:, None] - self.X_, axis=2).argmin(axis=1)]


@pytest.mark.parametrize(
    "model",
    [
        RandomForestClassifier(10),
        LinearSVC(class_weight={"classical": 2}),
        SVC(decision_function_shape="ovo"),
        GridSearchCV(LogisticRegression(), {"C": [1, 2]}, cv=GroupKFold(2)),
        Nearest(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_any_classifier_is_cloned_seeded_and_named(genres, model):
    before = dict(vars(model))
    result, again = (genres.evaluate(target="Genre", model=model, **QUICK) for _ in range(2))
    assert result.scores["accuracy"] > 0.9 and result.predictions == again.predictions
    assert vars(model) == before
    assert type(model).__name__ in genres.run(result.run).settings["model"]
    assert type(model).__name__ in genres.runs()[0]["title"]


def test_the_predictions_are_those_of_scikit_learn(genres):
    weak = make_pipeline(StandardScaler(), LogisticRegression(C=1e-3))
    model, query = FixedThresholdClassifier(weak, threshold=0.99), "Genre!=classical"
    tests = genres.evaluate(query, target="Genre", model=model, **QUICK).to_pandas()
    table = genres.features(query, target="Genre", features="timbre")
    tests = tests.loc[table.ids]
    folds = PredefinedSplit(tests["fold"].factorize()[0])
    theirs = cross_val_predict(model, table.values, table.targets, cv=folds)
    assert tests["predicted"].tolist() == theirs.tolist() != table.targets.tolist()


def test_compare_and_audit(genres):
    models = ["ridge", DummyClassifier()]
    both = genres.compare(target="Genre", models=models, **QUICK)
    assert both.to_pandas()["balanced_accuracy"].round(2).tolist() == [1, 0.33]
    assert both.to_pandas("tests")["difference"][0] == pytest.approx(2 / 3)
    genres.set("id=jazz0", "Genre= classical")
    assert genres.audit(model=LogisticRegression(C=0.01), **QUICK).to_pandas().index[0] == "jazz0"


@pytest.mark.parametrize("target", ["Instruments", "Instruments=flute", "DrumsOn"])
def test_every_task_takes_one(collection, target):
    for n in range(8):
        sound(f"c/{n}.wav", 3, 300 + 900 * (n % 2), n, noise=0.01 + 0.2 * (n % 2))
        lines = ["Instruments= piano\nDrumsOff= x @ 0-3", "Instruments= flute\nDrumsOn= x @ 0-3"]
        write(f"c/{n}.ann", f"Artist= act {n}\n{lines[n % 2]}")
    collection.import_files("c")
    good, bad = (
        collection.evaluate(target=target, model=model, **QUICK)
        for model in (LinearSVC(), DummyClassifier())
    )
    assert good.scores[good.headline] > 0.9 > bad.scores[bad.headline]


def test_it_is_never_stored(genres, cli):
    run = genres.evaluate(target="Genre", model=LinearSVC(), **QUICK).run
    assert "never stores a pickle" in cli("runs", "repeat", run, status=2).stderr
    with pytest.raises(UsageError, match=r"LinearSVC.*never stores a pickle"):
        genres.train("m", target="Genre", model=LinearSVC())
    assert genres.models() == []


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (LinearSVC, "call it"),
        (LinearRegression(), "is a regressor"),
        (StandardScaler(), "no predict"),
        (3, "no fit"),
        (LinearSVC(C=-1), "cannot be fitted"),
    ],
)
def test_what_is_no_usable_classifier(genres, model, cause):
    with pytest.raises(UsageError, match=cause):
        genres.evaluate(target="Genre", model=model, **QUICK)
