"""The feature sets, models and recipes that this system adds to the catalogue."""

from musicdb.features.sets import FeatureSet
from musicdb.models.model import Model
from musicdb.models.recipe import Recipe
from musicdb.systems import west

FEATURE_SETS = {
    "contrast": FeatureSet(
        lambda: west.contrast.Contrast,
        1,
        "octave-band spectral contrast, between onsets or in frames or windows",
        frames=True,
        options={
            "segments": ("onsets", "frames", "long-frames", "sliding", "fixed", "whole"),
            "onset": ("mel-phase", "mel", "fft", "fft-phase", "fft-second"),
        },
    ),
}
MODELS = {
    "tree": Model(
        lambda: west.gaussian_tree.GaussianTree,
        "a classification tree that splits with pairs of Gaussians",
        streams=True,
        options={"covariance": ("full", "diagonal"), "smoothing": 0.5, "vectors": 200_000},
    ),
}
RECIPES = {
    "west": Recipe(
        "contrast", "tree", "West and Cox (2005): spectral contrast between onsets, in a tree"
    ),
}
