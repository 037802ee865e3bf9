"""Lidy and Rauber (2005): Evaluation of feature extractors and psycho-acoustic transformations."""

from musicdb.catalogue.rows import FeatureSet, Model, Option, Recipe

_RATE = 44100
_LOUDNESS: dict[str, Option] = {"s4": True, "s5": True, "s6": True}

FEATURE_SETS = {
    "rp": FeatureSet(
        "musicdb.features.rhythm_patterns:RhythmPatterns",
        1,
        "Rhythm Patterns: loudness modulation in each critical band",
        _RATE,
        options={"s3": True, **_LOUDNESS, "r2": True, "r3": True},
    ),
    "ssd": FeatureSet(
        "musicdb.features.spectrum_descriptor",
        1,
        "Statistical Spectrum Descriptor: seven statistics of each critical band",
        _RATE,
        options={"s3": False, **_LOUDNESS, "pool": ("mean", "median")},
    ),
    "rh": FeatureSet(
        "musicdb.features.rhythm_patterns:RhythmHistogram",
        1,
        "Rhythm Histogram: loudness modulation summed over the critical bands",
        _RATE,
        options={"s3": False, **_LOUDNESS, "r2": False, "r3": False},
    ),
}
MODELS = {
    "pairwise-svm": Model(
        "musicdb.models.pairwise_svm:PairwiseSVM",
        "linear SVMs that vote in pairs",
        options={"cost": 0.0},
    ),
}
RECIPES = {
    "lidy": Recipe(
        "ssd+rh",
        "pairwise-svm",
        "Lidy and Rauber (2005): spectrum statistics and a rhythm histogram, pairwise SVMs",
    ),
}
