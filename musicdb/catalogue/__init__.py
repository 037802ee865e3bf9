"""The tables of feature sets, models and recipes: ours, each publication's, and plug-ins'.

A row loads its code on first use, so that listing them imports neither librosa nor scikit-learn.
"""

from musicdb.catalogue import own
from musicdb.features.sets import FeatureSet
from musicdb.interface.registry import Registry, of_type
from musicdb.models.model import Model
from musicdb.models.recipe import Recipe
from musicdb.systems.heittola import recipes as heittola
from musicdb.systems.jiang import recipes as jiang
from musicdb.systems.lidy import recipes as lidy
from musicdb.systems.tzanetakis import recipes as tzanetakis
from musicdb.systems.west import recipes as west

_TABLES = (own, heittola, tzanetakis, lidy, west, jiang)

FEATURE_SETS = Registry(
    "musicdb.features",
    {k: v for t in _TABLES for k, v in t.FEATURE_SETS.items()},
    of_type(FeatureSet),
)
MODELS = Registry(
    "musicdb.models", {k: v for t in _TABLES for k, v in t.MODELS.items()}, of_type(Model)
)
RECIPES: dict[str, Recipe] = {k: v for t in _TABLES for k, v in t.RECIPES.items()}
