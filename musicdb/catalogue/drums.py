"""Drum detectors: ours, and those of Heittola (2003), sections 5.3 and 6.3."""

from musicdb.catalogue.rows import FeatureSet, Model, Option, Recipe

_SMOOTHED: dict[str, Option] = {"smooth": ("median", "markov", "off")}
_MIXTURES = "gmm:components=24"

DEFAULT = Recipe(
    "strokes", "ridge", "strokes in context", "presence", {"smooth": ("markov", "median", "off")}
)
PERIODIC = ("drums-periodicity", "drums-combined")
"""The recipes with a threshold on their last feature set. The first needs no training."""
GENRE_MODEL = "subgenres"
UNTRAINED = (0.067, 1.0)
"""The threshold on periodicity and the slope of its log odds: see docs/recipes/drums.md."""

FEATURE_SETS = {
    "strokes": FeatureSet(
        "musicdb.features.strokes", 1, "percussive energy and attacks, each second", frames=True
    ),
    "periodicity": FeatureSet(
        "musicdb.features.periodicity", 2, "how periodic the noise is, each second", frames=True
    ),
}
MODELS: dict[str, Model] = {}
RECIPES = {
    "drums-periodicity": Recipe(
        "periodicity",
        "",
        "a threshold on the periodicity of the noise residual",
        "presence",
        {**_SMOOTHED, "threshold": 0.0},
        untrained="DrumsOn",
    ),
    "drums-gmm": Recipe(
        "mfcc+delta",
        _MIXTURES,
        "Gaussian mixtures of MFCCs with and without drums",
        "presence",
        {**_SMOOTHED, "genres": False},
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
        _MIXTURES,
        "the likelihoods of drums-periodicity and drums-gmm together",
        "presence",
        {**_SMOOTHED, "genres": False},
    ),
}
