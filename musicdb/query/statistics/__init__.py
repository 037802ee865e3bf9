"""Counts of pieces, labels and values."""
