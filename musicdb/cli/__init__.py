"""The ``musicdb`` command: a thin front on the Python API, one module a topic."""

from importlib import import_module

from musicdb.cli.app import app, main

_TOPICS = "demo exchange browsing editing history curating taxonomy learning exploring"
_TOPICS += " detecting serving listening"
for _module in _TOPICS.split():
    import_module(f"{__name__}.{_module}")

__all__ = ["app", "main"]
