"""The classifiers: against scikit-learn's own predictions, and on awkward training data."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from musicdb.catalogue.models import fit_model, make_model
from musicdb.catalogue.own import DEFAULT_MODEL, MODELS
from musicdb.errors import UsageError
from musicdb.models.folds import inner_folds

pytestmark = pytest.mark.filterwarnings("error")
every_model = pytest.mark.parametrize("name", [n for n in MODELS if not MODELS[n].is_regressor])


def blobs(sizes, seed=0, distance=4.0):
    codes = np.repeat(np.arange(len(sizes)), sizes)
    X = np.random.default_rng(seed).standard_normal((len(codes), 6)) + distance * np.eye(6)[codes]
    return X.astype(np.float32), np.array(list("abcdef"))[codes]


def fitted(name, X, y, groups=None):
    model = make_model(name, 0)
    fit_model(model, X, y, np.arange(len(y)) // 2 if groups is None else groups)
    return model


def test_an_unknown_model_lists_the_known_ones():
    with pytest.raises(UsageError, match=DEFAULT_MODEL):
        make_model("oracle", 0)


def test_the_trend_grows_surer_beyond_the_training_data():
    X, y = blobs([30, 30], distance=1)
    beyond = np.outer([2, 3, 4, 5], [-1, 1, 0, 0, 0, 0])
    assert (np.diff(fitted("ridge-trend", X, y).predict_proba(beyond)[:, 1]) > 0).all()


def test_one_class_is_refused():
    with pytest.raises(UsageError, match="two classes"):
        fitted(DEFAULT_MODEL, *blobs([5]))


@every_model
@pytest.mark.parametrize("sizes", [[1, 1], [1, 1, 1], [2, 1], [20, 20], [20, 1, 15, 8]])
def test_any_class_sizes_give_probabilities_that_match_the_predictions(name, sizes):
    X, y = blobs(sizes, distance=8)
    model = fitted(name, X, y)
    assert (model.predict(X) == y).mean() > 0.9
    unseen = blobs([100] * 3, seed=1, distance=1)[0]
    probabilities = model.predict_proba(unseen)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    assert list(model.classes_) == sorted(set(y))
    assert np.array_equal(model.predict(unseen), model.classes_[probabilities.argmax(axis=1)])


@every_model
@pytest.mark.parametrize("groups", [[0] * 20, [0] * 10 + [1] * 10], ids=["in all", "a class"])
def test_one_artist(name, groups):
    X, y = blobs([10, 10], distance=8)
    assert np.array_equal(fitted(name, X, y, np.array(groups)).predict(X), y)


@every_model
def test_a_small_class_is_not_swamped(name):
    model = fitted(name, *blobs([200, 12], distance=2))
    X, y = blobs([200, 200], seed=1, distance=2)
    assert balanced_accuracy_score(y, model.predict(X)) > 0.78


@every_model
def test_constant_columns_are_ignored(name):
    X, y = blobs([10, 10])
    model = fitted(name, np.column_stack([X, np.full(20, 0.1)]), y)
    same, other = (model.predict_proba(np.column_stack([X, np.full(20, v)])) for v in (0.1, 99))
    assert np.array_equal(same, other)
    assert np.isfinite(fitted(name, np.ones((20, 3)), y).predict_proba(np.zeros((1, 3)))).all()


@every_model
def test_a_fit_repeats_exactly(name):
    X, y = blobs([15, 15, 15], distance=1)
    first = fitted(name, X, y)
    second = clone(first)
    fit_model(second, X, y, np.arange(len(y)) // 2)
    assert np.array_equal(first.predict_proba(X), second.predict_proba(X))


@every_model
def test_knowing_the_artist_earns_no_confidence(name):
    random = np.random.default_rng(0)
    groups = np.repeat(np.arange(60), 4)
    X = random.standard_normal((60, 10))[groups] + 0.05 * random.standard_normal((240, 10))
    model = fitted(name, X, np.array(["a", "b"])[groups % 2], groups)
    assert model.predict_proba(random.standard_normal((200, 10))).max(axis=1).mean() < 0.7


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("name", ["svm", "logistic", "knn"])
def test_predictions_from_plain_arrays_equal_scikit_learns(name, classes):
    X, y = blobs([30] * classes, distance=1.5)
    model = fitted(name, X, y)
    setting = float(model[-1].arrays_["setting"])
    reference = {
        "svm": SVC(C=setting, gamma=float(model[-1].arrays_.get("gamma", 1))),
        "logistic": LogisticRegression(C=setting),
        "knn": KNeighborsClassifier(int(setting), weights="distance"),
    }[name].fit(model[0].transform(X), y)
    unseen = blobs([50] * classes, seed=1, distance=1.5)[0]
    scaled = model[0].transform(unseen)
    decided = np.ones(len(unseen), bool)
    if name == "svm" and classes > 2:  # ties between pairs are broken in another way
        decided = reference.decision_function(scaled).max(axis=1).round() == classes - 1
    assert decided.mean() > 0.9
    assert np.array_equal(model.predict(unseen)[decided], reference.predict(scaled)[decided])


@pytest.mark.parametrize("pieces", [100, 5000])
def test_inner_folds_keep_groups_apart_and_test_every_class(pieces):
    random = np.random.default_rng(0)
    codes, groups = random.integers(3, size=pieces), random.integers(30, size=pieces)
    folds = inner_folds(codes, groups, seed=0)
    assert len(folds) == 5
    for train, test in folds:
        assert not set(groups[train]) & set(groups[test])
        assert set(codes[test]) == {0, 1, 2}
        assert len(train) + len(test) <= 2000
