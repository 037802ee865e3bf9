"""Read layout files, and find the rule that holds for each file."""
