"""The tables of feature sets, models and recipes: ours, and one for each publication.

The rows only name their code, so that listing them imports neither librosa nor scikit-learn.
"""

from musicdb.catalogue import detection, drums, heittola, jiang, lidy, own, tzanetakis, west
from musicdb.catalogue.rows import FeatureSet, Model, Recipe

_TABLES = (own, heittola, tzanetakis, lidy, west, drums, detection, jiang)

FEATURE_SETS: dict[str, FeatureSet] = {k: v for t in _TABLES for k, v in t.FEATURE_SETS.items()}
MODELS: dict[str, Model] = {k: v for t in _TABLES for k, v in t.MODELS.items()}
RECIPES: dict[str, Recipe] = {k: v for t in _TABLES for k, v in t.RECIPES.items()}
