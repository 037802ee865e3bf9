"""The rows of the catalogue, and how users name one: ``name`` or ``name:option=value,...``.

Names and options are written into caches and stored models: never rename one, or change a default.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from musicdb.errors import UsageError

Option = bool | int | float | str | tuple[str, ...]
"""An option's default, which also gives its type. A tuple lists the choices, the default first."""

_TRUTHS = {"on": True, "yes": True, "true": True, "off": False, "no": False, "false": False}


@dataclass(frozen=True, slots=True)
class FeatureSet:
    """A feature set. Those with the same ``rate`` (Hz) share a decode and a spectrogram.

    ``module`` defines a class ``Extractor(**options)`` with ``add(block)`` and ``result()``, and
    the column names: a list ``NAMES``, or a function ``names(**options)``. The result is one
    vector a clip, or with ``frames`` an array of ``(frames, columns)``. With several sets in one
    module, write ``module:Class``, and give the class a static method ``names(**options)``.

    Raise ``version`` whenever the values change: the cache and stored models rely on it.
    """

    module: str
    version: int
    description: str
    rate: int = 22050
    frames: bool = False
    options: Mapping[str, Option] = field(default_factory=dict)

    def names(self, **options: Any) -> list[str]:
        holder = load(self.module)
        return list(holder.NAMES if hasattr(holder, "NAMES") else holder.names(**options))

    def extractor(self, **options: Any) -> Any:
        holder = load(self.module)
        return (holder if ":" in self.module else holder.Extractor)(**options)


@dataclass(frozen=True, slots=True)
class Model:
    """A classifier ``module:Class``, made with ``seed`` and the options as keywords.

    It takes one vector a piece after the ``transforms``; or with ``streams``, each feature set's
    frames as they are (see ``musicdb.models.streams``).
    """

    location: str
    description: str
    transforms: tuple[str, ...] = ("standardise",)
    streams: bool = False
    options: Mapping[str, Option] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Recipe:
    """A published system: features and a model, as users would write them.

    Options given with a recipe go to whichever of these have an option of that name, or are its
    own ``options``, which its ``task`` reads. A recipe with an ``untrained`` target can be given
    to ``predict`` in place of a model.
    """

    features: str
    model: str
    description: str
    task: str = "classes"
    options: Mapping[str, Option] = field(default_factory=dict)
    untrained: str | None = None


def load(location: str) -> Any:
    """The module or ``module:Class`` at a location."""
    module, _, name = location.partition(":")
    return getattr(import_module(module), name) if name else import_module(module)


def split_choice(text: str) -> tuple[str, dict[str, str]]:
    """The name and the options, as typed, of ``name:option=value,option=value``."""
    name, _, rest = text.partition(":")
    pairs = [pair.partition("=") for pair in rest.split(",") if pair.strip()]
    return name.strip().lower(), {key.strip().lower(): value.strip() for key, _, value in pairs}


def choose(
    kind: str, table: Mapping[str, FeatureSet | Model | Recipe], text: str
) -> tuple[str, dict[str, Any]]:
    """The name of the row that ``text`` names, and a value for each of its options."""
    name, typed = split_choice(text)
    if name not in table:
        raise UsageError(f"unknown {kind} {name!r}; the {kind}s are {', '.join(table)}")
    options = table[name].options
    if unknown := typed.keys() - options.keys():
        raise UsageError(
            f"{name} has no option {min(unknown)!r}; it has {', '.join(options) or 'none'}"
        )
    return name, {key: _value(key, default, typed.get(key)) for key, default in options.items()}


def spell(name: str, options: Mapping[str, Option], values: Mapping[str, Any]) -> str:
    """A choice in its one standard form, which leaves out the options at their defaults."""
    changed = [
        f"{key}={option_text(value)}"
        for key, value in values.items()
        if value != _value(key, options[key], None)
    ]
    return f"{name}:{','.join(changed)}" if changed else name


def option_text(value: Option) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return "|".join(value) if isinstance(value, tuple) else str(value)


def _value(key: str, default: Option, text: str | None) -> Any:
    if text is None:
        return default[0] if isinstance(default, tuple) else default
    if isinstance(default, bool | tuple):
        choices = _TRUTHS if isinstance(default, bool) else dict(zip(default, default, strict=True))
        if text.lower() not in choices:
            raise UsageError(f"{key} is one of {', '.join(choices)}, not {text!r}")
        return choices[text.lower()]
    try:
        value = type(default)(text)
    except ValueError:
        value = math.nan
    if not isinstance(value, str) and not 0 <= value < math.inf:
        kind = "whole number" if isinstance(default, int) else "number"
        raise UsageError(f"{key} is a {kind} from 0 up, not {text!r}")
    return value
