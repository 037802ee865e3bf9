"""Check the arguments of the public API against their type annotations.

A wrong call then fails at the door with a ``UsageError`` that names the argument, and not deep
inside. NumPy's scalars and any iterable are turned into the plain types that the code expects.
"""

from __future__ import annotations

import builtins
import inspect
import math
import os
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, wraps
from numbers import Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from musicdb.annotations.near import nearest
from musicdb.errors import ArgumentError, UsageError

P = ParamSpec("P")
R = TypeVar("R")

_RANGES: dict[str, tuple[float, float]] = {
    **dict.fromkeys(["limit", "offset", "min_length", "start", "end", "steps"], (0, math.inf)),
    **dict.fromkeys(["level", "repeat"], (1, math.inf)),
    "min_confidence": (0, 1),
}
"""What an argument of this name may be, wherever it occurs."""

_MOST_ROWS = 2**62  # SQLite takes no larger limit

_WORDS = {
    str: "a text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    NoneType: "None",
    os.PathLike: "a path",
    Mapping: "a dict",
    Callable: "a function",
}


class _Misfit(Exception):
    """A value is not of the type that was tried."""


def checked(
    function: Callable[P, R], prepare: Callable[[dict[str, Any]], None] | None = None
) -> Callable[P, R]:
    """``function``, with its arguments checked. ``prepare`` may first change them, by name."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        given = _named(function, args, kwargs)
        if prepare:
            prepare(given)
        parameters = _parameters(function)
        fitted = {name: _argument(parameters[name], value) for name, value in given.items()}
        target: Callable[..., R] = function
        return target(**fitted)

    return call


def _named(
    function: Callable[..., object], args: Sequence[object], kwargs: Mapping[str, object]
) -> dict[str, Any]:
    title, parameters = f"{function.__name__}()", _parameters(function)
    leading = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    if len(args) > len(leading):
        names = ", ".join(name for name in leading if name != "self") or "nothing"
        raise ArgumentError(f"{title} takes {names} by position; give other arguments by name")
    given = dict(zip(leading, args, strict=False))
    for name in kwargs:
        if name in given:
            raise ArgumentError(f"{title} got {name} twice")
        if name not in parameters:
            known = [other for other in parameters if other != "self"]
            near = nearest(name, known)
            hint = f"did you mean {near!r}?" if near else f"it takes {', '.join(known) or 'none'}"
            raise ArgumentError(f"{title} got an unexpected keyword argument {name!r}; {hint}")
    given |= kwargs
    if missing := [n for n, p in parameters.items() if p.default is p.empty and n not in given]:
        raise ArgumentError(f"{title} needs {' and '.join(missing)}")
    return given


@cache
def _parameters(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    """With their annotations evaluated, and the keys of ``**options: Unpack[...]`` among them."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        hint = _evaluated(parameter.annotation, function.__module__)
        if parameter.kind is not parameter.VAR_KEYWORD:
            found[name] = parameter.replace(annotation=hint)
            continue
        for key, text in get_args(hint)[0].__annotations__.items():
            own = _evaluated(text.__forward_arg__, text.__forward_module__)
            found[key] = inspect.Parameter(key, parameter.KEYWORD_ONLY, default=..., annotation=own)
    return found


class _Names(dict[str, object]):
    """A name that is imported only for the type checker allows anything."""

    def __missing__(self, name: str) -> object:
        return getattr(builtins, name, Any)


def _evaluated(annotation: object, module: str) -> Any:
    if not isinstance(annotation, str):
        return Any
    return eval(annotation, {}, _Names(vars(sys.modules[module])))  # our own source, never input


def _argument(parameter: inspect.Parameter, value: object) -> object:
    name, hint = parameter.name, parameter.annotation
    if value is None and name != "query" and parameter.default in ("", (), 0):
        return parameter.default
    try:
        fitted = _fit(hint, value)
    except _Misfit:
        raise ArgumentError(f"{name} is {_in_words(hint)}, not {reprlib.repr(value)}") from None
    low, high = _RANGES.get(name, (-math.inf, math.inf))
    if isinstance(fitted, int | float) and not low <= fitted <= high:
        bounds = f"from {low} to {high}" if high < math.inf else f"{low} or more"
        raise UsageError(f"{name} is {bounds if name in _RANGES else 'a number'}, not {fitted}")
    if name == "target" and isinstance(fitted, str) and not fitted.strip():
        raise UsageError("target is a label or a condition, and cannot be empty")
    return min(fitted, _MOST_ROWS) if name == "limit" and isinstance(fitted, int) else fitted


def _fit(hint: Any, value: Any) -> Any:
    """The value as that type."""
    origin, inner = get_origin(hint) or hint, get_args(hint)
    if origin in (Union, UnionType):
        for choice in inner:
            try:
                return _fit(choice, value)
            except _Misfit:
                continue
    elif origin in (bool, int, float):
        return _fit_number(origin, value)
    elif origin is Literal:
        if isinstance(value, str | int) and value in inner:
            return value
    elif origin in (Sequence, Iterable, list):
        if isinstance(value, str):
            return [_fit(inner[0], value)]
        if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping):
            return [_fit(inner[0], item) for item in value]
    elif origin is Mapping:
        if isinstance(value, Mapping):
            return {_fit(inner[0], key): _fit(inner[1], item) for key, item in value.items()}
    elif origin is tuple and ... not in inner:
        if isinstance(value, tuple) and len(value) == len(inner):
            return tuple(map(_fit, inner, value))
    elif origin is Any or not isinstance(origin, type) or isinstance(value, origin):
        return value
    raise _Misfit


def _fit_number(kind: type, value: Any) -> Any:
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if kind is bool:
        if value is None or (isinstance(value, int) and value in (0, 1)):
            return bool(value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        if isinstance(value, int) or (kind is int and float(value).is_integer()):
            return math.floor(value)
        if kind is float:
            return float(value)
    raise _Misfit


def _in_words(hint: Any) -> str:
    origin, inner = get_origin(hint) or hint, get_args(hint)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(map(_in_words, inner)))
    if origin is Literal:
        return " or ".join(map(repr, inner))
    if origin in (Sequence, Iterable, list):
        return "a list" if inner[0] is Any else f"a list (each {_in_words(inner[0])})"
    return _WORDS.get(origin) or f"a {origin.__name__}"
