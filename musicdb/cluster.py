"""A Dask cluster that does the audio work."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Cluster:
    """``path_map`` gives, for a path prefix here, the prefix under which the workers see it.

    ``jobs`` is the number of cores for the work that stays here.
    """

    address: str
    path_map: Mapping[str, str] = field(default_factory=dict)
    jobs: int | None = None
