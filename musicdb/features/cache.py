"""The feature cache, which ``musicdb.store.feature_cache`` keeps."""

from musicdb.store.feature_cache import CachedSet, FeatureCache, clear, summary

__all__ = ["CachedSet", "FeatureCache", "clear", "summary"]
