"""What is learned, and how."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Method:
    """``features`` and ``model`` are None until the task has chosen them.

    ``embedding`` and ``vectors`` are files. ``bandwidth`` is a sample rate in Hz through which all
    audio is passed, so that pieces of different rates are analysed alike. ``vector_names`` are
    the columns of ``vectors`` that a stored model has learned from.
    """

    target: str
    level: int | None = None
    during: str | None = None
    recipe: str | None = None
    features: str | None = None
    model: str | None = None
    embedding: str | list[str] | None = None
    vectors: str | None = None
    seed: int = 0
    bandwidth: int | None = None
    vector_names: Sequence[str] | None = None

    @property
    def embeddings(self) -> list[str]:
        """The pretrained models' files: ``embedding`` is a list only if there are several."""
        return files_of(self.embedding)

    @property
    def spec(self) -> str:
        """The feature sets that are computed from audio."""
        sets = [self.features] if self.features else []
        if self.embedding:
            from musicdb.features.embedding import embedding_set

            models = [embedding_set(Path(file)) for file in self.embeddings]
            sets += {name.partition(",file=")[0]: name for name in models}.values()  # copies once
        return "+".join(sets)

    @property
    def title(self) -> str:
        """A recipe's name is followed by all that departs from it."""
        files = [Path(file).name for file in (*self.embeddings, self.vectors) if file]
        if not self.recipe:
            return f"{'+'.join([*filter(None, [self.features]), *files])}, {self.model}"
        from musicdb.catalogue.methods import departures

        changes = [
            *departures(self.recipe, self.features, self.model),
            *(f"with {f}" for f in files),
        ]
        return f"{self.recipe} ({', '.join(changes)})" if changes else self.recipe


def files_of(setting: str | list[str] | None) -> list[str]:
    """The files of a setting such as ``embedding``."""
    return [setting] if setting and isinstance(setting, str) else list(setting or ())


def setting_of(files: list[str]) -> str | list[str] | None:
    """The reverse of ``files_of``."""
    return files if files[1:] else next(iter(files), None)
