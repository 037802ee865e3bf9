"""A Dask cluster that does the audio work.

Tasks, results and messages hold the caller's paths throughout. Code that may run on a worker passes
a path through ``to_read`` or ``to_write`` at the moment of opening it; locally they change nothing.
"""

from __future__ import annotations

import logging
import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from musicdb.errors import AudioError, MusicdbError, UsageError, missing_extra
from musicdb.messages import hinted, option
from musicdb.version import __version__

_CONNECT_S = 5  # for the scheduler to answer at first, and then to have a worker
_TIMEOUT_S = 30  # for the same during a run, in which workers may be restarting
_POLL_S = 1
_TASKS_A_THREAD = 4  # submitted ahead, so that one long file does not leave the workers idle
_INLINE_BYTES = 100_000  # a larger function, which holds a model, is sent once for all its tasks


@dataclass(frozen=True, slots=True)
class Cluster:
    """``path_map`` gives, for a path prefix here, the prefix under which the workers see it.

    ``jobs`` is the number of cores for the work that stays here.
    """

    address: str
    path_map: Mapping[str, str] = field(default_factory=dict)
    jobs: int | None = None

    def __post_init__(self) -> None:
        if not all(here and _is_absolute(there) for here, there in self.path_map.items()):
            raise UsageError(
                option("path_map") + " maps a prefix HERE to THERE, which must be an absolute path"
            )

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Generator[Any, None, None]:
        """Yield each task's result in order, or an ``AudioError`` if it keeps killing workers.

        Raises ``MusicdbError`` if the cluster cannot do the work.
        """
        try:
            import distributed
        except ImportError:
            raise missing_extra("work on a Dask cluster", "cluster") from None
        dask: Any = distributed
        with _quiet_logs(), ExitStack() as stack:
            try:
                with warnings.catch_warnings(action="ignore"):  # of versions that differ
                    client = dask.Client(self.address, timeout=_CONNECT_S, set_as_default=False)
            except ValueError as error:
                raise UsageError(
                    option("scheduler")
                    + f" takes an address such as tcp://host:8786, not {self.address!r}"
                ) from error
            except Exception as error:  # what answers on the port may be anything
                raise MusicdbError(f"no Dask scheduler answers at {self.address}") from error
            stack.callback(_close, client)
            yield from _Run(self, dask, client).results(function, tasks)


@dataclass(frozen=True, slots=True)
class _View:
    """How a worker finds the caller's files. ``unreadable`` collects those that it cannot read."""

    folder: Path
    prefixes: Mapping[Path, Path]
    unreadable: list[tuple[Path, Path]] = field(default_factory=list)

    @classmethod
    def of(cls, path_map: Mapping[str, str]) -> _View:
        prefixes = {
            Path(spell(here)): Path(there)
            for spell in (os.path.realpath, os.path.abspath)
            for here, there in path_map.items()
        }
        return cls(Path.cwd(), prefixes)

    def locate(self, path: Path) -> Path:
        """The longest prefix of whole components counts."""
        whole = Path(os.path.normpath(self.folder / path))
        for prefix in (whole, *whole.parents):
            if prefix in self.prefixes:
                return self.prefixes[prefix] / whole.relative_to(prefix)
        return self.folder / path


_view: ContextVar[_View | None] = ContextVar("view", default=None)


def is_worker() -> bool:
    return _view.get() is not None


def to_write(path: Path) -> Path:
    """The caller's path as this process sees it."""
    view = _view.get()
    return view.locate(path) if view else path


def to_read(path: Path) -> Path:
    """As ``to_write``. If a worker cannot read it and the caller can, the run stops."""
    there, view = to_write(path), _view.get()
    if view and not _is_readable(there):
        view.unreadable.append((path, there))
    return there


def _is_readable(path: Path) -> bool:
    return os.path.exists(path) and os.access(path, os.R_OK)


def serve(function: bytes, task: bytes) -> bytes:
    """Do one task on a worker."""
    from threadpoolctl import threadpool_limits

    (call, view), argument = pickle.loads(function), pickle.loads(task)
    threadpool_limits(1)  # never lifted, as the worker's other threads are in tasks of their own
    token = _view.set(view)
    try:
        return pickle.dumps((call(argument), view.unreadable))
    finally:
        _view.reset(token)


def _entry() -> Callable[[str, bytes, bytes], bytes | str]:
    """What Dask runs. Being nested, it travels by value, and so loads where musicdb is missing."""

    def musicdb_task(version: str, function: bytes, task: bytes) -> bytes | str:
        from importlib import import_module

        try:
            if (found := import_module("musicdb").__version__) != version:
                return f"has musicdb {found}"
            module = import_module("musicdb.workers.cluster")
        except (ImportError, AttributeError):
            return "cannot import musicdb"
        return bytes(module.serve(function, task))

    return musicdb_task


class _Run:
    """One function's tasks on one connection. Dask itself repeats what a dead worker held."""

    def __init__(self, cluster: Cluster, dask: Any, client: Any) -> None:
        self._cluster, self._dask, self._client = cluster, dask, client
        self._entry = _entry()
        self._replies: dict[str, bytes | str] = {}
        self._threads, self._counted = 0, 0.0
        self._deadline: float | None = time.monotonic() + _CONNECT_S

    def results(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
        dumps = self._dask.protocol.pickle.dumps
        while not self._count_threads():
            time.sleep(_POLL_S / 5)
        shared = dumps((function, _View.of(self._cluster.path_map)))
        if len(shared) > _INLINE_BYTES:
            with warnings.catch_warnings(action="ignore"):  # of its size
                shared = self._submit(bytes, shared)

        def submit(index: int) -> Any:
            return self._submit(self._entry, __version__, shared, dumps(tasks[index]))

        ahead: deque[Any] = deque()
        for index in range(len(tasks)):
            most = min(_TASKS_A_THREAD * max(1, self._count_threads()), len(tasks) - index)
            while len(ahead) < most:
                ahead.append(submit(index + len(ahead)))
            reply = self._reply(ahead.popleft(), ahead)
            if reply is None:
                # Dask blames every task that the dead workers held, so this one is tried alone.
                for future in ahead:
                    self._wait(future)
                reply = self._reply(submit(index), ())
            yield self._result(reply)

    def _submit(self, *call: Any) -> Any:
        with self._connected():
            return self._client.submit(*call, pure=False)

    def _reply(self, future: Any, later: Iterable[Any]) -> bytes | str | None:
        """A task's reply. Those of ``later`` tasks that are done are fetched in the same trip."""
        while future.key not in self._replies:
            if not self._wait(future):
                return None
            done = [future, *takewhile(lambda other: other.status == "finished", later)]
            gather = partial(
                self._client.gather, {f.key: f for f in done}, errors="skip", asynchronous=True
            )
            # With a limit, since a result may be lost with the last worker.
            with self._connected(), suppress(TimeoutError):
                found = self._client.sync(gather, callback_timeout=_TIMEOUT_S)
                self._replies |= {k: r for k, r in found.items() if isinstance(r, bytes | str)}
        return self._replies.pop(future.key)

    def _wait(self, future: Any) -> bool:
        """Whether a task finishes. It does not if Dask gives it up for the workers that died."""
        while True:
            with self._connected(), suppress(TimeoutError):
                error = future.exception(_POLL_S)
                break
            self._count_threads()
        if future.cancelled():
            raise self._lost()
        if error is None or isinstance(error, self._dask.KilledWorker):
            return error is None
        raise error

    def _result(self, reply: bytes | str | None) -> Any:
        if reply is None:
            return AudioError("it killed several workers; they may need more memory")
        if isinstance(reply, str):
            raise MusicdbError(
                f"a worker of {self._cluster.address} {reply}; "
                f"install musicdb {__version__} on all of them"
            )
        result, unreadable = pickle.loads(reply)
        for here, there in unreadable:
            if _is_readable(here):
                place = "" if there == here else f" as {there}"
                raise MusicdbError(
                    hinted(
                        f"a worker cannot see {here}{place}",
                        "keep it on shared storage, and say where with " + option("path_map"),
                    )
                )
        return result

    def _count_threads(self) -> int:
        """The workers' threads, as lately counted. Raises if there have been none for long."""
        if self._threads and time.monotonic() < self._counted + _POLL_S:
            return self._threads
        with self._connected():
            counts = self._client.sync(self._client.scheduler.ncores, callback_timeout=_TIMEOUT_S)
        self._threads, self._counted = sum(counts.values()), time.monotonic()
        if self._threads:
            self._deadline = None
        elif self._deadline is None:
            self._deadline = self._counted + _TIMEOUT_S
        elif self._counted > self._deadline:
            raise MusicdbError(f"the Dask scheduler at {self._cluster.address} has no workers")
        return self._threads

    @contextmanager
    def _connected(self) -> Iterator[None]:
        from concurrent.futures import CancelledError

        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise self._lost() from error
            raise

    def _lost(self) -> MusicdbError:
        return MusicdbError(
            f"the Dask scheduler at {self._cluster.address} has gone away; what is cached is kept"
        )


def _close(client: Any) -> None:
    """Leaving drops the tasks that are not done."""
    with suppress(Exception):
        client.close(timeout=_CONNECT_S)


@contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs, with tracebacks, the faults that are reported here in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _is_absolute(path: str) -> bool:
    """On any system, as the workers' need not be ours."""
    return PurePosixPath(path).is_absolute() or PureWindowsPath(path).is_absolute()
