"""What the fields of a label mean together: its kind, its tracks and curves, and whose they are."""
