"""Divide pieces into parts that share no artist or recording, and find the leaks in a split."""
