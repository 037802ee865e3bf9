"""Import, query, split and classify annotated music collections."""

__version__ = "0.1.0"
