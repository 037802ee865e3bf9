"""Recipes: a published system, or one of musicdb's defaults, under one name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from musicdb.options import Option

TaskName = Literal["classes", "lists", "presence", "detection"]
"""Classification, tagging, activity and detection, as stored models and runs name them."""


@dataclass(frozen=True, slots=True)
class Recipe:
    """A catalogue entry: features and a model, as users would write them.

    Options given with a recipe go to whichever of these have an option of that name, or are its
    own ``options``, which its ``task`` reads. A recipe with an ``untrained`` target can be given
    to ``predict`` in place of a model.
    """

    features: str
    model: str
    description: str
    task: TaskName = "classes"
    options: Mapping[str, Option] = field(default_factory=dict)
    untrained: str | None = None
