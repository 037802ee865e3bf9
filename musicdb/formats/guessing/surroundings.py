"""What a file's path and the files around it say that it holds."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from musicdb.formats.document import Document
from musicdb.formats.fields import as_label, usual_label
from musicdb.formats.guessing.audio_names import AudioNames
from musicdb.formats.numeric import is_majority
from musicdb.formats.spreadsheets.columns import FAMILY_SHARE, LABELS, SPLITS, WRAPPERS, names_audio

_SEPARATOR = re.compile(r"[._ -]+")
_FIRST_WORD = re.compile(r"[a-z0-9]+(?=[_-])|[A-Za-z0-9]+(?=[_-][0-9])")  # not that of `Beat_It`
_NOT_IN_VALUES = ("Lyrics", "Phoneme", "Syllable", "Event", "Hit", "Mood", "Genre")
"""Any words would pass for these, so the values cannot bear out a word of the path."""


class Guess(NamedTuple):
    """How a track's columns were read, in the words of ``--columns``, and its label.

    ``shape`` is its count of columns of numbers, and whether text follows them. A guess ``is_weak``
    if it rests on so few rows that the other files of its family should overrule it.
    """

    columns: tuple[str, ...]
    label: str
    shape: tuple[int, bool] | None = None
    is_weak: bool = False


@dataclass(frozen=True)
class Surroundings:
    """The files around those of one folder; by default none, as for a file that is read alone.

    ``recordings`` gives the names of all the audio in the imported folder ``root``, and ``listing``
    the names of this folder's files under each stem.
    """

    recordings: Callable[[], AudioNames] = lambda: AudioNames(())
    listing: Callable[[], Mapping[str, Sequence[str]]] = dict
    root: str | None = None

    @property
    def audio(self) -> AudioNames:
        return self.recordings()

    @cached_property
    def holds_audio(self) -> bool:
        return any(names_audio(names[0]) for names in self.listing().values())

    @cached_property
    def _counts(self) -> Counter[tuple[int, bool, str]]:
        return Counter(
            (at, is_word, part)
            for stem in self.listing()
            for at in (0, -1)
            for is_word, part in zip((True, False), _cut(stem, at), strict=True)
        )

    @cached_property
    def _worded(self) -> int:
        return sum(bool(_labels([_cut(stem, -1)[0]])) for stem in self.listing())

    def marks_a_kind(self, stem: str, at: int) -> bool | None:
        """Whether the first or last word of a name tells its kind of file, and is no title's.

        It does if the rest names a recording, or if other files share the word or the rest. None
        means that the folder does not show it: it has no other file, or most have such a word.
        """
        word, rest = _cut(stem, at)
        if at == 0 and rest.isdigit():  # `soundscape_7` numbers the files of one kind
            return True
        if self.audio.has(stem):
            return False
        shared = self._counts[at, True, word]
        is_common = shared > max(1, len(self.listing()) * FAMILY_SHARE)
        if not rest or self.audio.has(rest) or is_common or self._counts[at, False, rest] > 1:
            return True
        files = len(self.listing())
        return None if files < 2 or is_majority(self._worded, files) else False


class Candidate(Document):
    """A file whose reading is still to be guessed.

    ``guess`` is how its unnamed columns were taken, and ``like`` how most of its family's were. If
    it ``is_doubtful`` it may be no annotation, and counts only if other files make its piece.
    """

    def __init__(
        self,
        path: Path | str,
        options: dict[str, Any] | None = None,
        data: bytes | None = None,
        around: Surroundings | None = None,
    ) -> None:
        super().__init__(path, options, data)
        self.around = around or Surroundings()
        self.guess: Guess | None = None
        self.like: Guess | None = None
        self.is_doubtful = False

    @property
    def folders(self) -> tuple[str, ...]:
        """The names of its folders, from the imported one on."""
        above = len(Path(root).parts) if (root := self.around.root) else len(self.path.parts) - 1
        return self.path.parts[max(1, above - 1) : -1]

    def propose(self, **settings: Any) -> None:
        """Add to its rule what that does not say already."""
        self.options = {k: v for k, v in settings.items() if v is not None} | self.options


def path_labels(document: Candidate) -> list[str]:
    """The labels that the nearest telling part of the path names. The values must bear them out."""
    if "path_labels" not in document.memo:
        document.memo["path_labels"] = next(filter(None, _labels_by_part(document)), [])
    labels: list[str] = document.memo["path_labels"]
    return labels


def path_label(document: Candidate, *labels: str) -> str | None:
    """The first of the path's labels that is one of ``labels``."""
    return next((label for label in path_labels(document) if label in labels), None)


def label_of_file(document: Candidate) -> str:
    """For values with no name: `arousal` of `arousal.csv` or `arousal/10.csv`, else `Label`."""
    stem = document.path.stem
    for name in (stem, *document.folders[-1:] * stem.isdigit()):
        if usual := usual_label(name):
            return usual[0]
        general = (*SPLITS, *WRAPPERS, "labels", "annotations", "data")
        words = _SEPARATOR.split(name.lower())
        if "".join(words).isalpha() and len(name) > 2 and not set(words) <= {*general}:
            return as_label(name)
    return "Label"


def _labels_by_part(document: Candidate) -> Iterator[list[str]]:
    """Of the ending, the end of the name, each folder outwards, and the start of the name."""
    stem, around = os.path.splitext(document.name)[0], document.around

    def of_name(words: list[str], at: int) -> list[str]:
        labels = _labels(words)
        is_kind = around.marks_a_kind(stem, at) if labels else False
        return [n for n in labels if is_kind or (is_kind is None and n not in _NOT_IN_VALUES)]

    yield _labels([document.ending[1:]])
    if "." in stem and not around.audio.has(stem):
        yield _labels(_SEPARATOR.split(stem.rpartition(".")[2]))
    yield of_name([_cut(stem, -1)[0]], -1)
    for folder in reversed(document.folders):  # `Beat It` is more likely a title than a kind
        words = _SEPARATOR.split(folder)
        labels = _labels(words[-1:] if " " in folder else words)
        if labels and not around.audio.has(folder):
            is_album = words[1:] and document.path.parent.name == folder and around.holds_audio
            yield [label for label in labels if not (is_album and label in _NOT_IN_VALUES)]
    if first := _FIRST_WORD.match(stem):
        yield of_name([first[0]], 0)


def _labels(words: list[str]) -> list[str]:
    """A word may be numbered, as `melody1` is."""
    found = (
        LABELS.get(word) or LABELS.get(word.rstrip("123456789")) for word in map(str.lower, words)
    )
    return [*filter(None, found)]


def _cut(stem: str, at: int) -> tuple[str, str]:
    """The first or the last word of a name, and the rest."""
    words = _SEPARATOR.split(stem.lower())
    return words.pop(at), " ".join(words)
