"""Layout files: how the files of each glob are read and named. See ``docs/layouts.md``."""

from __future__ import annotations

import codecs
import posixpath
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from glob import escape
from pathlib import Path
from typing import Any, NamedTuple

from musicdb import limits
from musicdb.errors import FormatError, UsageError
from musicdb.formats.fields import as_label
from musicdb.formats.registry import FORMATS
from musicdb.formats.rules import SKIP
from musicdb.formats.tables.frames import TIME
from musicdb.formats.tags import compile_pattern, match_path
from musicdb.formats.templates import fill, names_in
from musicdb.formats.text import printable_json
from musicdb.formats.timed import COUNTED_UNITS, TIME_UNITS
from musicdb.importing.layout_files.globs import Glob
from musicdb.importing.names import stem_of

SHIPPED = Path(__file__).parent.parent / "layouts"

_TEXT, _NUMBER, _WHOLE, _FLAG = "a text", "a number", "a whole number", "true or false"
_LIST, _TABLE, _TRACKS = "a list of texts", "a table of texts", "a list of [[files.tracks]]"
KEYS = {
    **dict.fromkeys(("glob", "format", "encoding", "sheet", "path", "orient", "delimiter"), _TEXT),
    "header": _WHOLE,
    "columns": _LIST,
    "map": _TABLE,
    **dict.fromkeys(("id_column", "times", "decimal", "label", "unit"), _TEXT),
    **dict.fromkeys(("rate", "offset"), _NUMBER),
    "long": _FLAG,
    **dict.fromkeys(("annotator", "pattern", "id", "piece", "audio"), _TEXT),
    **dict.fromkeys(("values", "pieces"), _TABLE),
    "tracks": _TRACKS,
}
"""What each key of a rule holds, in the order in which they are written."""

_OF_TRACKS = "path format columns map label unit rate offset annotator values".split()
_CHOICES = {
    "unit": (*TIME_UNITS, *COUNTED_UNITS),
    "decimal": (".", ","),
    "orient": ("index", "columns"),
}
_EARLIER_HEADING = "# How musicdb read this folder."


class Marker(NamedTuple):
    """A file that tells a data set. One that is told by the ``texts`` in it tells its folder."""

    glob: Glob
    texts: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Layout:
    """A shipped one has a ``name``, a ``citation`` and perhaps a ``note`` for its users.

    It is used where all signs of a ``recognise`` list are met. One that an earlier version wrote
    ``is_lenient``, as that also wrote keys which do nothing.
    """

    rules: list[tuple[Glob, dict[str, Any]]]
    name: str = ""
    citation: str = ""
    note: str = ""
    recognise: Sequence[frozenset[Marker]] = ()
    is_lenient: bool = False

    def rule_for(self, below: Sequence[str], whole: Sequence[str]) -> int | None:
        """The place of the first rule that matches a path ``below`` the layout's folder."""
        for at, (glob, _) in enumerate(self.rules):
            if glob.matches(below if glob.is_anchored else whole):
                return at
        return None

    def options(self, at: int, path: Path, below: Sequence[str]) -> dict[str, Any]:
        """The readers' options that a rule gives a file, whose path ends in the names ``below``.

        A file about one piece finds its piece's ``name`` among them, which is ``exact`` if it was
        listed in ``pieces``. A file that does not fit ``id`` gets that pattern as ``misfit``.
        """
        rule = self.rules[at][1]
        options = {key: value for key, value in rule.items() if key not in ("id", "listed")}
        if listed := rule.get("listed", {}).get("/".join(below)):
            options.pop("piece", None)
            return _filled(options, captured(rule.get("id"), path) or {}) | {
                "name": listed,
                "exact": True,
            }
        if not rule.keys() & {"id", "piece"}:
            return options
        if (found := captured(rule.get("id"), path)) is None:
            return options | {"misfit": rule["id"]}
        options = _filled(options, found)
        if not names_in(options.get("piece", "")):
            options.pop("piece", None)
        template = rule.get("piece", "{id}" if "id" in found else "")
        return options | ({"name": name} if (name := name_by(template, found, below)) else {})

    def as_written(self, at: int, folders: Sequence[str]) -> dict[str, Any]:
        """A rule, for a layout file that lies so many ``folders`` above this one."""
        glob, options = self.rules[at]
        text = glob.text
        if folders:
            start = "/".join(map(escape, folders))
            text = f"/{start}{text}" if text.startswith("/") else f"/{start}/**/{text}"
        return {"glob": text} | as_keys(options)


def read_layout(text: str) -> Layout:
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise FormatError(f"this is not TOML: {error}") from None
    rules, recognise = content.pop("files", []), content.pop("recognise", [])
    name, citation, note = (str(content.pop(key, "")) for key in ("name", "citation", "note"))
    if content or not (isinstance(rules, list) and isinstance(recognise, list)):
        raise FormatError("a layout is a list of rules, each under the heading [[files]]")
    read = []
    for number, rule in enumerate(rules, 1):
        try:
            options = _options(rule, [*KEYS], "beats/*.txt")
            glob = Glob(options.pop("glob"))
            if any(
                Glob(glob.text.rpartition("/")[2]).matches(k.split("/"))
                for k in options.get("pieces", ())
            ):
                options["listed"] = options.pop("pieces")  # the paths of files, not the ids of rows
            read.append((glob, options))
        except (FormatError, UsageError) as error:
            raise FormatError(f"rule {number}: {error}") from None
    signs = [frozenset(map(_sign, own)) for own in recognise if type(own) is list]
    return Layout(read, name, citation, note, signs, text.startswith(_EARLIER_HEADING))


@cache
def shipped() -> dict[str, Layout]:
    """The layouts of well-known data sets, by the names of their files."""
    paths = sorted(SHIPPED.glob("*.toml"))
    return {path.stem: read_layout(path.read_text(encoding="utf-8")) for path in paths}


def codec_name(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise UsageError(f"there is no text encoding {name!r}; try cp1252 or shift_jis") from None


def captured(pattern: str | None, path: Path) -> dict[str, str] | None:
    """What the braces of an ``id`` pattern stand for at the end of a path, if that fits it."""
    found = match_path(path, pattern) if pattern else []
    return None if found is None else dict(found)


def name_by(template: str, found: Mapping[str, str], below: Sequence[str]) -> str:
    """The piece that a template makes of a file's path. Nothing, if it needs a row's cells."""
    own = {"id": stem_of(below[-1]), "folder": "/".join(below[:-1]) or "."}
    name = fill(template, own | dict(found), partly=True)
    is_whole = not set(names_in(template)) & set(names_in(name))
    return (
        posixpath.normpath(name) if name and is_whole and name.startswith("./") else name * is_whole
    )


def as_keys(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a reader's options that a layout can say, under its keys."""
    keys = {**options, "unit": options.get("time_unit") or options.get("stated_unit")}
    keys["pieces"] = options.get("pieces") or options.get("listed")
    if "tracks" in keys:
        keys["tracks"] = [*map(as_keys, keys["tracks"])]
    return {key: keys[key] for key in KEYS if keys.get(key) is not None}


def rule_text(rule: Mapping[str, Any], heading: str = "files") -> str:
    """A rule as the lines of a layout file."""
    plain = (key for key in rule if key not in ("pieces", "tracks"))
    lines = [f"[[{heading}]]", *(f"{key} = {_toml(rule[key])}" for key in plain)]
    if "pieces" in rule:
        lines += [
            "[files.pieces]",
            *(f"{_toml(k)} = {_toml(v)}" for k, v in rule["pieces"].items()),
        ]
    return "\n".join(
        [*lines, *(rule_text(track, "files.tracks") for track in rule.get("tracks", ()))]
    )


def with_lines(text: str, rule: Mapping[str, Any]) -> str:
    """A message that ends with the lines of layout that would settle it."""
    return text + ", in musicdb.toml:\n    " + rule_text(rule).replace("\n", "\n    ")


def _sign(given: Any) -> Marker:
    if isinstance(given, dict):
        return Marker(Glob(str(given.get("glob"))), tuple(map(str, given.get("with") or ())))
    return Marker(Glob(str(given)))


def _toml(value: object) -> str:
    """JSON's texts, numbers and lists are TOML's too."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    return printable_json(value)


def _filled(options: Mapping[str, Any], found: Mapping[str, str]) -> dict[str, Any]:
    """With what was captured from the path in the keys that are templates."""
    templates = options.keys() & {"piece", "audio", "label", "annotator"} if found else ()
    return {**options, **{key: fill(options[key], found, partly=True) for key in templates}}


def _options(rule: object, keys: Sequence[str], example: str) -> dict[str, Any]:
    """A rule or a track, checked. The first of its ``keys`` is needed."""
    if not isinstance(rule, dict) or not rule.get(keys[0]):
        raise FormatError(f'it needs a {keys[0]}, such as {keys[0]} = "{example}"')
    for key, value in rule.items():
        if key not in keys:
            raise FormatError(f"there is no key {key!r}; the keys are {', '.join(keys)}")
        if not _is(KEYS[key], value):
            raise FormatError(f"{key} is {KEYS[key]}")
        if key in _CHOICES and value not in _CHOICES[key]:
            raise FormatError(f"{key} is one of {', '.join(_CHOICES[key])}")
    if (name := rule.get("format", SKIP)) != SKIP and not getattr(FORMATS.get(name), "read", None):
        raise FormatError(
            f"format is one of {', '.join(n for n in FORMATS if FORMATS[n].read)}, {SKIP}"
        )
    options = {
        "time_unit" if k == "unit" else k: v for k, v in rule.items() if v not in ("", [], {})
    }
    if options.get("rate", 1) <= 0 or len(options.get("delimiter", " ")) > 1:
        raise FormatError("a rate is above 0, and a delimiter is one character")
    if TIME not in options.get("times", TIME):
        raise FormatError(f'times is a pattern for the names of columns, such as "sample_{TIME}ms"')
    if "label" in options:
        options["label"] = as_label(options["label"])
    if "encoding" in options:
        options["encoding"] = codec_name(options["encoding"])
    if "pattern" in options:
        compile_pattern(options["pattern"])
    levels = compile_pattern(options["id"]) if "id" in options else []
    known = dict.fromkeys((name for _, names in levels for name in names if name), "1")
    for key in options.keys() & {"label", "annotator"}:
        fill(options[key], known)
    if known and "piece" in options and options.get("format") not in ("table", "events"):
        fill(options["piece"], known | {"id": "1", "folder": "1"})
    if "tracks" in options:
        options["tracks"] = [
            _options(own, _OF_TRACKS, "parts/*/beats") for own in options["tracks"]
        ]
    return options


def _is(kind: str, value: Any) -> bool:
    if kind in (_LIST, _TABLE):
        items = value.values() if isinstance(value, dict) else value
        return type(value) is (list if kind == _LIST else dict) and all(
            type(i) is str for i in items
        )
    if kind == _NUMBER:
        return type(value) in (int, float) and abs(value) < limits.SECONDS
    return type(value) is {_TEXT: str, _WHOLE: int, _FLAG: bool, _TRACKS: list}[kind]
