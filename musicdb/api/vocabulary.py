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
        """Get the taxonomy that is in force.

        Parameters
        ----------
        name
            ``genre`` or ``instrument``.

        Returns
        -------
        str
            The text of a taxonomy file.

        Raises
        ------
        UsageError
            If there is no such taxonomy.

        Examples
        --------
        >>> "jazz" in collection.taxonomy("genre")
        True
        """
        self._store.refresh()
        return self._store.definitions.taxonomy(name).render()

    def load_taxonomy(self, name: str, file: PathLike | None, *, replace: bool = False) -> None:
        """Extend or replace a taxonomy from a file.

        Parameters
        ----------
        name
            ``genre`` or ``instrument``.
        file
            A text file of terms, each indented below its parent. None restores the built-in
            taxonomy.
        replace
            Replace the taxonomy, instead of adding to it.

        Raises
        ------
        MusicdbError
            If there is no such taxonomy, or the file cannot be read.

        Examples
        --------
        >>> size = Path("genres.txt").write_text("chiptune")
        >>> collection.load_taxonomy("genre", "genres.txt")
        """
        self._store.definitions.taxonomy(name)
        self._store.define(name, _checked_text(file, Taxonomy), replace=replace)

    def vocabulary(self) -> list[Label]:
        """List the built-in labels and the declared ones.

        Returns
        -------
        list[Label]
            What is known of each, such as its kind and its allowed values.

        Examples
        --------
        >>> {label.name: label.kind for label in collection.vocabulary()}["Tempo"]
        'number'
        """
        self._store.refresh()
        return self._store.definitions.labels()

    def load_vocabulary(self, file: PathLike | None) -> None:
        """Declare labels, in place of all earlier declarations.

        Parameters
        ----------
        file
            A TOML file with a table for each label. None only drops the earlier ones.

        Raises
        ------
        MusicdbError
            If the file cannot be read.

        Examples
        --------
        >>> size = Path("labels.toml").write_text('Mood = {values = ["calm", "angry"]}')
        >>> collection.load_vocabulary("labels.toml")
        """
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
