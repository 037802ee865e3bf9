"""Find the user's own Python files, as against those of Python, installed packages and musicdb."""

from __future__ import annotations

import dis
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import CodeType

_INSTALLED = {"site-packages", "dist-packages"}
_NOT_OWN = (Path(os.__file__).parent, Path(__file__).parents[1])


def is_own(file: object) -> bool:
    if not isinstance(file, str) or file.startswith("<frozen"):
        return False
    path = Path(file)
    return _INSTALLED.isdisjoint(path.parts) and not any(map(path.is_relative_to, _NOT_OWN))


def source_of(module: object) -> Path | None:
    """The file of one of the user's own modules."""
    try:
        file = object.__getattribute__(module, "__dict__").get("__file__")  # wakes no lazy module
    except AttributeError:
        return None
    return Path(file) if is_own(file) and file.endswith(".py") else None


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """It, and that of all the functions and classes within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def code_of(file: Path) -> CodeType:
    """Empty if the file cannot be compiled, which importing it will tell."""
    try:
        return compile(file.read_bytes(), file, "exec", dont_inherit=True)
    except (OSError, SyntaxError, ValueError):
        return compile("", file, "exec")


def imports_in(code: CodeType, package: str | None) -> Iterator[str]:
    """The names that may be modules which it imports, be it only when a function is called."""
    for own in codes_in(code):
        steps = [step for step in dis.get_instructions(own) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):
                    name = resolve_name("." * level.argval + step.argval, package)
                    yield from (name, *(f"{name}.{member}" for member in members.argval or ()))


def own_modules(names: Iterable[str]) -> dict[str, Path]:
    """The user's files among these modules, and all that those import. Nothing is run."""
    files: dict[str, Path] = {}
    waiting, seen = list(names), set[str]()
    while waiting:
        name, within = "", None
        for part in waiting.pop().split("."):
            name = f"{name}.{part}" if name else part
            spec = _find(name, within)
            if spec is None or (spec.origin and not (spec.has_location and is_own(spec.origin))):
                break
            if name not in seen and spec.origin and spec.origin.endswith(".py"):
                files[name] = Path(spec.origin)
                waiting += imports_in(code_of(files[name]), spec.parent)
            seen.add(name)
            if not (within := list(spec.submodule_search_locations or ())):
                break
    return files


def _find(name: str, within: list[str] | None) -> ModuleSpec | None:
    # A folder with no `__init__.py` is found by its last name, since its parent is not imported.
    for wanted in (name, name.rpartition(".")[2]):
        with suppress(ImportError, KeyError, ValueError):
            specs = (finder.find_spec(wanted, within) for finder in sys.meta_path)
            return next(filter(None, specs), None)
    return None
