"""Look up the feature sets that a spec such as ``timbre+rp:s3=off`` names."""

from __future__ import annotations

from musicdb.catalogue import FEATURE_SETS
from musicdb.features.sets import ChosenSet
from musicdb.interface.options import choose, spell


def feature_sets(spec: str) -> list[ChosenSet]:
    """The sets of a spec, in order and each once."""
    sets = {}
    for item in spec.split("+"):
        key, options = choose("feature set", FEATURE_SETS, item)
        name = spell(key, FEATURE_SETS[key].options, options)
        sets[name] = ChosenSet(name, FEATURE_SETS[key], options)
    return list(sets.values())


def feature_names(spec: str) -> list[str]:
    """The name of each column of a spec's vectors, such as ``timbre.mfcc1.mean``.

    Pretrained models are called ``embedding``, ``embedding2`` and so on.
    """
    sets = feature_sets(spec)
    models = [chosen.name for chosen in sets if chosen.name.startswith("embedding")]
    titles = {name: f"embedding{at + 1 if at else ''}" for at, name in enumerate(models)}
    return [
        f"{titles.get(chosen.name, chosen.name)}.{column}{ending}"
        for chosen in sets
        for ending in ((".mean", ".std") if chosen.row.frames else ("",))
        for column in chosen.columns()
    ]


def check_pretrained(spec: str) -> None:
    """Open the spec's pretrained models, so that one that cannot run fails once, not each piece."""
    for chosen in feature_sets(spec) if spec else []:
        if chosen.name.startswith("embedding"):
            chosen.columns()


def embedding_option(spec: str) -> str:
    """The option that tells ``ridge`` the widths of the pretrained models that end a spec."""
    widths = [str(len(s.columns())) for s in feature_sets(spec) if s.name.startswith("embedding")]
    return f":{'embeddings' if widths[1:] else 'embedding'}={'/'.join(widths)}"


def feature_versions(spec: str) -> dict[str, int]:
    """The version of each set in a spec, for a stored run or model to record."""
    return {chosen.name: chosen.row.version for chosen in feature_sets(spec)}
