"""Classifiers: one module a method, each a scikit-learn estimator, and their storage."""
