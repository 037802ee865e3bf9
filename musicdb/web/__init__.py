"""The web app: a thin front on the Python API, one module a topic."""
