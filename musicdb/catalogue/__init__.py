"""The tables of feature sets, models and recipes: ours, and one for each publication.

A row loads its code on first use, so that listing them imports neither librosa nor scikit-learn.
"""

from musicdb.catalogue import own
from musicdb.features.sets import FeatureSet
from musicdb.models.model import Model
from musicdb.systems.heittola import recipes as heittola
from musicdb.systems.jiang import recipes as jiang
from musicdb.systems.lidy import recipes as lidy
from musicdb.systems.recipe import Recipe
from musicdb.systems.tzanetakis import recipes as tzanetakis
from musicdb.systems.west import recipes as west

_TABLES = (own, heittola, tzanetakis, lidy, west, jiang)

FEATURE_SETS: dict[str, FeatureSet] = {k: v for t in _TABLES for k, v in t.FEATURE_SETS.items()}
MODELS: dict[str, Model] = {k: v for t in _TABLES for k, v in t.MODELS.items()}
RECIPES: dict[str, Recipe] = {k: v for t in _TABLES for k, v in t.RECIPES.items()}
