"""From what the user asked for to features and a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from musicdb.catalogue import FEATURE_SETS, MODELS, RECIPES
from musicdb.catalogue.estimators import GivenModel, is_estimator_name, not_stored
from musicdb.catalogue.own import CLASSIFICATION
from musicdb.errors import UsageError
from musicdb.interface.options import HasOptions, Options, choose, spell, split_choice
from musicdb.models.recipe import Recipe


def resolve(
    recipe: str | None, features: str | None, model: str | None, default: Recipe = CLASSIFICATION
) -> tuple[str, str]:
    """The features and the model, in standard form. Either may replace a recipe's own.

    ``default`` is the task's, and stands for no recipe. A recipe may leave either part empty.
    """
    name, row, options = _recipe(recipe, default)
    known = set(row.options)

    def spelled(kind: str, table: Mapping[str, HasOptions], text: str) -> str:
        own_name, own = split_choice(text)
        allowed = table[choose(kind, table, text)[0]].options
        known.update(allowed)
        own |= {key: value for key, value in options.items() if key in allowed}
        return spell(own_name, allowed, choose(kind, table, _joined(own_name, own))[1])

    items = filter(None, (features or row.features).split("+"))
    sets = "+".join(dict.fromkeys(spelled("feature set", FEATURE_SETS, item) for item in items))
    model = model or row.model
    if not isinstance(model, GivenModel):
        if is_estimator_name(model):
            raise not_stored(model, "to repeat its run, pass it to evaluate() again in Python")
        model = model and spelled("model", MODELS, model)
    if unknown := options.keys() - known:
        listed = ", ".join(sorted(known)) or "none"
        raise UsageError(f"{name} has no option {min(unknown)!r}; it has {listed}")
    return sets, model


class ChosenRecipe(NamedTuple):
    """A recipe's name or ``default``, its entry, and the values of its own options."""

    name: str
    row: Recipe
    options: Options


def choose_recipe(recipe: str | None, default: Recipe) -> ChosenRecipe:
    name, row, options = _recipe(recipe, default)
    own = {key: value for key, value in options.items() if key in row.options}
    return ChosenRecipe(name, row, choose("recipe", {name: row}, _joined(name, own))[1])


def _recipe(text: str | None, default: Recipe) -> tuple[str, Recipe, dict[str, str]]:
    name, options = split_choice(text or "default")
    rows = {"default": default} | {n: row for n, row in RECIPES.items() if row.task == default.task}
    if name not in rows:
        raise UsageError(f"for this target, the recipes are {', '.join(rows)}; not {name!r}")
    return name, rows[name], options


def _joined(name: str, options: Mapping[str, str]) -> str:
    return f"{name}:{','.join(f'{key}={value}' for key, value in options.items())}"
