"""The public names of musicdb, and their numpy-style docstrings."""

import inspect
import re

import musicdb

INTERNAL = {"from_json", "load", "ImportReport.include", "ImportReport.skip", "DumpReport.compare"}
"""Methods by which musicdb builds its own results."""


def classes():
    """The exported classes by their public names, except ``Collection``."""
    exported = {name: getattr(musicdb, name) for name in musicdb.__all__ if name != "Collection"}
    return {name: value for name, value in exported.items() if inspect.isclass(value)}


def methods(title, owner):
    """The public methods that a class itself defines, in their order."""
    return {
        f"{title}.{name}": getattr(owner, name)
        for name, value in vars(owner).items()
        if inspect.isfunction(value) or isinstance(value, classmethod)
        if name[0] != "_" and not INTERNAL & {name, f"{title}.{name}"}
    }


def functions():
    """Every public function and method, by a name such as ``Piece.value``."""
    exported = {name: getattr(musicdb, name) for name in musicdb.__all__}
    found = {name: value for name, value in exported.items() if inspect.isfunction(value)}
    for subject in musicdb.Collection.__mro__[:-1]:
        found |= methods("Collection", subject)
    for name, owner in classes().items():
        found |= methods(name, owner)
    return found


def parameters(function):
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def sections(documented):
    """A docstring's texts by their headings. The prose before the first is under ``""``."""
    prose, *rest = re.split(
        r"^(\w+)\n-{3,}\n", inspect.cleandoc(documented.__doc__ or ""), flags=re.M
    )
    return {"": prose.strip()} | dict(zip(rest[::2], map(str.strip, rest[1::2]), strict=True))


def entries(section):
    """Each name in a section, with the text that is indented below it."""
    pairs = re.findall(r"^(\S.*)\n((?: {4}.*\n?)+)", section, flags=re.M)
    return [(name, " ".join(text.split())) for name, text in pairs]
