"""Real processes that start quickly: each is forked from one that has imported musicdb."""

import multiprocessing
import os
import re
import sys

from musicdb import cli

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        *(f"musicdb.cli.{name}" for name in cli._MODULES),
        *("musicdb.importing.importer", "musicdb.editing.writeback", "musicdb.web.app"),
        *("musicdb.checking.review", "musicdb.query.matches.evaluator", "anyio._backends._asyncio"),
        *("uvicorn.protocols.http.auto", "uvicorn.protocols.websockets.auto"),
        *("pytest", "sqlite_utils", "scipy.signal", "sklearn.pipeline"),
    ]
)


def serve(args, links=1):
    """Runs a command that serves on a free loopback port. Gives the process and its links."""
    reader, writer = PROCESSES.Pipe(duplex=False)
    process = PROCESSES.Process(target=_serve, args=(args, dict(os.environ), reader, writer))
    process.start()
    writer.close()
    with reader, open(reader.fileno(), closefd=False) as output:
        return process, [re.search(r"http://\S+", output.readline())[0] for _ in range(links)]


def _serve(args, environment, _reader, writer):
    """It holds the reader too, so that later output meets no broken pipe."""
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(writer.fileno(), 1)
    sys.argv = ["musicdb", *args, "--port", "0"]
    cli.main()
