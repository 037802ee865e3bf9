"""musicdb's own feature sets and models."""

from musicdb.catalogue.rows import FeatureSet, Model, Recipe

DEFAULT_FEATURES = "timbre+rhythm+tonal+texture+sustain"
DEFAULT_MODEL = "ridge"
LARGE, LARGE_MODEL = 5000, "logistic"
"""Above this many pieces, a kernel's quadratic cost is too much for a default."""

FEATURE_SETS = {
    "timbre": FeatureSet("musicdb.features.timbre", 1, "MFCCs, spectral shape and contrast"),
    "rhythm": FeatureSet("musicdb.features.rhythm", 1, "loudness modulation and pulse clarity"),
    "tonal": FeatureSet("musicdb.features.tonal", 1, "interval content and harmonic change"),
    "texture": FeatureSet("musicdb.features.texture", 1, "how band levels spread and co-vary"),
    "sustain": FeatureSet("musicdb.features.sustain", 1, "held tones against strokes and noise"),
    "embedding": FeatureSet(
        "musicdb.features.embedding",
        1,
        "the output of the model that --embedding names",
        rate=16_000,
        frames=True,
        options={"digest": "", "file": ""},
    ),
}
MODELS = {
    "ridge": Model(
        "musicdb.models.ridge:RidgeClassifier", "kernel ridge regression", options={"embedding": 0}
    ),
    "svm": Model("musicdb.models.svm:SupportVectorMachine", "pairwise SVMs with an RBF kernel"),
    "logistic": Model("musicdb.models.logistic:Logistic", "multinomial logistic regression"),
    "knn": Model("musicdb.models.knn:NearestNeighbours", "a vote of the nearest pieces"),
}
RECIPES: dict[str, Recipe] = {}
