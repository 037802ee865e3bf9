from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from musicdb import UsageError
from musicdb.catalogue.models import make_model
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.systems.west import gaussian_tree
from musicdb.systems.west.gaussian_split import RIDGE, best_split, gini_gains
from musicdb.systems.west.gaussian_tree import GaussianTree, find_leaves, grow, lidstone


def clouds(classes, size=60, columns=3, seed=0):
    random = np.random.default_rng(seed)
    parts = [
        random.normal(size=(size, columns)) @ random.normal(size=(columns, columns))
        + 2 * random.normal(size=columns)
        for _ in range(classes)
    ]
    return np.vstack(parts).astype(np.float32), np.repeat(np.arange(classes), size)


def pieces(labels, shapes, seed=0, apart=3.0):
    random = np.random.default_rng(seed)
    return [
        tuple(random.normal(apart * label, size=shape).astype(np.float32) for shape in shapes)
        for label in labels
    ]


def gini(labels):
    shares = np.bincount(labels) / max(len(labels), 1)
    return sum(2 * p * q for p, q in combinations(shares, 2))


def gain(labels, left):
    return gini(labels) - left.mean() * gini(labels[left]) - (~left).mean() * gini(labels[~left])


def gaussian(x, members, full):
    covariance = np.cov(x[members].T, bias=True) + RIDGE * np.diag(x.var(axis=0))
    return x[members].mean(axis=0), covariance if full else np.diag(covariance.diagonal())


@pytest.mark.parametrize("full", [False, True])
def test_the_split_is_the_best_grouping_by_scipys_mahalanobis_distance(full):
    x, labels = clouds(4)
    sides = []
    for group in [*combinations(range(3), 1), *combinations(range(3), 2), (0, 1, 2)]:
        pair = [gaussian(x, np.isin(labels, group, invert=side), full) for side in (False, True)]
        near, far = (cdist(x, [mean], "mahalanobis", VI=np.linalg.inv(c))[:, 0] for mean, c in pair)
        sides.append(near < far)
    expected = max(sides, key=lambda left: gain(labels, left))
    split = best_split(x, np.bincount(labels), full)
    assert np.array_equal(split.left, expected) and (split.whiteners is not None) == full
    [found] = gini_gains(np.bincount(labels[expected], minlength=4)[None], np.bincount(labels))
    assert found == pytest.approx(gain(labels, expected))


@pytest.mark.parametrize("full", [False, True])
def test_nested_classes_are_split_by_scipys_likelihood(full):
    half = np.random.default_rng(0).normal(size=(50, 3))
    x, labels = np.vstack([half, -half, 5 * half, -5 * half]), np.repeat([0, 1], 100)
    near, far = (multivariate_normal(*gaussian(x, labels == k, full)).logpdf(x) for k in (0, 1))
    assert np.array_equal(best_split(x, np.bincount(labels), full).left, near > far)
    arrays, counts = grow(x, labels, full)
    assert counts[find_leaves(arrays, x)].argmax(axis=1).tolist() == labels.tolist()


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("classes", [3, 12])
def test_the_tree_is_maximal_and_the_stored_splits_repeat_the_training(full, classes):
    x, labels = clouds(classes)
    arrays, counts = grow(x, labels, full)
    found = np.zeros_like(counts)
    np.add.at(found, (find_leaves(arrays, x), labels), 1)
    assert np.array_equal(found, counts)
    assert counts.max(axis=1).sum() > 0.98 * len(x)
    assert bool(len(arrays["whiteners"])) == full and (arrays["matrix"] == -1).any()


def test_full_covariances_make_a_smaller_tree_until_they_run_out_of_room(monkeypatch):
    x, labels = clouds(3, size=200, columns=5)
    assert len(grow(x, labels, True)[1]) < len(grow(x, labels, False)[1])
    monkeypatch.setattr(gaussian_tree, "_MOST_MATRIX_VALUES", 3 * 25)
    assert len(grow(x, labels, True)[0]["whiteners"]) == 1


def test_lidstones_law():
    expected = np.array([[3.5, 0.5, 1.5], [1.5, 4.5, 3.5]]) / [[5.5], [9.5]]
    assert lidstone(np.array([[3, 0, 1], [1, 4, 3]]), 0.5) == pytest.approx(expected)
    unequal = lidstone(np.array([[3, 0], [97, 1], [900, 9]]), 0.5)
    assert unequal[0, 0] > unequal[0, 1] and unequal[2] == pytest.approx([0.5, 0.5])


def test_a_piece_goes_to_the_class_with_the_highest_sum_of_log_likelihoods(monkeypatch):
    labels = np.arange(12) % 3
    tree = GaussianTree().fit(pieces(labels, [(40, 4)], apart=1), labels)
    tests = pieces(labels, [(40, 4)], seed=1, apart=1)
    sums = [tree.arrays_["log_likelihoods"][find_leaves(tree.arrays_, x)].sum(0) for [x] in tests]
    assert tree.predict(tests).tolist() == np.argmax(sums, axis=1).tolist() == labels.tolist()
    probabilities = tree.predict_proba(tests)
    assert probabilities.min() > 0.001 and probabilities.max() < 0.99
    monkeypatch.setattr(gaussian_tree, "_BATCH_VALUES", 28)
    assert tree.predict_proba(tests) == pytest.approx(probabilities)


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
@pytest.mark.parametrize("shapes", [[(1, 300)], [(30, 2), (7, 3), (1, 200)], [(30, 1)]])
def test_odd_streams_a_lone_piece_and_a_constant_column(covariance, shapes):
    labels = np.array([0, 1, 0, 1, 0, 1, 2])
    X = [(*streams, np.full((3, 1), 0.1, np.float32)) for streams in pieces(labels, shapes)]
    model = make_model(f"tree:covariance={covariance}", 0).fit(X, labels)
    assert model.predict(X).tolist() == labels.tolist()
    assert np.array_equal(load_model(dump_model(model)).predict_proba(X), model.predict_proba(X))


def test_identical_vectors_leave_the_root_a_leaf():
    X = [(np.ones((5, 2), np.float32),)] * 4
    model = load_model(dump_model(make_model("tree", 0).fit(X, np.array([0, 0, 0, 1]))))
    assert model.predict_proba(X) == pytest.approx(np.full((4, 2), 0.5))


def test_training_vectors_are_limited_and_drawn_by_seed(monkeypatch):
    labels, sizes = np.arange(10) % 2, []
    X = pieces(labels, [(100, 3)], apart=1)
    monkeypatch.setattr(gaussian_tree, "grow", lambda x, *a: sizes.append(len(x)) or grow(x, *a))
    stored = [make_model("tree:vectors=200", seed).fit(X, labels) for seed in (1, 1, 2)]
    assert dump_model(stored[0]) == dump_model(stored[1])
    assert not np.array_equal(stored[0].predict_proba(X), stored[2].predict_proba(X))
    monkeypatch.setattr(gaussian_tree, "_MOST_TRAINING_VALUES", 150)
    GaussianTree().fit(X, labels)
    assert sizes == [200, 200, 200, 50]


@pytest.mark.parametrize("option", ["covariance=round", "smoothing=0", "vectors=0", "vectors=1.5"])
def test_bad_options_are_refused(option):
    with pytest.raises(UsageError, match=option.partition("=")[0]):
        make_model(f"tree:{option}", 0)


def test_the_recipe_evaluates_trains_and_predicts(genres, genre_folder, cli):
    result = cli.json("evaluate", "--target", "Genre", "--folds-by", "Fold", "--recipe", "west")
    assert result["balanced_accuracy"] > 0.9
    cli("train", "w", "--target", "Genre", "--recipe", "west:segments=sliding,covariance=diagonal")
    [answer] = cli.json("predict", "w", "--file", genre_folder / "jazz0.wav")
    assert answer["value"] == "jazz/blues" and 0.5 < answer["confidence"] < 1
