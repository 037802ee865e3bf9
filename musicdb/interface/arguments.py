"""Check the arguments of the public API against their type annotations, with pydantic.

A wrong call then fails at once with a ``UsageError`` that names the argument, and not deep inside.
NumPy's scalars and any iterable are turned into the plain types that the code expects.

Importing pydantic takes longer than a short query. So it is not asked about a value that is an
instance of its annotation, nor about any within ``trusted_types``.
"""

from __future__ import annotations

import inspect
import math
import operator
import os
import reprlib
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, reduce, wraps
from numbers import Real
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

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

_is_trusted = ContextVar("is_trusted", default=False)


@contextmanager
def trusted_types() -> Iterator[None]:
    """For a caller that has checked the types itself. Names and ranges are still checked."""
    token = _is_trusted.set(True)
    try:
        yield
    finally:
        _is_trusted.reset(token)


def checked(
    function: Callable[P, R], prepare: Callable[[dict[str, Any]], None] | None = None
) -> Callable[P, R]:
    """``function``, with its arguments checked. ``prepare`` may first change them, by name."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        given = _by_name(function, args, kwargs)
        if prepare:
            prepare(given)
        target: Callable[..., R] = function
        return target(**{name: _argument(function, name, value) for name, value in given.items()})

    return call


@cache
def _parameters(function: Callable[..., object]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


def _by_name(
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


def _argument(function: Callable[..., object], name: str, value: object) -> object:
    if name == "self":
        return value
    default = _parameters(function)[name].default
    if value is None and name != "query" and default in ("", (), 0):
        return default
    value = _converted(name, _allowed_types(function, name), value)
    low, high = _RANGES.get(name, (-math.inf, math.inf))
    if isinstance(value, int | float) and not low <= value <= high:
        bounds = f"from {low} to {high}" if high < math.inf else f"{low} or more"
        raise UsageError(f"{name} is {bounds if name in _RANGES else 'a number'}, not {value}")
    if name == "target" and isinstance(value, str) and not value.strip():
        raise UsageError("target is a label or a condition, and cannot be empty")
    return min(value, _MOST_ROWS) if name == "limit" and isinstance(value, int) else value


@cache
def _allowed_types(function: Callable[..., object], name: str) -> tuple[Any, ...]:
    """The members of a parameter's annotation. A name that only mypy imports allows anything."""
    annotated = SimpleNamespace(__annotations__={name: _parameters(function)[name].annotation})
    unimported: dict[str, Any] = {}
    while True:
        try:
            hints = get_type_hints(annotated, vars(sys.modules[function.__module__]), unimported)
        except NameError as error:
            unimported[str(error.name)] = Any
        else:
            return _members(hints[name])


def _members(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _converted(name: str, types: tuple[Any, ...], value: object) -> object:
    """The value as one of these types."""
    if any(_is_instance(value, hint) for hint in types):
        return value
    takes_list = any(get_origin(hint) is Sequence for hint in types)
    plain = [value] if takes_list and isinstance(value, str) else _plain(value)
    plain = list(plain) if isinstance(plain, tuple) else plain
    is_list_of_texts = isinstance(plain, list) and all(isinstance(item, str) for item in plain)
    if _is_trusted.get() or (is_list_of_texts and Sequence[str] in types):
        return plain
    if bool in types and (plain is None or (isinstance(plain, int) and plain in (0, 1))):
        return bool(plain)
    if validate := _validator(types):
        for candidate in (plain, _plain(plain, whole_as_int=True)):
            with suppress(ValueError):
                validate(candidate)
                return candidate
    raise ArgumentError(f"{name} is {_in_words(types)}, not {reprlib.repr(value)}")


def _is_instance(value: object, hint: Any) -> bool:
    if hint in (int, float):
        return type(value) in (int, hint)  # and so no bool, and no NumPy scalar
    if get_origin(hint) is Literal:
        return isinstance(value, str) and value in get_args(hint)
    return hint is Any or (_is_class(hint) and isinstance(value, get_origin(hint) or hint))


def _is_class(hint: Any) -> bool:
    """Whether ``isinstance`` has the last word on it, as it has on no number and no container."""
    return hint not in (int, float) and get_origin(hint) in (None, os.PathLike, Callable)


def _plain(value: Any, *, whole_as_int: bool = False) -> Any:
    """With Python's own numbers, and with lists for other iterables. Pairs stay tuples."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, int):
        return math.floor(value) if whole_as_int and float(value).is_integer() else float(value)
    if isinstance(value, Mapping):
        return {key: _plain(item, whole_as_int=whole_as_int) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        items = [_plain(item, whole_as_int=whole_as_int) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    return value


@cache
def _validator(types: tuple[Any, ...]) -> Callable[[object], object] | None:
    """pydantic's check for the numbers and containers among these types, if there are any."""
    if not (others := [hint for hint in types if not _is_class(hint)]):
        return None
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(strict=True, arbitrary_types_allowed=True)
    return TypeAdapter(reduce(operator.or_, others), config=config).validate_python


def _in_words(types: tuple[Any, ...]) -> str:
    def described(hint: Any) -> str:
        origin, inner = get_origin(hint) or hint, get_args(hint)
        if origin is Literal:
            return " or ".join(map(repr, inner))
        if origin is Sequence:
            items = _members(inner[0])
            return "a list" if Any in items else f"a list (each {_in_words(items)})"
        return _WORDS.get(origin) or f"a {origin.__name__}"

    return " or ".join(dict.fromkeys(map(described, types)))
