from dataclasses import replace

import numpy as np
import pytest
from scipy.cluster.hierarchy import is_valid_linkage

from musicdb.models.tagger import Note
from musicdb.systems.jiang.clustering import cluster
from musicdb.systems.jiang.instrument_trees import branches_of_linkage, leaves
from musicdb.systems.jiang.multilabel import Spectrum
from musicdb.systems.jiang.recipes import RECIPES

OPTIONS = RECIPES["jiang-cascade"].options


@pytest.mark.parametrize("linkage", OPTIONS["linkage"])
def test_every_linkage_and_distance_finds_two_clear_groups(linkage):
    rising = np.arange(1.0, 9)
    profiles = np.array([rising, rising[::-1]] * 3) + np.random.default_rng(0).random((6, 8)) / 9
    for distance in OPTIONS["distance"]:
        merges = cluster(profiles, linkage, distance)
        assert is_valid_linkage(merges)
        groups = sorted(sorted(leaves(branch)) for branch in branches_of_linkage(merges))
        assert groups == [[0, 2, 4], [1, 3, 5]], distance


def test_linkages_differ_where_their_definitions_do():
    points = np.array([[0.0], [1], [3], [7]])
    heights = {name: list(cluster(points, name, "manhattan")[:, 2]) for name in OPTIONS["linkage"]}
    assert heights["single"] == [1, 2, 4]
    assert heights["complete"] == heights["diana"] == [1, 3, 7]
    assert heights["average"] == pytest.approx([1, 2.5, 17 / 3])
    assert heights["mcquitty"] == [1, 2.5, 5.25]


def test_a_stored_tagger_that_names_no_scale_compares_power():
    times = np.arange(22_050) / 22_050
    sounds = [np.sin(2 * np.pi * hertz * times).astype("f4") for hertz in (220, 330)]
    notes = [Note(samples, code) for code, samples in enumerate(sounds)]
    settings = {"top": 2, "smoothing": 3, "neighbours": 1, "frames": 20}
    power, log = (
        Spectrum.learn(notes, ["a", "b"], settings | {"scale": s}) for s in ("power", "log")
    )
    old = Spectrum(replace(power, settings=settings)).tag(sounds[1])
    assert list(old) == list(Spectrum(power).tag(sounds[1])) != list(Spectrum(log).tag(sounds[1]))
    assert Spectrum(log).tag(sounds[1]).argmax() == old.argmax() == 1
