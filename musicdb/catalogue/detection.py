"""Detectors of an instrument or any other condition: ours, and that of Heittola (2003, 6.2)."""

from musicdb.catalogue.own import DEFAULT_FEATURES, DEFAULT_MODEL
from musicdb.catalogue.rows import FeatureSet, Model, Option, Recipe

_OPTIONS: dict[str, Option] = {"prominent": False, "window": 5.0, "hop": 1.0}

DEFAULT = Recipe(
    f"{DEFAULT_FEATURES}+glide", DEFAULT_MODEL, "", "detection", {**_OPTIONS, "whole": False}
)

FEATURE_SETS = {
    "glide": FeatureSet("musicdb.features.glide", 1, "how partials move in pitch"),
}
MODELS = {
    "ratio": Model(
        "musicdb.models.ratio:LikelihoodRatio",
        "a detector: the likelihood ratio against one background model",
        streams=True,
        options={
            "classifier": ("gmm", "hmm"),
            "components": 0,
            "states": 3,
            "topology": ("full", "left-right"),
            "frames": 20_000,
        },
    ),
}
RECIPES = {
    "heittola-detector": Recipe(
        "mfcc+delta",
        "ratio",
        "an instrument's GMM or HMM against a background model",
        "detection",
        {**_OPTIONS, "whole": True},
    ),
}
