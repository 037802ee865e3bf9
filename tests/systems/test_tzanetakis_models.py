import numpy as np
import pytest
from sklearn.mixture import GaussianMixture

from musicdb import UsageError
from musicdb.catalogue.models import fit_model, make_model
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.systems.tzanetakis import beat_histogram, cepstrum, surface
from musicdb.systems.tzanetakis.gaussian import Gaussian, log_likelihoods

WIDTHS = [len(module.NAMES) for module in (surface, beat_histogram, cepstrum)]
TREE = [
    ("classical", "choir"),
    ("classical", "piano"),
    ("rock/pop", "pop"),
    ("rock/pop", "rock"),
    ("Speech", "female"),
    ("Speech", "male"),
]


def pieces(paths, widths=WIDTHS, telling=(0, 1, 2), each=10, frames=1, seed=0):
    """Pieces whose class shows only in the ``telling`` streams."""
    random, centres = np.random.default_rng(seed), np.random.default_rng(9)
    X, lineages = [], []
    for path in paths:
        means = [3 * centres.normal(size=w) * (i in telling) for i, w in enumerate(widths)]
        X += [tuple(m + random.normal(size=(frames, len(m))) for m in means) for _ in range(each)]
        lineages += [path] * each
    return X, np.array([path[-1] for path in lineages]), lineages


def fitted(text, X, y, lineages=None):
    model = make_model(text, 0)
    fit_model(model, X, y, np.arange(len(y)), lineages)
    return model


def nodes(model):
    """The streams that each node uses, by the classes below it."""
    arrays = model[-1].arrays_
    return {
        " ".join(model.classes_[branch >= 0]): np.flatnonzero(uses).tolist()
        for branch, uses in zip(arrays["branches"], arrays["uses"], strict=True)
    }


@pytest.mark.parametrize("columns", [4, 40])
def test_likelihoods_agree_with_scikit_learn(columns):
    X = np.random.default_rng(0).normal(size=(40, columns))
    y = np.repeat([0, 1], [28, 12])
    found = log_likelihoods(Gaussian(shrinkage=0.2).fit(X, y).arrays_, X + 0.3)
    for code in (0, 1):
        mean = X[y == code].mean(axis=0)
        reference = GaussianMixture(reg_covar=0.2, init_params="random")
        reference.fit((X[y == code] - mean) * 0.8**0.5)
        np.testing.assert_allclose(found[:, code], reference.score_samples(X + 0.3 - mean))


def test_classes_that_differ_only_in_correlation():
    first, wobble = np.random.default_rng(0).normal(size=(2, 200))
    y = np.arange(200) % 2
    X = np.column_stack([first, (2 * y - 1) * first + 0.05 * wobble])
    assert fitted("gaussian", X[:100], y[:100]).score(X[100:], y[100:]) > 0.9


def test_the_papers_nodes_use_its_sets_in_any_order():
    model = fitted("gaussian-hierarchy:shrinkage=0.3", *pieces(TREE, WIDTHS[::-1]))
    used = nodes(model)
    assert used["choir piano pop rock"] == [1, 2]
    assert used["choir piano"] == [2]
    assert used["female male"] == [0]
    assert len(used) == 5
    assert model[-1].arrays_["branches"][0].tolist() == [0, 1, 1, 0, 0, 0]
    X, y, _ = pieces(TREE, WIDTHS[::-1], seed=1)
    assert model.score(X, y) > 0.95


@pytest.mark.parametrize(
    ("option", "widths"), [("chosen", WIDTHS), ("paper", [9, 8, 11]), ("paper", [9, 8, 10, 3])]
)
def test_other_nodes_choose_their_sets(option, widths):
    data = pieces([("a",), ("b",), ("c",)], widths, telling=[2])
    [used] = nodes(fitted(f"gaussian-hierarchy:nodes={option},shrinkage=0.3", *data)).values()
    assert 2 in used


def test_every_node_can_use_every_set():
    used = nodes(fitted("gaussian-hierarchy:nodes=all,shrinkage=0.3", *pieces(TREE)))
    assert list(used.values()) == [[0, 1, 2]] * 5


def test_the_tree_ends_at_the_classes_even_above_a_leaf():
    paths = [("jazz", "bebop", "hard bop"), ("rock",), ("rock", "punk")]
    X, _, lineages = pieces(paths)
    y = np.repeat(["bebop", "rock", "punk"], 10)
    model = fitted("gaussian-hierarchy:nodes=all", X, y, lineages)
    assert list(nodes(model)) == ["bebop punk rock", "punk rock"]
    assert model.score(X, y) == 1


def test_without_evidence_all_classes_are_equally_likely():
    _, y, lineages = pieces(TREE[:3], each=3)
    X = [(np.ones((1, 2)),)] * len(y)
    np.testing.assert_allclose(fitted("gaussian-hierarchy", X, y, lineages).predict_proba(X), 1 / 3)


@pytest.mark.parametrize("name", ["gaussian", "gaussian-hierarchy"])
@pytest.mark.parametrize("options", [":shrinkage=0.9", ":shrinkage=1e-6"])
def test_awkward_data_is_stored_and_repeats(name, options):
    X, y, lineages = (part[:13] for part in pieces(TREE[:3], [150, 2], each=6, frames=4))
    X = [(wide, np.ones((1, 2))) for wide, _ in X]
    if name == "gaussian":
        X = np.array([np.append(wide[0], constant) for wide, constant in X])
    model = fitted(name + options, X, y, lineages)
    assert model.score(X, y) == 1
    stored = dump_model(model)
    assert np.isfinite(model.predict_proba(X)).all()
    np.testing.assert_array_equal(load_model(stored).predict_proba(X), model.predict_proba(X))
    assert dump_model(fitted(name + options, X, y, lineages)) == stored


@pytest.mark.parametrize(
    "text",
    ["gaussian:shrinkage=2", "gaussian-hierarchy:shrinkage=1e-9", "gaussian-hierarchy:nodes=some"],
)
def test_bad_options(text):
    with pytest.raises(UsageError, match=r"shrinkage is|nodes is"):
        make_model(text, 0)


def test_the_recipe_trains_and_predicts(genres):
    genres.train("t", "Fold<4", target="Genre", recipe="tzanetakis")
    found = [item.value for item in genres.predict("t", "Fold=4").items]
    assert found == ["classical"] * 2 + ["jazz/blues"] * 2 + ["rock/pop"] * 2
