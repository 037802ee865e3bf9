"""Find duplicate recordings: audio fingerprints, their index, and matching."""
