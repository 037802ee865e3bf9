"""From what the user asked for to features and a model."""

from __future__ import annotations

from collections.abc import Mapping

from musicdb.catalogue import FEATURE_SETS, MODELS, RECIPES
from musicdb.catalogue.own import DEFAULT_FEATURES, DEFAULT_MODEL
from musicdb.catalogue.rows import FeatureSet, Model, choose, spell, split_choice
from musicdb.errors import UsageError


def resolve(recipe: str | None, features: str | None, model: str | None) -> tuple[str, str]:
    """The features and the model, in standard form. Either may replace a recipe's own."""
    name, options = split_choice(recipe or "default")
    if name != "default" and name not in RECIPES:
        raise UsageError(f"unknown recipe {name!r}; the recipes are default, {', '.join(RECIPES)}")
    row = RECIPES.get(name)
    items = (features or (row.features if row else DEFAULT_FEATURES)).split("+")
    chosen: list[tuple[str, Mapping[str, FeatureSet | Model], str]]
    chosen = [("feature set", FEATURE_SETS, item) for item in items]
    chosen.append(("model", MODELS, model or (row.model if row else DEFAULT_MODEL)))
    spelled, known = [], set[str]()
    for kind, table, text in chosen:
        own_name, own = split_choice(text)
        allowed = table[choose(kind, table, text)[0]].options
        known |= allowed.keys()
        own |= {key: value for key, value in options.items() if key in allowed}
        text = f"{own_name}:{','.join(f'{key}={value}' for key, value in own.items())}"
        spelled.append(spell(own_name, allowed, choose(kind, table, text)[1]))
    if unknown := options.keys() - known:
        listed = ", ".join(sorted(known)) or "none"
        raise UsageError(f"{name} has no option {min(unknown)!r}; it has {listed}")
    return "+".join(dict.fromkeys(spelled[:-1])), spelled[-1]
