"""Recipes: a published system, or one of musicdb's defaults, under one name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from musicdb.interface.options import Option

if TYPE_CHECKING:
    from musicdb.models.tagger import TrainableTagger

TaskName = Literal["classes", "lists", "presence", "detection", "regression"]
"""As stored models and runs name them. The first three are classification, tagging and activity."""

TAGGING_OPTIONS: dict[str, Option] = {"threshold": 0.0, "count": 0}
DETECTION_OPTIONS: dict[str, Option] = {"prominent": False, "window": 5.0, "hop": 1.0}
"""The options that these tasks read of every recipe."""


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

    # For activity detection:
    has_threshold: bool = False
    """Its last feature set goes to a threshold and not to the model. Neither can be replaced."""
    untrained_threshold: tuple[float, float] | None = None
    """The value and slope of that threshold, for use without training."""
    genre_model: str | None = None
    """The name of the model that its option ``genres`` puts in place of its own."""

    # For tagging:
    tagger: Callable[[], type[TrainableTagger]] | None = None
    """Gives the class that learns from single notes, in place of a model."""
    tagger_features: tuple[str, ...] = ()
    """The feature sets that this class can use."""
    counts: tuple[str, ...] = ()
    """The options that are 1 or more."""
    confidences: tuple[str, ...] = ("threshold",)
    """The options that are from 0 to 1."""
