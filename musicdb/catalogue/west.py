"""West and Cox (2005), "Finding an optimal segmentation for audio genre classification"."""

from musicdb.catalogue.rows import FeatureSet, Model, Recipe

FEATURE_SETS = {
    "contrast": FeatureSet(
        "musicdb.features.contrast",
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
        "musicdb.models.gaussian_tree:GaussianTree",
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
