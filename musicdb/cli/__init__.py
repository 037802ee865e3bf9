"""The ``musicdb`` command: a thin front on the Python API, one module a topic."""

from __future__ import annotations

import gc
import io
import sys
from importlib import import_module

import typer

from musicdb.cli.app import app

_MODULES = """demo exchange browsing editing history identity curating taxonomy learning
    exploring detecting serving listening""".split()


def application() -> typer.Typer:
    """The application with all its commands."""
    for module in _MODULES:
        import_module(f"{__name__}.{module}")
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    gc.set_threshold(50_000)  # collecting every 700 objects takes a sixth of a short run
    try:
        if sys.argv[1:2] == ["query"]:  # building the other commands takes longer than a query
            import_module(f"{__name__}.browsing")
            app(prog_name="musicdb")
        else:
            application()(prog_name="musicdb")
    finally:
        gc.freeze()  # spares the last collection
