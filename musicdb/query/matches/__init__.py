"""Evaluate what selects time, and the amounts that are made of it."""
