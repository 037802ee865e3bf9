"""From what the user asked for to features and a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from musicdb.catalogue import FEATURE_SETS, MODELS, RECIPES
from musicdb.catalogue.estimators import GivenModel, is_estimator_name, not_stored, role_of
from musicdb.catalogue.own import CLASSIFICATION, REGRESSORS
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
        if default.task == "regression":
            head, colon, rest = model.partition(":")
            model = REGRESSORS.get(head.strip().lower(), head) + colon + rest
        model = model and spelled("model", MODELS, model)
    if model:
        _check_role(model, is_number=default.task == "regression")
    if unknown := options.keys() - known:
        listed = ", ".join(sorted(known)) or "none"
        raise UsageError(f"{name} has no option {min(unknown)!r}; it has {listed}")
    return sets, model


def _check_role(model: str, *, is_number: bool) -> None:
    if isinstance(model, GivenModel):
        name, role = type(model.estimator).__name__, role_of(model.estimator)
    else:
        name = split_choice(model)[0]
        role = "regressor" if MODELS[name].is_regressor else "classifier"
    needed = "regressor" if is_number else "classifier"
    if role not in (None, needed):
        names = ", ".join(key for key, row in MODELS.items() if row.is_regressor)
        raise UsageError(
            f"for this target the model must be a {needed}, and {name} is a {role}"
            + (f" (regressors: {names})" if is_number else "")
        )


def departures(recipe: str, features: str | None, model: str | None) -> list[str]:
    """Those of the resolved features and model that are not the recipe's own."""
    name = split_choice(recipe)[0]
    if (row := RECIPES.get(name)) is None:  # a default, which depends on the target
        return [*filter(None, [features, model])] if name != recipe else []
    own_features, own_model = resolve(recipe, None, None, row)
    own_models = [own_model, f"{row.genre_model}{own_model.removeprefix(row.model.split(':')[0])}"]
    changed = [f"features {features}"] if features and features != own_features else []
    return changed + ([f"model {model}"] if model and model not in own_models else [])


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
