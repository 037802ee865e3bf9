import tracemalloc
from collections.abc import Sequence

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from musicdb import UsageError
from musicdb.catalogue.models import fit_model, make_model
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.systems.heittola.likelihood import sample_runs
from musicdb.systems.heittola.mahalanobis import whitening, window_moments
from musicdb.systems.heittola.recipes import MODELS, RECIPES

QUICK = {
    "gmm": "gmm:components=2,iterations=3",
    "hmm": "hmm:states=2,components=2,iterations=2",
    "mmi": "mmi:states=2,components=1,iterations=2,rounds=1",
    "subgenres": "subgenres:components=2,iterations=3",
    "mahalanobis": "mahalanobis:window=3",
}
THREADS = ThreadpoolController()
every_model = pytest.mark.parametrize(
    "name", [name for name in MODELS if name != "ratio"]
)  # a detector


def pieces(centres, shapes=((30, 2), (12, 3)), seed=0):
    random = np.random.default_rng(seed)
    return [tuple(random.normal(c, 1, shape).astype("f4") for shape in shapes) for c in centres]


def fitted(text, X, y, lineages=None, seed=0, groups=None):
    model = make_model(text, seed)
    with THREADS.limit(limits=1):
        fit_model(model, X, np.array(list(y)), np.array(groups or range(len(X))), lineages)
    return model


@every_model
def test_learns_repeats_and_is_stored(name):
    centres, y = [0, 5, 10] * 2, "abc" * 2
    model, again = (
        fitted(QUICK[name], pieces(centres), y, groups=[0, 0, 0, 1, 1, 1]) for _ in "12"
    )
    unseen = pieces(centres, seed=1)
    probabilities = model.predict_proba(unseen)
    assert "".join(model.predict(unseen)) == y
    assert probabilities.min() > 1e-6 and probabilities.max() < 0.999
    assert dump_model(again) == dump_model(model)
    assert np.array_equal(load_model(dump_model(model)).predict_proba(unseen), probabilities)


@every_model
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shapes", [((1, 120),), ((2, 1),), ((40, 2), (1, 50))])
def test_any_features_serve_even_with_one_piece_in_a_class(name, shapes):
    X = [(*streams, np.full((3, 2), 7, "f4")) for streams in pieces([0, 0, 0, 9], shapes)]
    model = fitted(name, X, "aaab", groups=[0, 0, 0, 1])
    wild = tuple(np.full_like(stream[:1], 1e30) for stream in X[0])
    assert model.predict_proba([*X, wild]).sum(axis=1) == pytest.approx(1)
    assert name == "mahalanobis" or "".join(model.predict(X)) == "aaab"


@every_model
@pytest.mark.filterwarnings("error")
def test_constant_features_say_nothing(name):
    X = [(np.ones((25, 2), "f4"),)] * 2
    assert fitted(name, X, "ab").predict_proba(X) == pytest.approx(0.5)


@every_model
def test_the_catalogue_and_the_class_have_the_same_defaults(name):
    assert make_model(name, 0)[-1].get_params() == MODELS[name].load()().get_params()


@pytest.mark.parametrize(
    "text",
    "gmm:components=0 gmm:frames=0 hmm:states=0 hmm:states=999 hmm:topology=ring"
    " mmi:discrimination=1.5 subgenres:iterations=-1 mahalanobis:neighbours=0"
    " mahalanobis:window=0".split(),
)
def test_bad_options_are_refused(text):
    with pytest.raises(UsageError, match=text.split(":")[1].split("=")[0]):
        make_model(text, 0)


@pytest.mark.parametrize("text", ["hmm:topology=full", "hmm:scoring=forward", "mmi"])
def test_markov_models_hear_the_order_of_frames(text):
    orders = [np.repeat([0, 5], 20), np.tile([0, 5], 20)] * 2
    X, unseen = (pieces([o[:, None] for o in orders], ((40, 1),), seed) for seed in (0, 1))
    options = "states=2,components=1,iterations=3"
    model = fitted(f"{text}{',' if ':' in text else ':'}{options}", X, "abab", groups=[0, 1] * 2)
    assert "".join(model.predict(unseen)) == "abab"


def test_a_subgenre_wins_for_its_genre():
    X, y = pieces([-1, -1, -1, -1, 4, 4, 3, 3], ((200, 2),)), "aaaaaabb"
    lineages = [("top", "a", "x", "deep")] * 4 + [("top", "a", "y")] * 2 + [("top", "b")] * 2
    unseen = pieces([4], ((200, 2),), seed=1)
    model = fitted("subgenres:components=1", X, y, lineages)
    assert model[-1].arrays_["owners"].tolist() == [0, 1, 0, 0]
    assert model.predict(unseen) == ["a"]
    assert fitted("gmm:components=1", X, y, lineages).predict(unseen) == ["b"]


@pytest.mark.parametrize("lineages", [None, [("a", "all"), ("b", "lone"), ("a", "all"), ("b",)]])
def test_without_subgenres_the_model_is_plain_mixtures(lineages):
    X = pieces([0, 1] * 2)
    plain = fitted(QUICK["gmm"], X, "abab").predict_proba(X)
    assert np.array_equal(fitted(QUICK["subgenres"], X, "abab", lineages).predict_proba(X), plain)


def test_whitened_distance_is_mahalanobis():
    points = np.random.default_rng(0).normal(size=(5000, 3)) @ [[1, 90, 0], [0, 100, 1], [1, 0, 2]]
    expected = cdist(points[:9], points[:9], "mahalanobis", VI=np.linalg.inv(np.cov(points.T)))
    whitened = points[:9] @ whitening(points)
    assert cdist(whitened, whitened) == pytest.approx(expected, rel=0.01)


def test_windows_hold_means_and_deviations():
    streams = (np.array([[0.0], [2], [4], [8]]), np.array([[5.0]]))
    assert window_moments(streams, 2).tolist() == [[1, 1, 5, 0], [6, 2, 5, 0]]


def test_runs_are_whole_and_in_order():
    runs = sample_runs(np.arange(1000), 110, 25, np.random.default_rng(0)).reshape(4, 25)
    assert (np.diff(runs) == 1).all() and (np.diff(runs.ravel()) > 0).all()


@pytest.mark.parametrize(
    "text", [QUICK["gmm"] + ",frames=500", QUICK["mmi"] + ",frames=500", "mahalanobis:points=500"]
)
def test_training_holds_only_a_sample(text):
    frames = np.random.default_rng(0).normal(size=(4000, 16)).astype("f4")

    class Lazy(Sequence):
        def __len__(self):
            return 60

        def __getitem__(self, index):
            return (frames + range(60)[index] % 2,)

    make_model(text, 0)
    tracemalloc.start()
    try:
        fitted(text, Lazy(), "ab" * 30, groups=[0, 1] * 30)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60 * frames.nbytes / 4


def test_neighbours_vote_as_by_scipy_distances():
    X, unseen = pieces([0, 0.5], ((400, 2),)), pieces([0.5], ((40, 2),), seed=1)
    points = np.concatenate([streams[0] for streams in X])
    nearest = cdist(unseen[0][0], points, "mahalanobis", VI=np.linalg.inv(np.cov(points.T)))
    share = (nearest.argsort(axis=1)[:, :5] >= 400).mean()
    probabilities = fitted("mahalanobis:window=1", X, "ab").predict_proba(unseen)
    assert probabilities[0, 1] == pytest.approx((share + 0.02) / 1.04, abs=0.015)


@pytest.mark.parametrize("recipe", [n for n, row in RECIPES.items() if row.task == "classes"])
def test_recipes_train_and_predict(genres, cli, recipe):
    quick = ":neighbours=1" if recipe.endswith("knn") else ":components=1,iterations=1,frames=160"
    cli("train", "m", "Fold<3", "--target", "Genre", "--recipe", recipe + quick)
    rows = cli.json("predict", "m", "Fold<3")
    assert [row["value"][:4] for row in rows] == [row["id"][:4] for row in rows]
    assert len(rows) == 12
