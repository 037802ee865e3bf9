"""Our own annotation files: reading them, their declared ids, rewriting and merging."""
