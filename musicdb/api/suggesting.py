"""Propose annotations from the audio alone."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from musicdb.api.base import Base, PathLike, paths_of
from musicdb.errors import UsageError

if TYPE_CHECKING:
    from musicdb.suggest.suggestion import Suggestions


class Suggesting(Base):
    def suggest(
        self,
        query: str = "",
        *,
        files: PathLike | Sequence[PathLike] = (),
        tagger: PathLike | None = None,
        save: bool = False,
    ) -> Suggestions:
        """Propose instruments, vocals, drums, tempo, beats and key for pieces, or for ``files``.

        ``tagger`` is an EfficientAT model in ONNX, which takes the place of the built-in detectors
        and adds the genre. ``save`` stores the fields as the predictions of the model `suggest`.
        """
        from musicdb.suggest.run import suggest

        if files and (query or save):
            raise UsageError("--file goes with no query or --save: a file is no piece")
        model = None if tagger is None else Path(tagger)
        return suggest(self._work(), query, paths_of(files), model, save=save)
