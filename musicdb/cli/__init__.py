"""The ``musicdb`` command: a thin front on the Python API, one module a topic."""

from __future__ import annotations

import gc
import sys
from importlib import import_module
from typing import TYPE_CHECKING

from musicdb.cli.pipes import prepared

if TYPE_CHECKING:
    import typer

_MODULES = """demo imports exports queries edits history identity checks vocabulary agreement
    taxonomy splits experiments runs models predictions features server listening""".split()


def application() -> typer.Typer:
    """The application with all its commands."""
    from musicdb.cli.app import app

    for module in _MODULES:
        import_module(f"{__name__}.{module}")
    return app


def main() -> None:
    sys.stdout, sys.stderr = prepared(sys.stdout), prepared(sys.stderr)
    gc.set_threshold(50_000)  # collecting every 700 objects takes a sixth of a short run
    try:
        from musicdb.cli.plain_query import answer_at_once

        if not (sys.argv[1:2] == ["query"] and answer_at_once(sys.argv[2:])):
            application()(prog_name="musicdb")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # spares the last collection
