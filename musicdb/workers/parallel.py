"""Run one function over many files on all cores or on a cluster, with progress."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import TypeVar

from musicdb.errors import MusicdbError
from musicdb.workers.cluster import Cluster

Task = TypeVar("Task")
Result = TypeVar("Result")

Workers = int | Cluster | None
"""A number of cores, None for all of them, or a cluster."""

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many items are finished, and how many there are."""

# Starting processes costs more than a handful of tasks does.
FEWEST_FOR_WORKERS = 8


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    title: str,
    *,
    jobs: Workers = None,
    progress: Progress | None = None,
    threads: bool = False,
    remote: bool = False,
    isolated: bool = False,
) -> Generator[Result | MusicdbError, None, None]:
    """Yield each task's result in order, or the ``MusicdbError`` that it raised.

    ``jobs`` defaults to every core. ``threads`` suits work that releases the interpreter lock.
    A cluster gets only ``remote`` work, which can be pickled, touches no database, and opens its
    files through ``cluster.to_read`` and ``cluster.to_write``. ``isolated`` work is code that is
    not ours, which gets new processes however few the tasks are.
    """
    if not tasks:
        return
    if progress:
        progress(title, 0, len(tasks))
    attempt = partial(_attempt, function)
    if remote and isinstance(jobs, Cluster):
        results = jobs.run(attempt, tasks)
    else:
        import joblib

        workers = (jobs.jobs if isinstance(jobs, Cluster) else jobs) or joblib.cpu_count()
        if isolated:
            from musicdb.workers.processes import run_isolated

            results = run_isolated(attempt, tasks, workers)
        else:
            if len(tasks) < (2 if threads else FEWEST_FOR_WORKERS):
                workers = 1
            prefer = "threads" if threads else None
            run = joblib.Parallel(workers, return_as="generator", prefer=prefer)
            results = run(joblib.delayed(attempt)(task) for task in tasks)
    try:
        for done, result in enumerate(results, 1):
            if progress:
                progress(title, done, len(tasks))
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # of tasks dropped on an early stop
            results.close()


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | MusicdbError:
    try:
        return function(task)
    except MusicdbError as error:
        return error
