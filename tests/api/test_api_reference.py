"""The API reference is what the docstrings say.

After a change to one: UPDATE_REFERENCE=1 pytest tests/api/test_api_reference.py
"""

import inspect
import os
import re
from collections import Counter

from public_api import classes, entries, functions, methods, parameters, sections

import musicdb
from builders import ROOT
from musicdb import Collection, plugins

PAGE = ROOT / "docs" / "api-reference.md"
HEAD = """# API reference

This page is generated from the docstrings, which `help(musicdb.Collection)` shows too. Each example
starts from this state, in a folder where you have run `musicdb demo`:

```python
from pathlib import Path

import musicdb
from musicdb import Field, parse_field, render_field

collection = musicdb.open("music.sqlite", jobs=1)
collection.import_files("musicdb-demo/collection")
collection.make_split("main", test=0.25)
collection.evaluate(target="Genre", split="main")
collection.train("genres", "Split.main=train", target="Genre")
collection.predict("genres", save=True)
collection.make_listening("ears", target="Genre", groups=1, pieces=2, practice=1)
```"""
QUERY_ERROR = ("QueryError", "If the query cannot be read.")


def shared_parameters():
    """For each parameter that three functions or more explain alike, the commonest wording."""
    explained = (entries(sections(f).get("Parameters", "")) for f in functions().values())
    shared = {}
    for (name, text), uses in Counter(pair for own in explained for pair in own).most_common():
        if uses >= 3 and name not in ("name", "number"):  # these mean several things
            shared.setdefault(name, text)
    return dict(sorted(shared.items()))


SHARED = shared_parameters()


def markdown(text):
    paragraphs = (" ".join(paragraph.split()) for paragraph in text.split("\n\n"))
    return "\n\n".join(paragraphs).replace("``", "`")


def bullets(pairs):
    lines = [f"- `{name.replace(', ', '`, `')}`: {markdown(text)}" for name, text in pairs]
    return "\n".join(lines)


def signature(name, function):
    words = []
    for p in parameters(function):
        if p.kind is p.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        default = "..." if callable(p.default) else repr(p.default).replace("'", '"')
        words.append(p.name if p.default is p.empty else f"{p.name}={default}")
    return f"`{name}({', '.join(words)})`"


def body(documented):
    """A docstring's prose, parameters, result, errors and example."""
    found = sections(documented)
    own = [(n, text) for n, text in entries(found.get("Parameters", "")) if SHARED.get(n) != text]
    outcomes = [
        f"**{verb}** `{name}`: {markdown(text)}"
        for verb in ("Returns", "Raises")
        for name, text in entries(found.get(verb, ""))
        if (name, text) != QUERY_ERROR
    ]
    example = f"```pycon\n{found['Examples']}\n```" if "Examples" in found else ""
    return [markdown(found[""]), bullets(own), " ".join(outcomes), example]


def function_entry(name, function, depth=3):
    title = name.removeprefix("Collection.")
    return [
        f"{'#' * depth} {title}",
        signature(title.rpartition(".")[2], function),
        *body(function),
    ]


def class_entry(name, owner):
    """Methods whose docstring is one line are only listed."""
    attributes = [*inspect.get_annotations(owner)]
    attributes += [key for key, value in vars(owner).items() if isinstance(value, property)]
    attributes = [f"`{key}`" for key in attributes if key[0] != "_"]
    own = methods(name, owner)
    long = {key: method for key, method in own.items() if sections(method).keys() - {""}}
    short = [
        (f"{key.partition('.')[2]}()", own[key].__doc__ or "") for key in own if key not in long
    ]
    attributes += [f"`{key}`" for key, _ in short if key == "to_json()"]
    return [
        f"### {name}",
        *body(owner),
        f"Has {', '.join(attributes)}." if attributes else "",
        bullets(pair for pair in short if pair[0] != "to_json()"),
        *(part for key, method in long.items() for part in function_entry(key, method, 4)),
    ]


def plugin_entry(name):
    value = getattr(plugins, name)
    if inspect.isfunction(value):
        return function_entry(name, value)
    if "Parameters" in sections(value):
        return [f"### {name}", signature(name, value), *body(value)]
    members = [*inspect.get_annotations(value), *vars(value)]
    public = [f"`{key}`" for key in dict.fromkeys(members) if key[0] != "_"]
    return [f"### {name}", *body(value), f"Has {', '.join(public)}." if public else ""]


def reference():
    parts = [HEAD, "## Shared parameters"]
    parts += ["These mean the same everywhere, unless a method explains them itself."]
    parts += [bullets(SHARED.items()), "## Collections", *body(Collection)]
    parts += function_entry("open", musicdb.open) + function_entry("close", Collection.close)
    for subject in Collection.__bases__:
        parts.append(f"## {subject.__doc__}")
        for name, method in methods("Collection", subject).items():
            parts += function_entry(name, method)
    remaining = classes()
    parts.append("## Pieces and fields")
    for name in ("Selection", "Piece", "Field", "Segments", "Segment", "Curve"):
        parts += class_entry(name, remaining.pop(name))
    for name in ("parse_field", "render_field"):
        parts += function_entry(name, getattr(musicdb, name))
    errors = [n for n, owner in remaining.items() if issubclass(owner, Exception) or n == "Problem"]
    for title, names in (
        ("Results", [n for n in remaining if n not in errors]),
        ("Errors", errors),
    ):
        parts += [f"## {title}", *(p for name in names for p in class_entry(name, remaining[name]))]
    parts += ["## Plug-ins", "These names are in `musicdb.plugins`.", markdown(plugins.__doc__)]
    parts += [part for name in plugins.__all__ for part in plugin_entry(name)]
    return "\n\n".join(filter(None, parts)) + "\n"


def test_the_api_reference_is_up_to_date():
    text = reference()
    if os.environ.get("UPDATE_REFERENCE"):
        PAGE.write_text(text, encoding="utf-8")
    headings = set(re.findall(r"^#+ (.*)", text, re.MULTILINE))
    assert headings >= {*musicdb.__all__, *plugins.__all__} - {"Collection"}
    assert PAGE.read_text(encoding="utf-8") == text
