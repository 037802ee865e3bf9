"""Choose the columns that hold a table's ids and its audio."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from itertools import chain

from musicdb.annotations.fold import label_key
from musicdb.formats.fields import column_key, column_map, usual_label, usual_name
from musicdb.formats.guessing.surroundings import Candidate
from musicdb.formats.numeric import SLIPS
from musicdb.formats.spreadsheets.columns import (
    ID_NAMES,
    PATH_NAMES,
    SHORTEST_NAME,
    is_annotator,
)
from musicdb.formats.spreadsheets.rows import GLANCE, SAMPLE, Row
from musicdb.formats.tables.ids import are_paths, column_names, keys_of, names_rows
from musicdb.formats.tables.long_form import is_long

_NUMBERING = re.compile(r"(piece|track|song|clip|item)?(no|number|nr|name|index)?")
_OF_PIECE = re.compile(
    r"(piece|track|song|clip|item|file|audio|music|recording|video|sample|excerpt|utterance|sound)"
    r"(id|key|name|uid)?|[gu]uid[0-9]?|mbid"
)
_OF_SOURCE = ("songid", "pieceid", "recordingid")
"""Ids that several clips or movements may share."""
_SYMBOLIC = (".mid", ".midi", ".musicxml", ".mxl", ".krn")
_FRACTION = re.compile(r"-?[0-9]*\.[0-9]+(e[-+]?[0-9]+)?")
_SHORTEST_CODE = 8
"""Ids of recordings, such as YouTube's, are longer than those of takes or voices."""
_DISTINCT_SHARE = 0.5
"""A column called `id` with fewer distinct cells names groups of pieces."""


def propose_keys(document: Candidate, header: list[str], cells: Sequence[list[str]]) -> None:
    """The columns of ids and of audio, and whether the rows of one id are one piece."""
    chooser, names = _Chooser(document, header, cells), column_names(header)
    id_at, path_at = keys_of(document, header, cells).id_at, chooser.path_at
    if id_at is None and not names_rows(document.options):
        id_at = chooser.id_column()
    if id_at is not None:
        path_at = chooser.audio_column(id_at)
        document.propose(id_column=names[id_at], long=chooser.is_long(id_at) or None)
    document.propose(audio=None if path_at is None else f"{{{names[path_at]}}}")


def piece_column(document: Candidate, header: list[str], rows: Sequence[Row]) -> int | None:
    """In a list of timed labels, the column that names the pieces under a name of its own."""
    for at, key in enumerate(map(column_key, header)):
        if not (_OF_PIECE.fullmatch(key) or key == "segmentid") or key.endswith("uid"):
            continue
        cells = {row.cell(at) for row in rows} - {""}
        if not cells or all(cell.isdigit() and len(cell) < SHORTEST_NAME for cell in cells):
            continue
        are_codes = all(len(cell) >= _SHORTEST_CODE and " " not in cell for cell in cells)
        is_sure = len(cells) < len(rows) if key == "segmentid" else key.endswith(("id", "key"))
        if (are_codes and is_sure) or document.around.audio.are_named(cells):
            return at
    return None


class _Chooser:
    def __init__(self, document: Candidate, header: list[str], cells: Sequence[list[str]]) -> None:
        self._document, self._header, self._cells = document, header, cells
        self._keys = [column_key(name) for name in header]
        self._named = [self._keys.index(name) for name in ID_NAMES if name in self._keys]
        self._audio = document.around.audio
        self.path_at = self._path_column()

    def id_column(self) -> int | None:
        """By its name, unless another column does better at naming the audio."""
        likely = self._by_name()
        if not self._audio or self._finds_audio():
            return likely
        heard = self._by_audio()
        if heard is None or (likely is not None and usual_label(self._header[heard])):
            return likely
        return heard

    def is_long(self, id_at: int) -> bool:
        """A column that is mapped to or from `annotator` counts under its new name."""
        mapping = column_map(self._document.options)
        pairs = ((name, mapping.get(label_key(name), name)) for name in self._header)
        header = [new if is_annotator(new) or is_annotator(old) else old for old, new in pairs]
        return is_long(header, self._cells, id_at)

    def audio_column(self, id_at: int) -> int | None:
        """Paths that lead nowhere, such as those of the full songs, give way to ids that do."""
        if not self._audio or self._finds_audio() or id_at == self.path_at:
            return self.path_at
        if self._heard(id_at):
            return None
        titles = (at for at, name in enumerate(self._header) if usual_name(name) == "Title")
        named = (at for at in titles if self._audio.are_named(self._distinct(at)))
        return next(named, None) if self.path_at is None else self.path_at

    def _path_column(self) -> int | None:
        """Of several columns of audio files, the first that names those around."""
        keys, found = self._keys, []
        named = [keys.index(name) for name in PATH_NAMES if name in keys]
        for at in dict.fromkeys([*named, *range(len(keys))]):
            filled = [cell for cell in self._cells[at][:SAMPLE] if cell]
            is_other = (keys[at] in ID_NAMES and named) or usual_label(self._header[at])
            if are_paths(filled) and not is_other:
                found.append(at)
        heard = (at for at in found if found[1:] and self._audio.are_named(self._distinct(at)))
        return next(heard, next(iter(found + named), None))

    def _finds_audio(self) -> bool:
        if self.path_at is None:
            return False
        paths, folder = self._cells[self.path_at], self._document.path.parent
        return any(map(self._audio.has, paths)) or any(
            os.path.isfile(base / path)
            for path in paths[:GLANCE]
            for base in (folder, folder.parent)
        )

    def _by_name(self) -> int | None:
        keys, paths = self._keys, [] if self.path_at is None else [self.path_at]
        of_excerpts = "start" in keys and "end" in keys  # then the id is the source's
        usual = paths + self._named if of_excerpts else self._named + paths
        others = [at for at, key in enumerate(keys) if _OF_PIECE.fullmatch(key) and at not in usual]
        coded = [at for at in others if keys[at].endswith(("id", "key")) or "uid" in keys[at]]
        scores = [at for at in range(len(keys)) if self._names_scores(at)]
        for at in usual:
            share = self._share(at)
            if at == self.path_at and "" in self._cells[at] and scores:
                return scores[0]
            is_shared = keys[at] in _OF_SOURCE and share < 1
            if is_shared and any(self._share(other) == 1 for other in usual + coded):
                continue
            if share >= (1 - SLIPS if is_shared else _DISTINCT_SHARE) or self.is_long(at):
                return at
        is_first = keys[0] and not usual_label(self._header[0])
        numbering = is_first and (_NUMBERING.fullmatch(keys[0]) or keys[0].endswith("id"))
        for at in [0] * bool(numbering) + coded + [0] * (0 in others):
            if self._share(at) == 1:
                return at
        repeating = [at for at in others if at in coded or at == 0]
        long = (at for at in repeating if self.is_long(at))
        return next(chain(long, scores), None)

    def _names_scores(self, at: int) -> bool:
        """Whether the column gives each row a score or a MIDI file of its own."""
        are_files = all(cell.lower().endswith(_SYMBOLIC) for cell in self._cells[at])
        return are_files and self._share(at) == 1

    def _by_audio(self) -> int | None:
        """Of the usual id columns, else of all, the one that names the most audio."""
        others = [at for at in range(len(self._keys)) if at not in self._named]
        for columns in (self._named, others):
            heard = {at: score for at in columns if (score := self._heard(at))}
            for at in sorted(heard, key=heard.__getitem__, reverse=True):
                if self._share(at) >= 1 - SLIPS or self.is_long(at):
                    return at
        return None

    def _heard(self, at: int) -> tuple[int, bool, int] | None:
        """How many names the column gives, whether whole, and how long they are."""
        sample = [cell for cell in self._cells[at][:GLANCE] if cell]
        key, usual = self._keys[at], usual_name(self._header[at])
        if not sample or any(map(_FRACTION.fullmatch, sample)) or usual not in ("", "Title"):
            return None
        is_id = at in self._named or bool(_OF_PIECE.fullmatch(key))
        is_number = all(cell.isdigit() for cell in sample)
        if is_number and not is_id and not (key and (at == 0 or key.endswith("id"))):
            return None
        cells, longest = self._distinct(at), max(map(len, sample))
        if count := self._audio.count_equal(cells):
            return count, True, longest
        is_telling = is_id or (longest >= SHORTEST_NAME and not usual and self._share(at) == 1)
        count = self._audio.count_within(cells) if is_telling else 0
        return (count, False, longest) if count else None

    def _distinct(self, at: int) -> set[str]:
        return set(self._cells[at]) - {""}

    def _share(self, at: int) -> float:
        return len(self._distinct(at)) / len(self._cells[at])
