"""Load the user's function, here or on a worker, and call it."""

from __future__ import annotations

import importlib
import importlib.util
import inspect
import os
import pickle
import sys
import threading
import traceback
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from musicdb.annotations.near import nearest
from musicdb.applying import answers
from musicdb.applying.sources import code_of, imports_in, is_own, own_modules, source_of
from musicdb.audio.decode import stream
from musicdb.errors import AudioError, MusicdbError, UsageError
from musicdb.workers.cluster import to_read

Function = Callable[[np.ndarray, int], object]

_one_at_a_time = threading.RLock()
"""A cluster's worker may have several threads, and few models can be shared among them."""

_loaded: dict[str, Function] = {}
"""The function of the latest run in this process, so that its model is loaded once."""

_imported: set[str] = set()
"""The user's modules that were imported for it."""


class WorkerFault(Exception):
    """A worker cannot load the function. It is no ``MusicdbError``, as those concern one piece."""


@dataclass(frozen=True, slots=True)
class Name:
    """A function in a ``module``, or in a ``file``. Modules are sought in ``folder`` first."""

    module: str
    attribute: str
    folder: Path
    file: Path | None

    @classmethod
    def parse(cls, text: str) -> Name:
        place, _, attribute = text.rpartition(":")
        file = Path(place).expanduser() if place.endswith(".py") else None
        names = attribute.split(".") + ([] if file else place.split("."))
        if not all(map(str.isidentifier, names)):
            raise UsageError(
                f"name a function as FILE.py:FUNCTION or MODULE:FUNCTION, not {text!r}"
            )
        if file is None:
            return cls(place, attribute, Path.cwd(), None)
        if not os.path.isfile(file):
            raise UsageError(f"{place}: there is no such file")
        file = file.resolve()
        return cls(file.stem, attribute, file.parent, file)

    def __str__(self) -> str:
        return self.file.name if self.file else self.module

    def load(self) -> tuple[Function, list[Path]]:
        """Import it anew, with the user's modules that it needs. Returns their files too."""
        file = self.file and to_read(self.file)
        with _as_script(self):
            importlib.invalidate_caches()
            modules = own_modules(imports_in(code_of(file), None) if file else [self.module])
            _forget([*modules, *_imported], [*modules.values(), *filter(None, [file])])
            before = set(sys.modules)
            try:
                module = _run_file(file) if file else importlib.import_module(self.module)
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                missing = error.name if isinstance(error, ModuleNotFoundError) else None
                if not file and f"{self.module}.".startswith(f"{missing}."):
                    raise UsageError(f"there is no module {self.module!r}") from None
                raise MusicdbError(f"importing {self} {_failure(error)}") from error
            finally:
                _imported.clear()
                _imported.update(n for n in {*sys.modules} - before if source_of(sys.modules[n]))
            files = [file, *modules.values(), *(source_of(sys.modules[n]) for n in _imported)]
            return self._within(module), [file for file in files if file]

    def _within(self, module: ModuleType) -> Any:
        try:
            return reduce(getattr, self.attribute.split("."), module)
        except AttributeError:
            near = nearest(self.attribute, [name for name in dir(module) if name[0] != "_"])
            hint = f"; did you mean {near!r}?" if near else ""
            raise UsageError(f"{self} has no function {self.attribute!r}{hint}") from None


@dataclass(frozen=True, slots=True)
class Call:
    """One run's call on an audio file. A worker gets the function by its ``name``, or ``pickled``.

    ``run`` goes into each answer, which tells it from those that an earlier run has left.
    """

    title: str
    rate: int
    name: Name | None = None
    pickled: bytes = b""
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, path: Path) -> np.ndarray:
        if not (blocks := list(stream(path, rate=self.rate))):
            raise AudioError(f"{path}: it has no samples")
        samples = np.concatenate(blocks)
        del blocks
        with _one_at_a_time:
            function = self._function()
            try:
                with _as_script(self.name):
                    items = answers.items_of(function(samples, self.rate))
            except KeyboardInterrupt:
                raise
            except answers.NoFields as error:
                raise MusicdbError(f"{self.title} {error}") from None
            except BaseException as error:  # noqa: BLE001 (`sys.exit` too)
                raise MusicdbError(f"{self.title} {_failure(error)}") from None
        answer = answers.read(items, len(samples) / self.rate, self.run)
        if answer.fault and not answer.fields:
            raise MusicdbError(f"{self.title} {answer.fault}")
        return answer.packed()

    @contextmanager
    def using(self, function: Function) -> Iterator[None]:
        """In this process the function is at hand."""
        _loaded[self.run] = function
        try:
            yield
        finally:
            _loaded.pop(self.run, None)

    def with_pickled(self, function: Function, modules: Iterable[ModuleType]) -> Call:
        """The user's ``modules`` travel as they are now, and not as their files would load.

        Raises whatever pickling does.
        """
        import cloudpickle

        known = cloudpickle.list_registry_pickle_by_value()
        added = [module for module in modules if module.__name__ not in known]
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        try:
            return replace(self, pickled=cloudpickle.dumps(function))
        finally:
            for module in added:
                cloudpickle.unregister_pickle_by_value(module)

    def _function(self) -> Function:
        if self.run not in _loaded:
            _loaded.clear()
            try:
                _loaded[self.run] = self.name.load()[0] if self.name else pickle.loads(self.pickled)
            except Exception as error:  # noqa: BLE001 (unpickling may raise anything)
                raise WorkerFault(f"a worker cannot load {self.title}: {error}") from None
        return _loaded[self.run]


def check_signature(function: Any, title: str) -> None:
    """So that a wrong one fails once, and not for each piece."""
    if not callable(function):
        raise UsageError(f"{title} is no function, but of the type {type(function).__name__}")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # one written in C may not tell
        return
    try:
        signature.bind(None, None)
    except TypeError:
        raise UsageError(f"{title} must take (samples, rate), and takes {signature}") from None


def _run_file(file: Path) -> ModuleType:
    """Under its own name, by which its neighbours may import it, unless a package has that."""
    is_free = file.stem not in sys.modules or bool(source_of(sys.modules[file.stem]))
    is_free = is_free and file.stem.isidentifier() and file.stem != "__main__"
    name = file.stem if is_free else "_musicdb_applied"
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec and spec.loader
    sys.modules.pop(name, None)
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _forget(modules: Iterable[str], files: Iterable[Path]) -> None:
    """Python would keep an old version, and trusts byte code if an edit took under a second."""
    for name in modules:
        if name != "__main__" and source_of(sys.modules.get(name)):
            del sys.modules[name]
    for file in files:
        with suppress(OSError):
            os.unlink(importlib.util.cache_from_source(str(file)))


@contextmanager
def _as_script(name: Name | None) -> Iterator[None]:
    """The code finds its neighbours, sees none of our arguments, and prints to standard error."""
    arguments, folder = sys.argv, name and str(to_read(name.folder))
    if folder:
        sys.argv = [str(name)]
        sys.path.insert(0, folder)
    try:
        with _native_output_to_stderr(), redirect_stdout(sys.stderr):
            yield
    finally:
        sys.argv = arguments
        if folder and folder in sys.path:
            sys.path.remove(folder)


@contextmanager
def _native_output_to_stderr() -> Iterator[None]:
    """That of C libraries and of child processes."""
    _flush()
    try:
        saved = os.dup(1)
        os.dup2(2, 1)
    except OSError:  # there is no console
        saved = None
    try:
        yield
    finally:
        if saved is not None:
            _flush()
            os.dup2(saved, 1)
            os.close(saved)


def _flush() -> None:
    import ctypes

    with suppress(AttributeError, OSError, TypeError, ValueError):
        for output in (sys.stdout, sys.__stdout__):
            if output:
                output.flush()
        ctypes.CDLL(None).fflush(None)


def _failure(error: BaseException) -> str:
    """What happened, and at which line of the user's code."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if is_own(f.filename) and f.filename.endswith(".py")]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    if isinstance(error, SystemExit):
        return f"called sys.exit({'' if error.code is None else repr(error.code)}){place}"
    text = " ".join(str(error).split())[:500]
    return f"raised {type(error).__name__}{text and ': '}{text}{place}"
