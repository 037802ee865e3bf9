"""Turn audio into feature arrays: one module a family, and the cache."""
