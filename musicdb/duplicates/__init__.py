"""Find one recording under two names: fingerprints, their index, and matching."""
