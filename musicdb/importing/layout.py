"""Layout files: how the files of each glob are read and named. See ``docs/layouts.md``."""

from __future__ import annotations

import codecs
import fnmatch
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from glob import escape
from pathlib import Path
from typing import Any

from musicdb.errors import FormatError, UsageError
from musicdb.formats.fields import as_label
from musicdb.formats.registry import FORMATS
from musicdb.formats.tags import compile_pattern
from musicdb.formats.templates import fill
from musicdb.formats.timed import TIME_UNITS

SKIP = "skip"
SHIPPED = Path(__file__).parent / "layouts"

_TYPES: dict[str, type] = {
    **dict.fromkeys("glob format label unit id piece audio pattern".split(), str),
    **dict.fromkeys("annotator id_column sheet decimal encoding".split(), str),
    "columns": list,
    "map": dict,
    "values": dict,
}
_TYPE_NAMES: dict[type, str] = {str: "a text", list: "a list of texts", dict: "a table of texts"}
_CHOICES = {"format": (*FORMATS, SKIP), "unit": TIME_UNITS, "decimal": (".", ",")}


class Glob:
    """It matches the end of a path, or with a leading ``/`` all of it. Case does not count."""

    def __init__(self, text: str) -> None:
        self.text, self._is_anchored = text, text.startswith("/")
        self._parts = [
            None if part == "**" else re.compile(fnmatch.translate(part), re.IGNORECASE)
            for part in text.strip("/").split("/")
        ]

    def matches(self, names: Sequence[str]) -> bool:
        left = {len(names)}  # how many names are still to be matched
        for part in reversed(self._parts):
            if part is None:
                left = set(range(max(left) + 1))
            elif not (left := {at - 1 for at in left if at and part.match(names[at - 1])}):
                return False
        return 0 in left or not self._is_anchored


@dataclass(frozen=True, slots=True)
class Layout:
    """A shipped one has a ``name``. It is used where all globs of a ``recognise`` list match."""

    rules: list[tuple[Glob, dict[str, Any]]]
    name: str = ""
    recognise: Sequence[frozenset[Glob]] = ()

    def rule_for(self, names: Sequence[str]) -> int | None:
        """The place of the first rule that matches a path."""
        return next((at for at, (glob, _) in enumerate(self.rules) if glob.matches(names)), None)

    def options(self, at: int, path: Path) -> dict[str, Any]:
        """The readers' options that a rule gives a file."""
        options = self.rules[at][1]
        return _with_piece(options, path) if "id" in options else options

    def as_written(self, at: int, folders: Sequence[str]) -> dict[str, Any]:
        """A rule, for a layout file that lies so many ``folders`` above this one."""
        glob, options = self.rules[at]
        text = glob.text
        if folders:
            start = "/".join(map(escape, folders))
            text = f"/{start}{text}" if text.startswith("/") else f"/{start}/**/{text}"
        return {"glob": text} | {("unit" if k == "time_unit" else k): v for k, v in options.items()}


def read_layout(text: str) -> Layout:
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FormatError(f"this is not TOML: {error}") from None
    rules, name = content.pop("files", []), content.pop("name", "")
    recognise = content.pop("recognise", [])
    if content or not (isinstance(rules, list) and isinstance(recognise, list)):
        raise FormatError("a layout is a list of rules, each under the heading [[files]]")
    read = []
    for number, rule in enumerate(rules, 1):
        try:
            read.append(_rule(rule))
        except (FormatError, UsageError) as error:
            raise FormatError(f"rule {number}: {error}") from None
    signs = [frozenset(map(Glob, map(str, globs))) for globs in recognise if type(globs) is list]
    return Layout(read, str(name), signs)


@cache
def shipped() -> dict[str, Layout]:
    """The layouts of well-known data sets, by the names of their files."""
    paths = sorted(SHIPPED.glob("*.toml"))
    return {path.stem: read_layout(path.read_text(encoding="utf-8")) for path in paths}


def _rule(rule: object) -> tuple[Glob, dict[str, Any]]:
    if not isinstance(rule, dict) or not rule.get("glob"):
        raise FormatError('it needs a glob, such as glob = "beats/*.txt"')
    for key, value in rule.items():
        if key not in _TYPES:
            raise FormatError(f"there is no key {key!r}; the keys are {', '.join(_TYPES)}")
        items = value.values() if isinstance(value, dict) else value
        if not (isinstance(value, _TYPES[key]) and all(isinstance(item, str) for item in items)):
            raise FormatError(f"{key} is {_TYPE_NAMES[_TYPES[key]]}")
        if key in _CHOICES and value not in _CHOICES[key]:
            raise FormatError(f"{key} is one of {', '.join(_CHOICES[key])}")
    options = {("time_unit" if key == "unit" else key): v for key, v in rule.items() if v}
    if "label" in options:
        options["label"] = as_label(options["label"])
    if "encoding" in options:
        options["encoding"] = codec_name(options["encoding"])
    if "pattern" in options:
        compile_pattern(options["pattern"])
    if "id" in options:
        names = [name for _, level in compile_pattern(options["id"]) for name in level]
        fill(options.get("piece", "{id}"), dict.fromkeys(filter(None, names), "1"))
    return Glob(options.pop("glob")), options


def codec_name(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise UsageError(f"there is no text encoding {name!r}; try cp1252 or shift_jis") from None


def _with_piece(options: Mapping[str, Any], path: Path) -> dict[str, Any]:
    """``id`` and ``piece`` become the ``name`` that this file gives its piece, if it fits them."""
    rest = {key: value for key, value in options.items() if key not in ("id", "piece")}
    levels = compile_pattern(options["id"])
    parts = [*path.parent.parts, path.stem][-len(levels) :]
    values: dict[str, str] = {}
    for (expression, names), part in zip(levels, parts, strict=False):
        if len(parts) < len(levels) or not (match := expression.fullmatch(part)):
            return rest
        values |= {name: text for name, text in zip(names, match.groups(), strict=True) if name}
    name = fill(options.get("piece", "{id}"), values)
    return rest | {"name": name} if name else rest
