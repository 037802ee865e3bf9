"""The feature sets, models and recipes that Heittola (2003) adds to the catalogue.

Three parts of the thesis serve every recipe: the option ``prominent`` (section 6.2.2), a detector's
scores within each genre (section 6.2.4), and presence in short excerpts (figure 6.6).
"""

from musicdb import features
from musicdb.features.sets import FeatureSet
from musicdb.interface.options import Option
from musicdb.models.model import Model
from musicdb.models.recipe import DETECTION_OPTIONS, Recipe
from musicdb.systems import heittola

_MIXTURES: dict[str, Option] = {"components": 64, "iterations": 40, "frames": 20_000}
_MARKOV: dict[str, Option] = {
    "topology": ("left-right", "full", "cyclic"),
    "states": 5,
    "components": 4,
    "iterations": 10,
    "scoring": ("viterbi", "forward"),
    "frames": 20_000,
}
_DISCRIMINATIVE: dict[str, Option] = {
    **_MARKOV,
    "topology": ("full", "left-right", "cyclic"),
    "states": 4,
    "discrimination": 0.3,
    "rounds": 5,
}
_SMOOTHED: dict[str, Option] = {"smooth": ("median", "markov", "off")}
_DRUM_MIXTURES = "gmm:components=24"


FEATURE_SETS = {
    "mfcc": FeatureSet(lambda: features.mfcc.Cepstra, 1, "16 MFCCs every 15 ms", frames=True),
    "delta": FeatureSet(lambda: features.mfcc.Deltas, 1, "the slopes of mfcc", frames=True),
    "periodicity": FeatureSet(
        lambda: heittola.periodicity.Periodicity,
        2,
        "how periodic the noise is, each second",
        frames=True,
    ),
}
MODELS = {
    "gmm": Model(
        lambda: heittola.gmm.GaussianMixtures,
        "a Gaussian mixture for each class and feature set",
        streams=True,
        options=_MIXTURES,
    ),
    "hmm": Model(
        lambda: heittola.hmm.HiddenMarkovModels,
        "a hidden Markov model for each class and feature set",
        streams=True,
        options=_MARKOV,
    ),
    "mmi": Model(
        lambda: heittola.mmi.DiscriminativeModels,
        "hidden Markov models, trained discriminatively",
        streams=True,
        options=_DISCRIMINATIVE,
    ),
    "subgenres": Model(
        lambda: heittola.subgenres.SubgenreMixtures,
        "Gaussian mixtures for the classes and the level below them",
        streams=True,
        options=_MIXTURES,
    ),
    "mahalanobis": Model(
        lambda: heittola.mahalanobis.MahalanobisNeighbours,
        "a vote of the nearest windows, by Mahalanobis distance",
        streams=True,
        options={"neighbours": 5, "window": 33, "points": 5000},
    ),
    "ratio": Model(
        lambda: heittola.ratio.LikelihoodRatio,
        "a detector: the likelihood ratio against one background model",
        streams=True,
        options={
            "classifier": ("gmm", "hmm"),
            "components": 0,
            "states": 3,
            "topology": ("full", "left-right", "cyclic"),
            "frames": 20_000,
        },
    ),
}
RECIPES = {
    "heittola-gmm": Recipe("mfcc+delta", "gmm", "Gaussian mixtures of MFCCs and their deltas"),
    "heittola-hmm": Recipe(
        "mfcc+delta", "hmm:topology=cyclic", "cyclic left-right HMMs of MFCCs and their deltas"
    ),
    "heittola-mmi": Recipe("mfcc", "mmi", "discriminatively trained HMMs of MFCCs"),
    "heittola-subgenres": Recipe("mfcc+delta", "subgenres", "mixtures for genres and subgenres"),
    "heittola-knn": Recipe("mfcc+delta", "mahalanobis", "nearest half-seconds of MFCC statistics"),
    "drums-periodicity": Recipe(
        "periodicity",
        "",
        "a threshold on the periodicity of the noise residual",
        "presence",
        {**_SMOOTHED, "threshold": 0.0},
        untrained="DrumsOn",
        has_threshold=True,
        untrained_threshold=(0.067, 1.0),  # see docs/figures.md
    ),
    "drums-gmm": Recipe(
        "mfcc+delta",
        _DRUM_MIXTURES,
        "Gaussian mixtures of MFCCs with and without drums",
        "presence",
        {**_SMOOTHED, "genres": False},
        genre_model="subgenres",
    ),
    "drums-knn": Recipe(
        "mfcc+delta",
        "mahalanobis",
        "nearest half-seconds with and without drums",
        "presence",
        _SMOOTHED,
    ),
    "drums-combined": Recipe(
        "mfcc+delta+periodicity",
        _DRUM_MIXTURES,
        "the likelihoods of drums-periodicity and drums-gmm together",
        "presence",
        {**_SMOOTHED, "genres": False},
        genre_model="subgenres",
        has_threshold=True,
    ),
    "heittola-detector": Recipe(
        "mfcc+delta",
        "ratio",
        "an instrument's GMM or HMM against a background model",
        "detection",
        {**DETECTION_OPTIONS, "whole": True},
    ),
}
