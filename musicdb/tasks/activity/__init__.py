"""Activity detection: in which seconds a timed label, such as ``DrumsOn``, holds."""
