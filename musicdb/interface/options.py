"""How users name a feature set, model or recipe: ``name`` or ``name:option=value,...``.

Names and options are written into caches and stored models: never rename one, or change a default.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Protocol

from musicdb.errors import UsageError

Value = bool | int | float | str
Option = Value | tuple[str, ...]
"""An option's default, which also gives its type. A tuple lists the choices, the default first."""

_TRUTHS = {"on": True, "yes": True, "true": True, "off": False, "no": False, "false": False}


class Options(dict[str, Value]):
    """A value for each option of a feature set, model or recipe. One that it lacks is 0 or off."""

    def number(self, key: str) -> float:
        return float(self.get(key, 0))

    def flag(self, key: str) -> bool:
        return bool(self.get(key))

    def choice(self, key: str) -> str:
        return str(self.get(key, ""))


class HasOptions(Protocol):
    @property
    def options(self) -> Mapping[str, Option]: ...


def split_choice(text: str) -> tuple[str, dict[str, str]]:
    """The name and the options, as typed, of ``name:option=value,option=value``."""
    name, _, rest = text.partition(":")
    pairs = [pair.partition("=") for pair in rest.split(",") if pair.strip()]
    return name.strip().lower(), {key.strip().lower(): value.strip() for key, _, value in pairs}


def choose(kind: str, table: Mapping[str, HasOptions], text: str) -> tuple[str, Options]:
    """The name of the row that ``text`` names, and a value for each of its options."""
    name, typed = split_choice(text)
    if name not in table:
        raise UsageError(f"unknown {kind} {name!r}; the {kind}s are {', '.join(table)}")
    options = table[name].options
    if unknown := typed.keys() - options.keys():
        raise UsageError(
            f"{name} has no option {min(unknown)!r}; it has {', '.join(options) or 'none'}"
        )
    return name, Options(
        {key: _value(key, usual, typed.get(key)) for key, usual in options.items()}
    )


def spell(name: str, options: Mapping[str, Option], values: Mapping[str, Value]) -> str:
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


def _value(key: str, default: Option, text: str | None) -> Value:
    if text is None:
        return default[0] if isinstance(default, tuple) else default
    if isinstance(default, bool | tuple):
        choices: Mapping[str, Value] = (
            _TRUTHS if isinstance(default, bool) else {choice: choice for choice in default}
        )
        if text.lower() not in choices:
            raise UsageError(f"{key} is one of {', '.join(choices)}, not {text!r}")
        return choices[text.lower()]
    if isinstance(default, str):
        return text
    try:
        value = type(default)(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        kind = "whole number" if isinstance(default, int) else "number"
        raise UsageError(f"{key} is a {kind} from 0 up, not {text!r}")
    return value
