"""The SQLite file: its schema, and reading and writing what is in it."""
