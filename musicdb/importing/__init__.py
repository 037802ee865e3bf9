"""Bring files into the store: find them, read them, and give each to the right piece."""
