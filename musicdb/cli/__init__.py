"""The ``musicdb`` command: a thin front on the Python API, one module a topic."""

from musicdb.cli import (
    browsing,
    curating,
    demo,
    editing,
    exchange,
    history,
    learning,
    splits,
    taxonomy,
)
from musicdb.cli.app import app, main

__all__ = [
    "app",
    "browsing",
    "curating",
    "demo",
    "editing",
    "exchange",
    "history",
    "learning",
    "main",
    "splits",
    "taxonomy",
]
