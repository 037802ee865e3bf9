"""Declare labels, and extend the genre and instrument taxonomies."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from musicdb.annotations.taxonomy import Taxonomy
from musicdb.annotations.vocabulary import Label, read_labels
from musicdb.api.base import Base, PathLike
from musicdb.errors import FormatError, MusicdbError, Problem
from musicdb.store.definitions import VOCABULARY


class VocabularyMethods(Base):
    """Vocabulary and taxonomies"""

    def taxonomy(self, name: str) -> str:
        """The ``genre`` or ``instrument`` taxonomy in force, as the text of a taxonomy file."""
        self._store.refresh()
        return self._store.definitions.taxonomy(name).render()

    def load_taxonomy(self, name: str, file: PathLike | None, *, replace: bool = False) -> None:
        """Extend or replace a taxonomy from a file. With no file, restore the built-in one."""
        self._store.definitions.taxonomy(name)
        self._store.define(name, _checked_text(file, Taxonomy), replace=replace)

    def vocabulary(self) -> list[Label]:
        """The known and the declared labels."""
        self._store.refresh()
        return self._store.definitions.labels()

    def load_vocabulary(self, file: PathLike | None) -> None:
        """Declare labels from a TOML file, in place of earlier ones. With no file, drop them."""
        self._store.define(VOCABULARY, _checked_text(file, read_labels), replace=True)


def _checked_text(file: PathLike | None, read: Callable[[str], object]) -> str | None:
    from musicdb.formats.document import Document

    if file is None:
        return None
    try:
        text = "\n".join(Document(Path(file)).lines)
        read(text)
    except FormatError as error:
        raise MusicdbError(str(Problem(str(file), str(error), error.line))) from None
    return text
