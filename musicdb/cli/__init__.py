"""The ``musicdb`` command: a thin front on the Python API, one module a topic."""

from musicdb.cli import browsing, demo, exchange, learning, splits, taxonomy
from musicdb.cli.app import app, main

__all__ = ["app", "browsing", "demo", "exchange", "learning", "main", "splits", "taxonomy"]
