"""Find the files that are new or have changed."""
