"""Jiang's descriptors, the search among spectra, the frame classifiers and the trees."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

from builders import RATE
from musicdb.annotations.taxonomy import Taxonomy, builtin_text
from musicdb.features.spectrum import Block
from musicdb.models.notes.mixing import MOST_VOICES, hold_out, mixtures
from musicdb.models.notes.partials import describe_partials, lowest_partial
from musicdb.models.tagger import Note
from musicdb.systems.jiang import instrument_trees as trees
from musicdb.systems.jiang import mpeg7
from musicdb.systems.jiang.clustering import cluster
from musicdb.systems.jiang.frame_classifiers import fit_frames, frame_confidences
from musicdb.systems.jiang.note_frames import note_frames
from musicdb.systems.jiang.recipes import FEATURE_SETS
from musicdb.systems.jiang.spectrum_search import SpectrumSearch, pyramid, unit_spectra

TIME = np.arange(RATE) / RATE
NOISE = np.random.default_rng(0).normal(size=RATE).astype(np.float32)


def tone(pitch, amplitudes):
    waves = [a * np.sin(2 * np.pi * pitch * n * TIME) for n, a in enumerate(amplitudes, 1)]
    return np.sum(waves, axis=0, dtype=np.float32)


def columns(holder, samples):
    values = np.median(holder.describe(note_frames(samples)), axis=0)
    return dict(zip(holder.NAMES, values, strict=True))


@pytest.mark.parametrize("name", FEATURE_SETS)
def test_every_set_is_finite_on_odd_audio(name):
    click = np.zeros(RATE, np.float32)
    click[-1] = 100
    for samples in (NOISE, NOISE[:1200], click, tone(9000, [1])):
        extractor = FEATURE_SETS[name].load()()
        extractor.add(Block(samples, RATE))
        result = extractor.result()
        assert (
            result.shape[-1] == len(FEATURE_SETS[name].load().names()) and np.isfinite(result).all()
        )


def test_centroid_and_spread_are_in_octaves_from_one_kilohertz():
    shape = columns(mpeg7.Shape, tone(1000, [1, 0, 0, 1]))
    assert (shape["log_centroid"], shape["log_spread"]) == pytest.approx((1, 1), abs=0.01)
    assert shape["power_centroid"] == pytest.approx(2500, rel=0.01)


def test_a_tone_makes_its_band_less_flat():
    flat, peaked = (columns(mpeg7.Flatness, NOISE + tone(1100, [a])) for a in (0, 5))
    assert peaked["band17"] < 0.1 < 0.5 < flat["band17"]
    assert peaked["band25"] == pytest.approx(flat["band25"], abs=0.02)


@pytest.mark.parametrize("pitch", [65.4, 220, 880])
def test_harmonics_have_their_shares(pitch):
    samples = tone(pitch, [2, 1, 1, 1, 1])
    shares = columns(mpeg7.Tristimulus, samples)
    found = [shares[name] for name in ("first", "middle", "high", "odd", "even")]
    assert found == pytest.approx([4 / 8, 3 / 8, 1 / 8, 0.5, 0.5], abs=0.04)
    assert columns(mpeg7.Harmonics, samples)["peak3"] == pytest.approx(-6, abs=0.8)


def test_a_steady_sound_lies_along_its_first_basis_vector():
    projection = columns(mpeg7.Projection, tone(250, [1, 1]) + 0.01 * NOISE)
    assert abs(projection["basis1"]) == pytest.approx(1, abs=0.01)


def test_ratios_are_relative_to_the_earlier_frame():
    values = np.array([[2.0], [3.0], [0.0], [1e-6], [5.0]])
    assert mpeg7.relative_change(values).ravel().tolist() == [0.5, -1, 0, 10, 0]


def test_attack_time_follows_the_rise():
    attack = mpeg7.Attack()
    attack.add(Block(tone(1000, [1]) * np.minimum(TIME / 0.4, 1), RATE))
    assert 10 ** attack.result()[0] == pytest.approx(0.4 * (0.8**0.5 - 0.02**0.5), abs=0.02)


def test_partials_are_found_between_the_bins():
    samples = tone(123.4, [0.5, 1, 0.3])
    assert lowest_partial(samples) == pytest.approx(123.4, abs=0.3)
    assert describe_partials(samples)[0][:3] == pytest.approx([246.8, 123.4, 370.2], abs=0.3)
    assert np.isfinite(describe_partials(np.zeros(RATE, np.float32))[1]).all()


@pytest.mark.parametrize("width", [0, 2, 3, 5])
@pytest.mark.parametrize("peakiness", [1, 40])
def test_pruning_gives_the_neighbours_of_brute_force(width, peakiness):
    random = np.random.default_rng(width)
    spectra = unit_spectra(random.random((303, 200), np.float32) ** peakiness)
    queries, references = spectra[:3], spectra[3:]
    allowed = random.random((3, 300)) < [[1], [0.5], [0.1]]
    search = SpectrumSearch(pyramid(queries, width), pyramid(references, width))
    search.nearest(2, ~allowed)  # what this leaves behind changes nothing
    nearest, distances = search.nearest(5, allowed)
    brute = np.where(allowed, cdist(queries, references), np.inf)
    assert nearest.tolist() == np.argsort(brute, axis=1)[:, :5].tolist()
    assert distances == pytest.approx(np.sort(brute, axis=1)[:, :5], abs=1e-5)


def test_pruning_spares_most_of_the_full_comparisons():
    power = np.vstack([note_frames(tone(p, [1, 0.5])).power[:3] for p in range(100, 2000, 50)])
    spectra = unit_spectra(power)
    search = SpectrumSearch(pyramid(spectra[30:31], 3), pyramid(spectra, 3))
    found, _ = search.nearest(3, np.ones((1, len(power)), bool))
    assert sorted(found[0]) == [30, 31, 32] and (search.depths == 4).mean() < 0.1


@pytest.mark.parametrize(
    ("kind", "peer"),
    [
        ("tree", DecisionTreeClassifier(criterion="entropy", min_samples_leaf=10, random_state=0)),
        ("knn", KNeighborsClassifier(3)),
        ("bayes", GaussianNB()),
    ],
)
def test_arrays_predict_as_scikit_learn_does(kind, peer):
    random = np.random.default_rng(1)
    codes = random.choice([0, 1, 3], 300)
    rows = random.normal(size=(300, 4)) + codes[:, None]
    rows = (rows - rows[:250].mean(axis=0)) / rows[:250].std(axis=0)
    ours = frame_confidences(fit_frames(kind, rows[:250], codes[:250], 0), rows[250:], 4, 3)
    theirs = peer.fit(rows[:250], codes[:250]).predict_proba(rows[250:])
    assert ours[:, [0, 1, 3]] == pytest.approx(theirs, abs=0.01) and not ours[:, 2].any()


def test_instruments_find_their_families_through_the_taxonomy():
    labels = ["classical guitar", "violin", "tuba", "electric piano", "kazoo"]
    paths = trees.family_paths("hornbostel-sachs", labels)
    assert paths[1:] == [
        ("chordophones", "composite chordophones"),
        ("aerophones", "lip-vibrated aerophones"),
        ("electrophones",),
        (),
    ]
    assert trees.branches_of_paths(dict(enumerate(paths))) == [[0, 1], 2, 3, 4]
    played = trees.family_paths("playing-method", labels)
    assert played == [("plucked",), ("bowed",), ("blown",), ("struck",), ()]


@pytest.mark.parametrize("schema", ["hornbostel-sachs", "playing-method"])
def test_the_schemas_end_in_known_instruments(schema):
    known = Taxonomy(builtin_text("instrument"))
    ends = [node.name for node in Taxonomy(builtin_text(schema)).nodes() if not node.children]
    assert ends and all(map(known.named, ends))


def test_the_learned_tree_joins_profiles_that_correlate():
    profiles = np.array([[1, 2, 3, 4], [4, 1, 3, 0], [10, 20, 30, 41], [44, 12, 30, 0.0]])
    tree = trees.branches_of_linkage(cluster(profiles))
    assert sorted(tree) == [[0, 2], [1, 3]]


def test_mixtures_hold_any_number_of_notes_and_none_that_is_held_out():
    notes = [Note(tone(100 + at, [1]), at % 8) for at in range(41)] + [Note(NOISE, 8)]
    random = np.random.default_rng(0)
    kept, held = hold_out(notes, random)
    assert {*map(id, kept)}.isdisjoint(map(id, held)) and len(kept) + len(held) == len(notes)
    assert {note.code for note in kept} == {*range(9)}
    assert {len(heard) for _, heard in mixtures(kept, 100, random)} == {*range(1, MOST_VOICES + 1)}
