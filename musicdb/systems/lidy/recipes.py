"""The feature sets, models and recipes that this system adds to the catalogue."""

from musicdb.features.sets import FeatureSet
from musicdb.interface.options import Option
from musicdb.models.model import Model
from musicdb.models.recipe import Recipe
from musicdb.systems import lidy

_RATE = 44100
_LOUDNESS: dict[str, Option] = {"s4": True, "s5": True, "s6": True}

FEATURE_SETS = {
    "rp": FeatureSet(
        lambda: lidy.rhythm_patterns.RhythmPatterns,
        1,
        "Rhythm Patterns: loudness modulation in each critical band",
        _RATE,
        options={"s3": True, **_LOUDNESS, "r2": True, "r3": True},
    ),
    "ssd": FeatureSet(
        lambda: lidy.spectrum_descriptor.SpectrumDescriptor,
        1,
        "Statistical Spectrum Descriptor: seven statistics of each critical band",
        _RATE,
        options={"s3": False, **_LOUDNESS, "pool": ("mean", "median")},
    ),
    "rh": FeatureSet(
        lambda: lidy.rhythm_patterns.RhythmHistogram,
        1,
        "Rhythm Histogram: loudness modulation summed over the critical bands",
        _RATE,
        options={"s3": False, **_LOUDNESS, "r2": False, "r3": False},
    ),
}
MODELS = {
    "pairwise-svm": Model(
        lambda: lidy.pairwise_svm.PairwiseSVM,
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
