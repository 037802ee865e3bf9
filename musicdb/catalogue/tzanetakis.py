"""Tzanetakis, Essl and Cook (2001): Automatic musical genre classification of audio signals."""

from musicdb.catalogue.rows import FeatureSet, Model, Recipe

FEATURE_SETS = {
    "surface": FeatureSet(
        "musicdb.features.surface", 1, "centroid, roll-off, flux, zero crossings and low energy"
    ),
    "beat": FeatureSet(
        "musicdb.features.beat_histogram", 1, "the four highest peaks of a wavelet beat histogram"
    ),
    "cepstrum": FeatureSet("musicdb.features.cepstrum", 1, "means and variances of five MFCCs"),
}
MODELS = {
    "gaussian": Model(
        "musicdb.models.gaussian:Gaussian",
        "one Gaussian for each class",
        options={"shrinkage": 0.0},
    ),
    "gaussian-hierarchy": Model(
        "musicdb.models.gaussian_hierarchy:GaussianHierarchy",
        "Gaussian classifiers down the hierarchy, with feature sets for each node",
        streams=True,
        options={"nodes": ("paper", "chosen", "all"), "shrinkage": 0.0},
    ),
}
RECIPES = {
    "tzanetakis": Recipe(
        "surface+beat+cepstrum",
        "gaussian-hierarchy",
        "Tzanetakis, Essl and Cook (2001): surface and beat features, Gaussians down a hierarchy",
    ),
}
