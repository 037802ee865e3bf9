"""Run code that is not ours in processes of its own, where a crash costs only its task.

The processes are new for each run. Those that joblib reuses would keep old versions of modules.
"""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from musicdb.errors import AudioError

_TASKS_A_WORKER = 4  # submitted ahead, so that one long file does not leave the others idle
_WATCH_S = 0.5
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")

_function: Callable[[Any], Any]


def run_isolated(
    function: Callable[[Any], Any], tasks: Sequence[Any], cores: int
) -> Generator[Any, None, None]:
    """Yield each task's result in order, or an ``AudioError`` if it ends its process."""
    done, alone = 0, 0
    while done < len(tasks):
        # Any of the tasks under way may have been the cause, so those are tried one at a time.
        some = tasks[done:alone] or tasks[done:]
        workers = 1 if done < alone else min(cores, len(some))
        try:
            with closing(_results(function, some, workers, cores // workers)) as results:
                for result in results:
                    done += 1
                    yield result
        except BrokenProcessPool:
            if workers == 1:
                done += 1
                yield AudioError("the process that analysed it crashed, or ran out of memory")
            else:
                alone = done + workers * _TASKS_A_WORKER


def _results(
    function: Callable[[Any], Any], tasks: Sequence[Any], workers: int, threads: int
) -> Generator[Any, None, None]:
    names = (f"{library}_NUM_THREADS" for library in _THREAD_LIMITS)
    limits = {name: os.environ.get(name, str(threads)) for name in names}
    pool = ProcessPoolExecutor(
        workers, initializer=_start, initargs=(function, os.getpid()), env=limits
    )
    # A lone worker is given no second task, so that a crash is known to be that of the first.
    most, ahead = workers * _TASKS_A_WORKER if workers > 1 else 1, deque[Any]()
    is_done = False
    try:
        for index in range(len(tasks)):
            while len(ahead) < min(most, len(tasks) - index):
                ahead.append(pool.submit(_call, tasks[index + len(ahead)]))
            yield ahead.popleft().result()
        is_done = True
    finally:
        pool.shutdown(kill_workers=not is_done)


def _start(function: Callable[[Any], Any], parent: int) -> None:
    """Ctrl-C is left to the parent, and a worker does not outlive it."""
    global _function
    _function = function
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    import psutil

    while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
        time.sleep(_WATCH_S)
    os._exit(1)


def _call(task: Any) -> Any:
    return _function(task)
