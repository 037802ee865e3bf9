"""Splits, and training and scoring classifiers on them."""
