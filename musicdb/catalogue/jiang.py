"""The systems of one task."""

from musicdb.catalogue.rows import FeatureSet, Model, Recipe

FEATURE_SETS: dict[str, FeatureSet] = {}
MODELS: dict[str, Model] = {}
RECIPES: dict[str, Recipe] = {}
