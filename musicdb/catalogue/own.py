"""musicdb's own feature sets and models, and the default recipe of each task."""

from dataclasses import replace

from musicdb import features, models
from musicdb.features import own
from musicdb.features.sets import FeatureSet
from musicdb.models.model import Model
from musicdb.models.recipe import DETECTION_OPTIONS, TAGGING_OPTIONS, Recipe

DEFAULT_FEATURES = "timbre+rhythm+tonal+texture+sustain"
NETWORK_FEATURES = "cnn"
DEFAULT_MODEL = "ridge"
LARGE, LARGE_MODEL = 5000, "logistic"
"""Above this many pieces, a kernel's quadratic cost is too much for a default."""

TAG_FEATURES = NETWORK_FEATURES
"""What the default tagger computes of pieces that are not single notes."""

CLASSIFICATION = Recipe(DEFAULT_FEATURES, DEFAULT_MODEL, "")
TAGGING = Recipe(
    "",
    "",
    "",
    "lists",
    {**TAGGING_OPTIONS, "source": ("auto", "notes", "pieces"), "mixtures": 14_000},
    counts=("mixtures",),
)
ACTIVITY = Recipe(
    NETWORK_FEATURES, "ridge-trend", "", "presence", {"smooth": ("markov", "median", "off")}
)
DRUMS = Recipe(
    f"percussion+{NETWORK_FEATURES}",
    "ridge-trend",
    "",
    ACTIVITY.task,
    {"smooth": ("median", "markov", "off")},
)
DETECTION = Recipe(
    f"{DEFAULT_FEATURES}+glide+{NETWORK_FEATURES}",
    DEFAULT_MODEL,
    "",
    "detection",
    {**DETECTION_OPTIONS, "whole": False},
)
REGRESSION = Recipe(
    f"{DEFAULT_FEATURES}+{NETWORK_FEATURES}", "ridge-regression", "", "regression", {"window": 3.0}
)
REGRESSORS = {"ridge": "ridge-regression", "svm": "svr", "knn": "knn-regression"}
"""What the name of a classifier means if the target is a number."""

_EMBEDDING = FeatureSet(
    lambda: features.embedding.Embedding,
    1,
    "the output of a pretrained ONNX model",
    rate=16_000,
    frames=True,
    options={"digest": "", "file": ""},
)
FEATURE_SETS = {
    "timbre": FeatureSet(lambda: own.timbre.Timbre, 1, "MFCCs, spectral shape and contrast"),
    "rhythm": FeatureSet(lambda: own.rhythm.Rhythm, 1, "loudness modulation and pulse clarity"),
    "tonal": FeatureSet(lambda: own.tonal.Tonal, 1, "interval content and harmonic change"),
    "texture": FeatureSet(lambda: own.texture.Texture, 1, "how band levels spread and co-vary"),
    "sustain": FeatureSet(lambda: own.sustain.Sustain, 1, "held tones against strokes and noise"),
    "glide": FeatureSet(lambda: own.glide.Glide, 1, "how partials move in pitch"),
    "strokes": FeatureSet(
        lambda: own.strokes.Strokes, 1, "percussive energy and attacks, each second", frames=True
    ),
    "percussion": FeatureSet(
        lambda: own.percussion.Percussion, 1, "how far strokes stand out, each second", frames=True
    ),
    "cnn": FeatureSet(
        lambda: own.cnn.Embedding, 1, "the built-in network's embedding, each second", frames=True
    ),
    "embedding": _EMBEDDING,
    "embedding-32k": replace(_EMBEDDING, description="the same of EfficientAT", rate=32_000),
}
MODELS = {
    "ridge": Model(
        lambda: models.ridge.RidgeClassifier,
        "kernel ridge regression",
        options={"embedding": 0, "embeddings": ""},
    ),
    "ridge-trend": Model(
        lambda: models.trend.RidgeWithTrend, "kernel ridge regression averaged with a linear trend"
    ),
    "svm": Model(lambda: models.svm.SupportVectorMachine, "pairwise SVMs with an RBF kernel"),
    "logistic": Model(lambda: models.logistic.Logistic, "multinomial logistic regression"),
    "knn": Model(lambda: models.knn.NearestNeighbours, "a vote of the nearest pieces"),
    "ridge-regression": Model(
        lambda: models.regressors.RidgeRegressor,
        "for numbers: kernel ridge regression",
        options={"embedding": 0, "embeddings": ""},
        is_regressor=True,
    ),
    "svr": Model(
        lambda: models.regressors.SupportVectorRegressor,
        "for numbers: support vector regression with an RBF kernel",
        is_regressor=True,
    ),
    "linear": Model(
        lambda: models.regressors.LinearRegressor,
        "for numbers: linear regression with an L2 penalty",
        is_regressor=True,
    ),
    "knn-regression": Model(
        lambda: models.regressors.NeighbourRegressor,
        "for numbers: the mean of the nearest pieces",
        is_regressor=True,
    ),
}
RECIPES: dict[str, Recipe] = {}
