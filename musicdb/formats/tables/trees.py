"""JSON, YAML and XML as dicts, lists and texts. Numbers keep their digits, as text."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from musicdb import limits
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.fields import one_line
from musicdb.formats.tables.markup import as_tree, parse_xml

YAML_ENDINGS = (".yaml", ".yml")
LINES_ENDINGS = (".jsonl", ".ndjson")
_REMARKS = ("#", "//", "```")
_DEEPEST_CELL = 5
"""What lies deeper within one cell is left out of its text."""


def is_json(document: Document) -> bool:
    if document.ending in (".json", *LINES_ENDINGS):
        return True
    return document.start == "{" or (
        document.start == "[" and document.ending not in (".csv", ".tsv")
    )


def is_xml(document: Document) -> bool:
    """Only a layout can say what XML holds."""
    return "format" in document.options and document.start == "<"


def load_tree(document: Document) -> Any:
    """The whole file, or the ``FormatError`` that it gave. It is parsed once."""
    if "tree" not in document.memo:
        is_yaml = document.ending in YAML_ENDINGS
        remarks = ("```",) if is_yaml else _REMARKS
        text = "\n".join("" if line.startswith(remarks) else line for line in document.lines)
        try:
            if is_xml(document):
                document.memo["tree"] = as_tree(parse_xml(document.decoded.text))
            else:
                tree = _load_yaml(text) if is_yaml else load_json(text, as_text=True)
                document.memo["tree"] = tree
        except FormatError as error:
            document.memo["tree"] = error
    return document.memo["tree"]


def json_objects(document: Document) -> Iterator[tuple[int, Any]]:
    """Each line's value, or each item of one list."""
    if document.start == "[" and isinstance(items := load_tree(document), list):
        yield from enumerate(items, 1)
        return
    for number, line in enumerate(document.lines, 1):
        if line.strip() and not line.lstrip().startswith(_REMARKS):
            try:
                yield number, load_json(line, as_text=True)
            except FormatError as error:
                yield number, error


def load_json(text: str, *, as_text: bool = False) -> Any:
    number = str if as_text else float
    try:
        return json.loads(text, parse_float=number, parse_int=number, parse_constant=lambda _: None)
    except json.JSONDecodeError as error:
        raise FormatError(f"this is not JSON: {error.msg.lower()}", error.lineno) from None
    except RecursionError:
        raise FormatError("the JSON is nested too deeply") from None


def json_text(value: Any, depth: int = 0) -> str:
    """A JSON value as a cell. A list is ranked terms."""
    if value is None or depth > _DEEPEST_CELL:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, list):
        return ", ".join(filter(None, (json_text(item, depth + 1) for item in value)))
    if isinstance(value, dict):
        return "; ".join(one_line(f"{k}: {json_text(v, depth + 1)}") for k, v in value.items())
    return one_line(str(value))


def as_dict(value: Any) -> dict[str, Any]:
    """An object where one is expected. Whatever else a file has there counts as empty."""
    return value if isinstance(value, dict) else {}


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def objects_in(value: Any) -> list[dict[str, Any]]:
    return [item for item in as_list(value) if isinstance(item, dict)]


def _load_yaml(text: str) -> Any:
    """Several documents are a list."""
    import yaml

    try:
        _check_yaml(text)
        found = [tree for tree in yaml.load_all(text, _yaml_loader()) if tree is not None]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise FormatError(f"this is not YAML: {error.problem}", line) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise FormatError(f"this is not YAML: {str(error).splitlines()[0]}") from None
    return found[0] if len(found) == 1 else found


def _check_yaml(text: str) -> None:
    """Refuse deep nesting, and aliases that multiply or hold themselves, before any is built."""
    import yaml

    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = repeated = 0
    for event in yaml.parse(text, _yaml_loader()):
        count += 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            sizes[event.anchor] = limits.YAML_REPEATS + 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, first = opened.pop()
            sizes[anchor] = count - first
        elif isinstance(event, yaml.ScalarEvent):
            count += len(event.value) // 100
            sizes[event.anchor] = len(event.value) // 100
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 0)
            repeated += sizes.get(event.anchor, 0)
        line = event.start_mark.line + 1 if event.start_mark else None
        if len(opened) > limits.YAML_NESTING:
            raise FormatError(f"YAML may be nested {limits.YAML_NESTING} deep at most", line)
        if repeated > limits.YAML_REPEATS:
            raise FormatError(f"aliases may repeat {limits.YAML_REPEATS:,} values at most", line)


@cache
def _yaml_loader() -> Any:
    """The safe loader, less its types: `no`, `007` and `3:25` stay as they are written."""
    import yaml

    base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    null, merge = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"

    def construct(loader: Any, node: Any) -> Any:
        if isinstance(node, yaml.MappingNode):
            mapping = loader.construct_mapping(node, deep=True)
            return {json_text(key): value for key, value in mapping.items()}
        if isinstance(node, yaml.SequenceNode):
            return loader.construct_sequence(node, deep=True)
        return None if node.tag == null else node.value

    resolvers = {
        first: [(tag, pattern) for tag, pattern in found if tag in (null, merge)]
        for first, found in base.yaml_implicit_resolvers.items()
    }
    members = {"yaml_implicit_resolvers": resolvers, "yaml_constructors": {None: construct}}
    return type("TextLoader", (base,), members)


def select(tree: Any, path: str) -> Iterator[tuple[dict[str, str], Any]]:
    """The values at a path such as ``parts/*/beats``, each with the keys that its braces stand for.

    ``*`` is every item of a list or an object, ``{name}`` too, and a number counts from 0.
    """
    step, _, rest = path.partition("/")
    if not path:
        yield {}, tree
    for key, value in _children(tree, step) if path else ():
        named = {step[1:-1]: key} if step.startswith("{") else {}
        yield from ((named | keys, found) for keys, found in select(value, rest))


def without(tree: Any, path: str) -> Any:
    """A copy of the tree that lacks what the path selects."""
    step, _, rest = path.partition("/")
    if not (met := dict(_children(tree, step))):
        return tree
    kept = {
        key: without(value, rest) if key in met else value
        for key, value in _children(tree, "*")
        if rest or key not in met
    }
    return kept if isinstance(tree, dict) else [*kept.values()]


def _children(tree: Any, step: str) -> list[tuple[str, Any]]:
    if isinstance(tree, list):
        tree = {str(at): value for at, value in enumerate(tree)}
    pairs = tree.items() if isinstance(tree, dict) else ()
    return [pair for pair in pairs if step in ("*", pair[0]) or step.startswith("{")]
