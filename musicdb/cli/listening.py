"""``listen``."""
