"""The instrument recognisers of Jiang's thesis on cascade classification (2009), and our own."""

from musicdb.catalogue.rows import FeatureSet, Model, Option, Recipe

_FRAMES = {
    "shape": ("Shape", "MPEG-7 centroid and spread, roll-off, flux and zero crossings"),
    "ratios": ("Ratios", "the relative changes of the MPEG-7 centroid and spread"),
    "flatness": ("Flatness", "MPEG-7 flatness in 29 quarter octaves"),
    "projection": ("Projection", "the MPEG-7 envelope on the clip's own basis"),
    "note-mfcc": ("Cepstra", "13 MFCCs of 120 ms frames"),
    "harmonics": ("Harmonics", "the peaks of 28 harmonics"),
    "tristimulus": ("Tristimulus", "the shares of groups of harmonics"),
}
_NAMING: dict[str, Option] = {"threshold": 0.0, "count": 0}
_MATCHING: dict[str, Option] = {**_NAMING, "neighbours": 3, "frames": 4000}

FRAME_SETS = tuple(_FRAMES)
"""The feature sets that the recipes can classify."""

TAG_FEATURES = "timbre+texture+sustain"
"""What the default hears in pieces that are not single notes."""

DEFAULT = Recipe(
    "", "", "", "lists", {**_NAMING, "source": ("auto", "notes", "pieces"), "mixtures": 14_000}
)

FEATURE_SETS = {
    name: FeatureSet(f"musicdb.features.mpeg7:{holder}", 1, description, frames=True)
    for name, (holder, description) in _FRAMES.items()
} | {"attack": FeatureSet("musicdb.features.mpeg7:Attack", 1, "the log attack time of a note")}
MODELS: dict[str, Model] = {}
RECIPES = {
    "jiang-multilabel": Recipe(
        "note-mfcc",
        "",
        "the top confidences of each frame, averaged over a second",
        "lists",
        {"classifier": ("tree", "knn", "bayes"), "top": 4, "subtract": False, **_MATCHING},
    ),
    "jiang-spectrum": Recipe(
        "",
        "",
        "the nearest power spectra of single notes",
        "lists",
        {"top": 4, "smoothing": 3, **_MATCHING, "frames": 3000},
    ),
    "jiang-cascade": Recipe(
        "flatness+note-mfcc+harmonics+projection+shape",
        "",
        "a classifier at each node of a tree of instruments",
        "lists",
        {
            "tree": ("learned", "hornbostel-sachs", "playing-method"),
            "classifier": ("best", "tree", "knn", "bayes"),
            "sure": 0.2,
            **_MATCHING,
        },
    ),
}
