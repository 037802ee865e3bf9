"""The description of a model. The models themselves are listed in ``musicdb.catalogue``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from musicdb.options import Option

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator


@dataclass(frozen=True, slots=True)
class Model:
    """A catalogue entry. ``load`` gives the class, which takes ``seed`` and the options.

    The classifier takes one vector a piece after the ``transforms``; or with ``streams``, each
    feature set's frames as they are (see ``musicdb.models.streams``).
    """

    load: Callable[[], type[BaseEstimator]]
    description: str
    transforms: tuple[str, ...] = ("standardise",)
    streams: bool = False
    options: Mapping[str, Option] = field(default_factory=dict)
