"""Name a table's rows, by the columns that its options say hold the ids and the audio."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from musicdb.annotations.fold import label_key
from musicdb.errors import FormatError
from musicdb.formats.document import Document
from musicdb.formats.fields import one_line
from musicdb.formats.numeric import is_majority
from musicdb.formats.spreadsheets.columns import names_audio
from musicdb.formats.spreadsheets.rows import SAMPLE, Row
from musicdb.formats.templates import ROW
from musicdb.messages import aside, option

_SEE_OPTION = aside("see " + option("id_column"))


class Keys(NamedTuple):
    """The columns of ids and audio. If it ``is_long``, the rows of one id are one piece."""

    id_at: int | None
    path_at: int | None
    is_long: bool


def column_names(header: Sequence[str]) -> list[str]:
    """As a layout names them."""
    return [name if label_key(name) else f"Column {at}" for at, name in enumerate(header, 1)]


def names_rows(options: Mapping[str, Any]) -> bool:
    """Whether ``piece`` makes the rows' own ids from their cells."""
    return "piece" in options and f"{{{ROW}" not in options["piece"]


def are_paths(cells: Sequence[str]) -> bool:
    """Whether a column names audio files, although some of its rows may have none."""
    return is_majority(sum(map(names_audio, cells)), len(cells))


def keys_of(document: Document, header: list[str], cells: Sequence[list[str]]) -> Keys:
    options, keys = document.options, [*map(label_key, column_names(header))]
    id_at = None
    if (wanted := options.get("id_column")) and not names_rows(options):
        if label_key(wanted) not in keys:
            raise no_such_column(wanted, header)
        id_at = keys.index(label_key(wanted))
    audio = options.get("audio", "")
    alone = label_key(audio[1:-1]) if audio[:1] + audio[-1:] == "{}" else None
    path_at = keys.index(alone) if alone in keys else None
    if path_at is None and id_at is not None and are_paths(cells[id_at][:SAMPLE]):
        path_at = id_at
    return Keys(id_at, path_at, bool(options.get("long")))


class Names:
    """Names each row: by its id or its audio, else by artist and title, else by its number."""

    def __init__(self, document: Document, labels: dict[int, str], keys: Keys) -> None:
        self._document, self._keys = document, keys
        first = {label: at for at, label in reversed(labels.items())}
        self._telling = [first.get("Artist"), first["Title"]] if "Title" in first else []
        self._seen: dict[str, Row] = {}
        self._repeats: Counter[str] = Counter()
        if keys.id_at is None and not document.options.keys() & {"piece", "pieces"}:
            by = "artist and title" if self._telling else "number, so keep their order"
            document.notes.append("no column holds ids" + _SEE_OPTION + f"; rows are named by {by}")

    def of(self, row: Row, index: int, given: str | None) -> str | None:
        """``given`` is what a layout makes of the row. None is a fault, which has been reported."""
        document, id_at = self._document, self._keys.id_at
        is_path = id_at == self._keys.path_at
        if given is not None:
            name = one_line(given).lstrip("/")
        elif id_at is None or (is_path and not row.cell(id_at)):
            name = " - ".join(filter(None, map(row.cell, self._telling))).replace("/", "_")
            if not name:
                document.options["numbered"] = True
            name = f"{document.path.stem}/{one_line(name[:200]) or index + 1}"
        else:
            name = one_line(row.cell(id_at))
            name = document.name_of_audio(name) if is_path else name
        if not name:
            document.fault_at(row.number, "the row has no id")
            return None
        first = self._seen.setdefault(name, row)
        if first is row or self._keys.is_long:
            return name
        shared = name
        while name in self._seen:
            self._repeats[shared] += 1
            name = f"{shared} ({self._repeats[shared] + 1})"
        self._seen[name] = row
        if id_at is not None or given is not None:
            cause = f"line {first.number} has this id too" + _SEE_OPTION + f"; this row is {name!r}"
            document.fault_at(row.number, cause)
        return name


def no_such_column(wanted: str, header: list[str]) -> FormatError:
    listed = ", ".join(header[:30])
    return FormatError(
        f"there is no column {wanted!r} for " + option("id_column") + f"; the columns are {listed}"
    )
