"""What a JAMS file says of an annotation besides its values, kept for a dump to write again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from musicdb.formats.tables.trees import as_dict, json_text

_TEXTS = ("corpus", "data_source", "version", "annotation_tools", "annotation_rules", "validation")
_RETIMING = ("offset", "stated_unit", "tracks")
"""The options of a file that may have moved its times."""


class Provenance(NamedTuple):
    """An annotation's namespace, its ``annotation_metadata``, and its ``time`` and ``duration``."""

    namespace: str
    metadata: dict[str, Any]
    range: dict[str, float]


def remember(
    options: dict[str, Any], label: str, annotator: str | None, annotation: dict[str, Any]
) -> None:
    """Note an annotation among the options of its file, which are stored with it."""
    given = as_dict(annotation.get("annotation_metadata"))
    metadata: dict[str, Any] = {key: text for key in _TEXTS if (text := _text(given.get(key)))}
    who = given.get("curator")
    who = who if isinstance(who, dict) else {"name": who}
    if any((curator := {key: _text(who.get(key)) for key in ("name", "email")}).values()):
        metadata["curator"] = curator
    stated = {key: annotation.get(key) or 0.0 for key in ("time", "duration")}
    is_range = all(isinstance(n, float) and 0 <= n < math.inf for n in stated.values())
    options["namespaces"].append([label, annotator, json_text(annotation["namespace"])])
    if (known := [metadata, stated if is_range and stated["duration"] else {}]) != [{}, {}]:
        options.setdefault("provenance", []).append([label, annotator, *known])


def remembered(
    options: Mapping[str, Any], *, has_own_times: bool
) -> dict[tuple[str, str | None], Provenance]:
    """By label and annotator. The ranges count only where the fields keep the file's times."""
    has_ranges = has_own_times and not any(key in options for key in _RETIMING)
    known = {(label, who): rest for label, who, *rest in options.get("provenance", ())}
    return {
        (label, who or options.get("annotator")): Provenance(
            namespace, metadata, stated if has_ranges else {}
        )
        for label, who, namespace in options.get("namespaces", ())
        for metadata, stated in [known.get((label, who), ({}, {}))]
    }


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json_text(value)
