"""The version of musicdb, which stored runs, models and bundles record."""

__version__ = "0.1.0"
