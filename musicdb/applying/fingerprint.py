"""Digest what a function's results depend on, so that only the same function gets kept ones."""

from __future__ import annotations

import hashlib
import os
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from musicdb.applying.sources import code_of, codes_in, imports_in, is_own, own_modules, source_of

_MOST_VALUES = 2_000_000
_OF_MODELS = (
    *(".bin", ".cfg", ".ckpt", ".gguf", ".h5", ".ini", ".jit", ".joblib", ".json", ".keras"),
    *(".npy", ".npz", ".onnx", ".pb", ".pickle", ".pkl", ".pt", ".pth", ".safetensors"),
    *(".tflite", ".toml", ".yaml", ".yml"),
)
"""Other files that a function names may well be those that it writes, such as a log."""


class Fingerprint:
    """Covers a function's code, the values that it refers to, and the installed packages.

    Of the files of weights and settings that it names, the size and the time count. ``modules``
    are the user's own that were met. With ``sources``, the files from which the function was just
    imported, other packages' objects are not looked into: those files have made them, and they
    may hold addresses, which differ from run to run.
    """

    def __init__(self, function: object, sources: Iterable[Path] = ()) -> None:
        self.modules: set[ModuleType] = set()
        self._sources, self._hash = set(sources), hashlib.sha256()
        self._is_deep = not self._sources
        self._names: set[str] = set()
        self._folders = {Path.cwd()}
        self._walk(function)
        for file in sorted(self._sources):
            with suppress(OSError):
                self._add(file.read_bytes())
            self._folders.add(file.parent)
            self._walk(code_of(file))
        for path in sorted({folder / name for folder in self._folders for name in self._names}):
            with suppress(OSError, ValueError):
                self._add(f"{path} {path.stat().st_size} {path.stat().st_mtime_ns}")
        self._add(" ".join([sys.version, *_installed()]))
        self.digest = self._hash.hexdigest()[:16]

    def _add(self, data: str | bytes) -> None:
        data = data.encode(errors="surrogatepass") if isinstance(data, str) else data
        self._hash.update(b"%d:" % len(data) + data)

    def _walk(self, first: object) -> None:
        waiting, seen = [first], dict[int, tuple[int, object]]()
        for _ in range(_MOST_VALUES):
            if not waiting:
                return
            value = waiting.pop()
            if value is None or isinstance(value, int | float | complex | np.generic):
                self._add(hex(value) if type(value) is int else repr(value))
            elif isinstance(value, str | bytes | PurePath):
                self._add(text := value if isinstance(value, bytes) else str(value))
                if isinstance(text, str) and text.endswith(_OF_MODELS):
                    self._names.add(os.path.expanduser(text))
            elif id(value) in seen:
                self._add(f"again {seen[id(value)][0]}")
            else:
                if not isinstance(value, tuple | frozenset):  # equal ones are shared by chance
                    seen[id(value)] = len(seen), value
                try:
                    parts = list(self._parts(value))
                except Exception:  # noqa: BLE001 (the user's objects may raise anything)
                    parts = []
                self._add(f"{type(value).__qualname__} {len(parts)}")
                waiting += parts
        self._add(uuid.uuid4().hex)  # what cannot be told to be the same is taken to differ

    def _parts(self, value: Any) -> Iterator[object]:
        if isinstance(value, dict):
            yield from value.items()
        elif isinstance(value, list | tuple):
            yield from value
        elif isinstance(value, set | frozenset):
            yield from sorted(value, key=repr)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_names, value.co_consts)
        elif isinstance(value, ModuleType):
            yield value.__name__
            if self._is_own(value.__name__) and (file := source_of(value)):
                self._sources |= {file, *own_modules([value.__name__]).values()}
        elif isinstance(value, FunctionType):
            yield from self._of_function(value)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, type):
            yield f"{value.__module__}.{value.__qualname__}"
            if self._is_own(value.__module__):
                yield value.__bases__
                yield from (item for item in vars(value).items() if item[0] != "__slotnames__")
        else:
            yield from self._of_object(value)

    def _of_function(self, function: FunctionType) -> Iterator[object]:
        code, scope = function.__code__, function.__globals__
        cells: list[object] = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is empty
                cells.append(cell.cell_contents)
        if not (is_own(code.co_filename) and self._is_own(scope.get("__name__", ""))):
            yield f"{function.__module__}.{function.__qualname__}"
            yield from cells if self._is_deep else filter(callable, cells)
            return
        self._sources |= {*own_modules(imports_in(code, scope.get("__package__"))).values()}
        self._folders.add(Path(code.co_filename).absolute().parent)
        names = sorted({name for own in codes_in(code) for name in own.co_names})
        used = [scope[name] for name in names if name in scope] + cells
        yield from (code, function.__defaults__, function.__kwdefaults__, vars(function), *used)
        for module in filter(source_of, used):
            yield from (vars(module)[name] for name in names if name in vars(module))

    def _of_object(self, value: Any) -> Iterator[object]:
        kind = type(value)
        yield kind
        if hasattr(kind, "detach") and hasattr(kind, "numpy"):  # PyTorch's tensor
            value = value.detach().cpu().double().numpy()
        if isinstance(value, np.ndarray):
            yield value.shape, str(value.dtype)
            yield value.tolist() if value.dtype.hasobject else value.tobytes()
            return
        attributes = getattr(value, "__dict__", {})
        if isinstance(value, staticmethod | classmethod) or "__wrapped__" in attributes:
            yield value.__wrapped__
        elif self._is_deep or self._is_own(kind.__module__) or kind.__module__ == "types":
            try:
                state = value.__reduce_ex__(4)
            except Exception:  # noqa: BLE001 (as above)
                state = (attributes,)
            yield state[:3]
            yield from (list(items) for items in state[3:5] if isinstance(items, Iterator))

    def _is_own(self, name: str) -> bool:
        """A notebook's module has no file, and code that `exec` has run has no module."""
        module = sys.modules.get(name)
        if module and name != "__main__" and source_of(module):
            self.modules.add(module)
            return True
        return module is None or name == "__main__"


def _installed() -> list[str]:
    """The names of these folders hold each package's version."""
    found: set[str] = set()
    for folder in sys.path:
        with suppress(OSError):
            found |= {name for name in os.listdir(folder) if name.endswith(".dist-info")}
    return sorted(found)
