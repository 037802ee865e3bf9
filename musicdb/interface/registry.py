"""Tables of formats, feature sets, models and metrics, to which installed packages can add."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from functools import cached_property
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


class Registry(MutableMapping[str, T]):
    """Our ``own`` entries, and those of an entry-point ``group``.

    Plug-ins are loaded only when another name is asked for, or the table is listed. ``adopt`` makes
    an entry of a name and the object that it points to, and raises an error if that does not fit.
    """

    def __init__(self, group: str, own: Mapping[str, T], adopt: Callable[[str, object], T]) -> None:
        self.group, self.own, self._adopt = group, dict(own), adopt

    @cached_property
    def plugins(self) -> dict[str, T]:
        """A broken plug-in is named in a warning, and left out."""
        from importlib.metadata import entry_points

        found: dict[str, T] = {}
        for point in sorted(entry_points(group=self.group), key=lambda point: point.name):
            name = point.name.lower()
            try:
                if name in self.own or name in found:
                    raise ValueError("its name is taken")
                found[name] = self._adopt(name, point.load())
            except (Exception, SystemExit) as error:  # noqa: BLE001
                package = f" of the package {point.dist.name}" if point.dist else ""
                warn(f"left out the plug-in {point.name!r}{package} ({self.group})", error)
        return found

    def __getitem__(self, name: str) -> T:
        return self.own[name] if name in self.own else self.plugins[name]

    def __setitem__(self, name: str, entry: T) -> None:
        self.own[name] = entry

    def __delitem__(self, name: str) -> None:
        del (self.own if name in self.own else self.plugins)[name]

    def __iter__(self) -> Iterator[str]:
        return iter({**self.own, **self.plugins})

    def __len__(self) -> int:
        return len({*self.own, *self.plugins})


def of_type(kind: type[T]) -> Callable[[str, object], T]:
    """An ``adopt`` that takes an object of this type as it is."""

    def adopt(name: str, given: object) -> T:
        if not isinstance(given, kind):
            raise TypeError(f"it is no {kind.__name__}, but {type(given).__name__}")
        return given

    return adopt


def warn(text: str, error: BaseException) -> None:
    """Tell of a plug-in's failure that stops nothing."""
    logging.getLogger("musicdb").warning(f"{text}: {cause_of(error)}", extra={"kind": "warning"})


def cause_of(error: BaseException) -> str:
    """An error in somebody else's code, in one line, with its place in that code."""
    from traceback import extract_tb

    ours = str(Path(__file__).parent.parent) + os.sep
    frames = [f for f in extract_tb(error.__traceback__) if not f.filename.startswith((ours, "<"))]
    called = [f for f in frames if "importlib" not in f.filename]
    places = [f for f in called if f.filename == called[0].filename]  # and not in its libraries
    where = f" ({Path(places[-1].filename).name}, line {places[-1].lineno})" if places else ""
    return " ".join(f"{type(error).__name__}: {error}".split())[:300] + where
