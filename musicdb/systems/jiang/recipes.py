"""The feature sets, models and recipes that Jiang (2009) adds to the catalogue."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from musicdb.features.sets import FeatureSet
from musicdb.interface.options import Option
from musicdb.models.model import Model
from musicdb.models.recipe import TAGGING_OPTIONS, Recipe
from musicdb.systems import jiang

if TYPE_CHECKING:
    from musicdb.systems.jiang.mpeg7 import FrameSet

FRAME_SETS = {
    "shape": "MPEG-7 centroid and spread, roll-off, flux and zero crossings",
    "ratios": "the relative changes of the MPEG-7 centroid and spread",
    "flatness": "MPEG-7 flatness in 29 quarter octaves",
    "projection": "the MPEG-7 envelope on the clip's own basis",
    "note-mfcc": "13 MFCCs of 120 ms frames",
    "harmonics": "the peaks of 28 harmonics",
    "tristimulus": "the shares of groups of harmonics",
}
"""The feature sets that the recipes can classify."""

_MATCHING: dict[str, Option] = {**TAGGING_OPTIONS, "neighbours": 3, "frames": 4000}


def _frame_set(name: str) -> type[FrameSet]:
    return jiang.mpeg7.BY_NAME[name]


FEATURE_SETS = {
    name: FeatureSet(partial(_frame_set, name), 1, description, frames=True)
    for name, description in FRAME_SETS.items()
} | {"attack": FeatureSet(lambda: jiang.mpeg7.Attack, 1, "the log attack time of a note")}
MODELS: dict[str, Model] = {}
RECIPES = {
    "jiang-multilabel": Recipe(
        "note-mfcc",
        "",
        "the top confidences of each frame, averaged over a second",
        "lists",
        {"classifier": ("tree", "knn", "bayes"), "top": 4, "subtract": False, **_MATCHING},
        tagger=lambda: jiang.multilabel.Multilabel,
        tagger_features=(*FRAME_SETS,),
        counts=("top", "neighbours", "frames"),
    ),
    "jiang-spectrum": Recipe(
        "",
        "",
        "the nearest log spectra of single notes",
        "lists",
        {"scale": ("log", "power"), "top": 4, "smoothing": 3, **_MATCHING, "frames": 3000},
        tagger=lambda: jiang.multilabel.Spectrum,
        counts=("top", "neighbours", "frames"),
    ),
    "jiang-cascade": Recipe(
        "flatness+note-mfcc+harmonics+projection+shape",
        "",
        "a classifier at each node of a tree of instruments",
        "lists",
        {
            "tree": ("learned", "hornbostel-sachs", "playing-method"),
            "linkage": (
                "ward", "single", "complete", "average", "mcquitty", "median", "centroid", "diana",
            ),
            "distance": ("pearson", "spearman", "euclidean", "manhattan", "maximum", "canberra"),
            "clustered": ("flatness", "note-mfcc", "harmonics"),
            "classifier": ("best", "tree", "knn", "bayes"),
            "sure": 0.2,
            **_MATCHING,
        },
        tagger=lambda: jiang.cascade.Cascade,
        tagger_features=(*FRAME_SETS,),
        counts=("neighbours", "frames"),
        confidences=("threshold", "sure"),
    ),
}  # fmt: skip
