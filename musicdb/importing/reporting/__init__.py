"""Report what an import has stored, and write the layout that repeats it."""
