"""The figures of each task, from the records of its tests."""
