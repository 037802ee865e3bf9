"""Look up the feature sets that a spec such as ``timbre+rp:s3=off`` names."""

from __future__ import annotations

from typing import Any

from musicdb.catalogue import FEATURE_SETS
from musicdb.catalogue.rows import FeatureSet, choose, spell


def feature_set(item: str) -> tuple[FeatureSet, dict[str, Any]]:
    """One set of a spec, and its options."""
    name, options = choose("feature set", FEATURE_SETS, item)
    return FEATURE_SETS[name], options


def parse_spec(spec: str) -> list[str]:
    """The sets of a spec in standard form, in order and each once."""
    chosen = (choose("feature set", FEATURE_SETS, item) for item in spec.split("+"))
    return list(dict.fromkeys(spell(n, FEATURE_SETS[n].options, values) for n, values in chosen))


def feature_names(spec: str) -> list[str]:
    """The name of each column of a spec's vectors, such as ``timbre.mfcc1.mean``."""
    names = []
    for item in parse_spec(spec):
        row, options = feature_set(item)
        endings = (".mean", ".std") if row.frames else ("",)
        prefix = item.partition(":digest=")[0]
        names += [f"{prefix}.{name}{ending}" for ending in endings for name in row.names(**options)]
    return names


def feature_versions(spec: str) -> dict[str, int]:
    """The version of each set in a spec, for a stored model to record."""
    return {item: feature_set(item)[0].version for item in parse_spec(spec)}


def without_file(item: str) -> str:
    """A set's lasting name: an embedding model is known by its digest, wherever its file lies."""
    return item.partition(",file=")[0]
