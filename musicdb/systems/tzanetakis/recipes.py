"""The feature sets, models and recipes that this system adds to the catalogue."""

from musicdb.features.sets import FeatureSet
from musicdb.models.model import Model
from musicdb.models.recipe import Recipe
from musicdb.systems import tzanetakis

FEATURE_SETS = {
    "surface": FeatureSet(
        lambda: tzanetakis.surface.Surface,
        1,
        "centroid, roll-off, flux, zero crossings and low energy",
    ),
    "beat": FeatureSet(
        lambda: tzanetakis.beat_histogram.BeatHistogram,
        1,
        "the four highest peaks of a wavelet beat histogram",
    ),
    "cepstrum": FeatureSet(
        lambda: tzanetakis.cepstrum.CepstrumStatistics, 1, "means and variances of five MFCCs"
    ),
}
MODELS = {
    "gaussian": Model(
        lambda: tzanetakis.gaussian.Gaussian,
        "one Gaussian for each class",
        options={"shrinkage": 0.0},
    ),
    "gaussian-hierarchy": Model(
        lambda: tzanetakis.gaussian_hierarchy.GaussianHierarchy,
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
