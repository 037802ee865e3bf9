"""Pack an experiment into one file for a colleague, and restore it from there."""
