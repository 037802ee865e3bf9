"""Guess a file's format, and then the keys that its rule lacks."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from musicdb.errors import FormatError
from musicdb.formats import record
from musicdb.formats.annotation_files import ann
from musicdb.formats.document import Format, Record
from musicdb.formats.guessing import events, records, tables, tracks, values
from musicdb.formats.guessing.surroundings import Candidate, path_label, path_labels
from musicdb.formats.registry import FORMATS, is_claimed
from musicdb.formats.spreadsheets import xlsx
from musicdb.formats.tables.sheets import check_cells
from musicdb.formats.tools import label_studio
from musicdb.formats.tools.sv_layers import POINTS
from musicdb.formats.tools.tiers import kind_named

_GUESSERS: dict[str, tuple[Callable[[Candidate], bool], Callable[[Candidate], None]]] = {
    "record": (records.recognise, records.propose),
    "value": (values.recognise, values.propose),
    "events": (events.recognise, events.propose),
    "track": (tracks.recognise, tracks.propose),
    "table": (tables.recognise, tables.propose),
}
"""For the formats that say too little of themselves."""


def detect(document: Candidate) -> Format | None:
    """The format that its rule names, or else that its content shows.

    Raises ``FormatError`` if it is ours but unreadable.
    """
    if name := document.options.get("format"):
        if (kind := FORMATS.get(name)) is None:
            raise FormatError(f"its format {name!r} is that of a plug-in which is not installed")
        if kind.name in _GUESSERS:
            records.propose_shape(document)
        return kind
    check_cells(document)
    if document.ending in xlsx.ENDINGS and not xlsx.is_workbook(document):
        raise FormatError("this is not a workbook, or one with a password; save it as xlsx or CSV")
    try:
        return _recognise(document)
    except FormatError:
        if is_claimed(document.ending) or xlsx.is_workbook(document):
            raise
        # Lyrics in a foreign code page are skipped; labels in one need their encoding named.
        in_any_encoding = None
        with suppress(FormatError):
            options = {**document.options, "encoding": "latin-1"}
            in_any_encoding = _recognise(document.with_data(document.data, options))
        if in_any_encoding:
            raise
        return None


def propose(kind: Format, document: Candidate) -> None:
    """Add to the file's options what its reader needs, or raise ``NoLabels``."""
    if kind.name in _GUESSERS:
        _GUESSERS[kind.name][1](document)
    elif (
        kind.name in ("svl", "sv-export")
        and "label" not in document.options
        and path_labels(document)
    ):
        _name_layer(kind, document)
    elif kind is label_studio.FORMAT and label_studio.names_uploads(
        document, document.around.audio.names
    ):
        document.propose(audio=label_studio.UPLOADED)


def read_guessed(kind: Format | None, document: Candidate) -> list[Record]:
    """For a file that is read apart from an import. Its format is guessed too, unless given."""
    if kind:
        document.options["format"] = kind.name
    if not (kind := detect(document)):
        return []
    propose(kind, document)
    return kind.records(document)


def _recognise(document: Candidate) -> Format | None:
    if document.ending == ".ann" and ann.recognise(document):  # they come by the thousand
        return ann.FORMAT
    for kind in (*FORMATS.plugins.values(), *FORMATS.own.values()):
        if kind is record.FORMAT:  # the formats from here on are told by their rows
            records.propose_shape(document)
        recognise = _GUESSERS[kind.name][0] if kind.name in _GUESSERS else kind.recognise
        if recognise and recognise(document):
            return kind
    return ann.FORMAT if document.ending == ".ann" else None


def _name_layer(kind: Format, document: Candidate) -> None:
    """The path labels a lone layer of Sonic Visualiser, unless its name or its values do."""
    trial = document.with_data(document.data)
    kind.records(trial)
    layers = trial.memo.get("layers", [])
    if len(layers) != 1 or kind_named(layers[0].name):
        return
    if trial.read_as == "Value":
        document.propose(label=path_label(document, "Tempo", "Pitch", *POINTS))
    elif trial.read_as in ("Event", "Segment"):
        points = POINTS if layers[0].kind in ("instant", "value") else ()
        by_values = tracks.label_by_values(document, [p.label for p in layers[0].points], "")
        document.propose(label=path_label(document, *points) or by_values or None)
