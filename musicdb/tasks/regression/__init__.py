"""Regression: a number for each piece, or a curve over its time."""
