"""The genre classifiers of Heittola, "Automatic Classification of Music Signals" (2003)."""

from musicdb.catalogue.rows import FeatureSet, Model, Option, Recipe

_MIXTURES: dict[str, Option] = {"components": 64, "iterations": 40, "frames": 20_000}
_MARKOV: dict[str, Option] = {
    "topology": ("left-right", "full"),
    "states": 5,
    "components": 4,
    "iterations": 10,
    "scoring": ("viterbi", "forward"),
    "frames": 20_000,
}
_DISCRIMINATIVE: dict[str, Option] = {
    **_MARKOV,
    "topology": ("full", "left-right"),
    "states": 4,
    "discrimination": 0.3,
    "rounds": 5,
}

FEATURE_SETS = {
    "mfcc": FeatureSet("musicdb.features.mfcc:Cepstra", 1, "16 MFCCs every 15 ms", frames=True),
    "delta": FeatureSet("musicdb.features.mfcc:Deltas", 1, "the slopes of mfcc", frames=True),
}
MODELS = {
    "gmm": Model(
        "musicdb.models.gmm:GaussianMixtures",
        "a Gaussian mixture for each class and feature set",
        streams=True,
        options=_MIXTURES,
    ),
    "hmm": Model(
        "musicdb.models.hmm:HiddenMarkovModels",
        "a hidden Markov model for each class and feature set",
        streams=True,
        options=_MARKOV,
    ),
    "mmi": Model(
        "musicdb.models.mmi:DiscriminativeModels",
        "hidden Markov models, trained discriminatively",
        streams=True,
        options=_DISCRIMINATIVE,
    ),
    "subgenres": Model(
        "musicdb.models.subgenres:SubgenreMixtures",
        "Gaussian mixtures for the classes and the level below them",
        streams=True,
        options=_MIXTURES,
    ),
    "mahalanobis": Model(
        "musicdb.models.mahalanobis:MahalanobisNeighbours",
        "a vote of the nearest windows, by Mahalanobis distance",
        streams=True,
        options={"neighbours": 5, "window": 33, "points": 5000},
    ),
}
RECIPES = {
    "heittola-gmm": Recipe("mfcc+delta", "gmm", "Gaussian mixtures of MFCCs and their deltas"),
    "heittola-hmm": Recipe("mfcc+delta", "hmm", "left-right HMMs of MFCCs and their deltas"),
    "heittola-mmi": Recipe("mfcc", "mmi", "discriminatively trained HMMs of MFCCs"),
    "heittola-subgenres": Recipe("mfcc+delta", "subgenres", "mixtures for genres and subgenres"),
    "heittola-knn": Recipe("mfcc+delta", "mahalanobis", "nearest half-seconds of MFCC statistics"),
}
