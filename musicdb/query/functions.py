"""The SQL functions that compiled queries call."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from musicdb.annotations.fold import fold, unaccent
from musicdb.query.curves import curve_holds, curve_passes
from musicdb.query.terms import sort_value


def _fold(text: str | None) -> str | None:
    return text and fold(text)


SQL_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "fold": _fold,
    "unaccent": unaccent,
    "sort_value": sort_value,
    "curve_passes": curve_passes,
    "curve_holds": curve_holds,
}
