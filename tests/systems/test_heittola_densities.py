import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM
from sklearn.mixture import GaussianMixture

from musicdb.models.mixtures import estimate, expand, fit_mixture, frame_likelihoods, mixture_sums
from musicdb.systems.heittola import markov
from musicdb.systems.heittola.markov import (
    Hmm,
    Packed,
    expected_counts,
    fit_hmm,
    reestimate,
    sequence_likelihood,
)
from musicdb.systems.heittola.mmi import discriminate

both_topologies = pytest.mark.parametrize("left_right", [False, True])


def rng(seed=0):
    return np.random.default_rng(seed)


def sequences(lengths=(40, 1, 75, 40, 2), seed=0):
    random = rng(seed)
    return [random.normal(size=(n, 3)) + np.linspace(-2, 2, n)[:, None] for n in lengths]


def reference(model):
    states, components = model.weights.shape
    other = GMMHMM(states, components, covariance_type="diag", init_params="", n_iter=1)
    other.startprob_, other.transmat_, other.weights_, other.means_, other.covars_ = (
        array.copy() for array in model
    )
    return other


def assert_valid(model):
    assert all(np.isfinite(array).all() for array in model)
    assert (model.variances >= 0.01).all() and (model.weights > 0).all()
    for probabilities in (model.start, model.transitions, model.weights):
        assert (probabilities >= 0).all() and probabilities.sum(axis=-1) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_em_and_likelihoods_agree_with_scikit_learn():
    frames = np.concatenate(sequences((2500, 100)))
    mixture = fit_mixture(frames, 4, 0, rng())
    other = GaussianMixture(
        4,
        covariance_type="diag",
        reg_covar=0,
        max_iter=5,
        tol=0,
        weights_init=mixture.weights,
        means_init=mixture.means,
        precisions_init=1 / mixture.variances,
    ).fit(frames)
    for _ in range(5):
        mixture = estimate(mixture_sums(mixture, expand(frames)), mixture)
    assert mixture.means == pytest.approx(other.means_)
    assert mixture.variances == pytest.approx(other.covariances_)
    expected = other.score_samples(frames)
    assert frame_likelihoods(mixture, frames) == pytest.approx(expected)
    assert frame_likelihoods(mixture, frames.astype("f4")) == pytest.approx(expected, abs=1e-4)


def test_a_known_mixture_is_recovered():
    frames = np.concatenate([rng().normal(-2, 0.5, (3000, 1)), rng().normal(1, 1, (1000, 1))])
    mixture = fit_mixture(frames.astype("f4"), 2, 40, rng())
    order = mixture.means[:, 0].argsort()
    assert mixture.weights[order] == pytest.approx([0.75, 0.25], abs=0.02)
    assert mixture.means[order, 0] == pytest.approx([-2, 1], abs=0.1)
    assert mixture.variances[order, 0] == pytest.approx([0.25, 1], rel=0.15)


@both_topologies
@pytest.mark.parametrize("batch", [1 << 17, 100])
def test_viterbi_and_forward_agree_with_hmmlearn(left_right, batch, monkeypatch):
    monkeypatch.setattr(markov, "_BATCH_VALUES", batch)
    model = fit_hmm(sequences(), 3, 2, 2, rng(), left_right=left_right)
    other = reference(model)
    for frames in sequences((1, 2, 3, 64, 301), seed=1):
        assert sequence_likelihood(model, frames) == pytest.approx(other.decode(frames)[0])
        assert sequence_likelihood(model, frames, viterbi=False) == pytest.approx(
            other.score(frames)
        )


@both_topologies
def test_a_step_of_baum_welch_agrees_with_hmmlearn(left_right):
    data = sequences()
    model = fit_hmm(data, 3, 2, 0, rng(), left_right=left_right)
    other = reference(model).fit(np.concatenate(data), [len(frames) for frames in data])
    new = reestimate(expected_counts(model, Packed(data)), model, floor=0)
    assert new.start == pytest.approx(other.startprob_, abs=1e-5)
    assert new.transitions == pytest.approx(other.transmat_, abs=1e-5)
    assert new.weights == pytest.approx(other.weights_, abs=1e-5)
    assert new.means == pytest.approx(other.means_, abs=1e-5)
    # hmmlearn takes the variances about the means from before the step.
    assert new.variances + (new.means - model.means) ** 2 == pytest.approx(other.covars_, abs=1e-5)


def test_a_known_chain_is_recovered():
    random = rng()
    states = np.cumsum(random.random((20, 200)) < 0.2, axis=1) % 2
    model = fit_hmm(list(random.normal(4 * states, 1)[:, :, None]), 2, 1, 5, random)
    assert np.diag(model.transitions) == pytest.approx([0.8, 0.8], abs=0.03)
    assert np.sort(model.means.ravel()) == pytest.approx([0, 4], abs=0.1)


def test_left_right_survives_frames_in_the_wrong_order():
    model = Hmm(
        np.array([1.0, 0]),
        np.array([[0.9, 0.1], [0, 1]]),
        np.ones((2, 1)),
        np.array([[[0.0]], [[5.0]]]),
        np.full((2, 1, 1), 0.01),
    )
    frames = np.repeat([5.0, 0.0], [50, 100])[:, None]
    counts = expected_counts(model, Packed([frames]))
    assert counts.sums[:, 0, 0] == pytest.approx([150, 0], abs=1e-4)
    new = reestimate(counts, model)
    assert_valid(new)
    assert new.transitions[1, 0] == 0 and new.transitions[0, 1] > 0 and new.means[1] == 5


def test_more_gaussians_than_distinct_frames():
    assert_valid(fit_hmm([np.ones((3, 2), "f4"), np.zeros((1, 2), "f4")], 4, 3, 2, rng()))


def test_discrimination_follows_the_equations():
    own, rival = rng().normal(0, 1, (200, 1)), rng().normal(1, 1, (50, 1))
    model = discriminate(fit_hmm([own], 1, 1, 1, rng()), [own], [own, rival], 0.3, 1)
    frames, weights = np.concatenate([own, rival])[:, 0], np.repeat([0.7, -0.3], [200, 50])
    mean = np.average(frames, weights=weights)
    assert model.means.item() == pytest.approx(mean) and mean < own.mean()
    assert model.variances.item() == pytest.approx(
        np.average((frames - mean) ** 2, weights=weights)
    )


def test_without_discrimination_the_rounds_are_baum_welch():
    data = sequences()
    model, expected = fit_hmm(data, 2, 2, 1, rng()), fit_hmm(data, 2, 2, 3, rng())
    for recognised, rate in ((sequences(seed=1), 0), ([], 0.3)):
        assert discriminate(model, data, recognised, rate, 2).means == pytest.approx(expected.means)


@both_topologies
@pytest.mark.parametrize("rate", [0.3, 1])
def test_discrimination_stays_valid_against_a_larger_set(left_right, rate):
    own = sequences()
    rivals = [3 * frames for frames in sequences((60,) * 20, seed=1)]
    model = fit_hmm(own, 3, 2, 3, rng(), left_right=left_right)
    new = discriminate(model, own, own + rivals, rate, 3)
    assert_valid(new)
    assert np.array_equal(new.transitions > 0, model.transitions > 0)
    assert np.abs(new.means).max() < 6


def test_a_cyclic_model_follows_music_that_repeats():
    random = np.random.default_rng(0)
    frames = np.tile(np.repeat([-2.0, 2.0], 10), 10)[:, None] + random.normal(0, 0.2, (200, 1))
    chain, cycle = (
        fit_hmm([frames], 2, 1, 10, random, left_right=True, cyclic=cyclic)
        for cyclic in (False, True)
    )
    assert chain.transitions[1, 0] == 0 < cycle.transitions[1, 0]
    assert sequence_likelihood(cycle, frames) > sequence_likelihood(chain, frames) + 100
