"""Hold the fields that were read until they are stored, on disk once they are many."""

from __future__ import annotations

import marshal
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from itertools import count, repeat
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple, Self

from musicdb.annotations.field import Field, quick_field
from musicdb.annotations.syntax import Plain
from musicdb.labels.curves import PackedCurve
from musicdb.store.imports.bulk import Details


class Packed(NamedTuple):
    """Fields, column by column. An empty entry of ``plain`` is a line with no field.

    Without ``lines``, the entries stand on the lines from 1 on. ``curves`` has their data by place.
    """

    plain: Sequence[Plain | tuple[()]]
    lines: Sequence[int | None] | None = None
    details: Sequence[Details] | None = None
    curves: Mapping[int, bytes] | None = None

    def numbered(self) -> Iterable[tuple[int | None, Plain | tuple[()]]]:
        return zip(self.lines or count(1), self.plain, strict=False)


_plain = attrgetter("label", "value", "start", "end")
_details = attrgetter("comment", "annotator", "confidence", "quoted_parts")
_NO_DETAILS = (None, None, None, None)
_IN_MEMORY, _BUFFER_BYTES = 8 * 1024**2, 64 * 1024


def encoded(*columns: Any) -> bytes:
    """The columns of a ``Packed``, as the spool holds them."""
    return marshal.dumps(columns)


class Spool:
    """The file has no name, and lies beside the database because /tmp is often memory."""

    def __init__(self, database: Path | None) -> None:
        folder = str(database.parent) if database else None
        self._file = tempfile.SpooledTemporaryFile(  # noqa: SIM115
            _IN_MEMORY, buffering=_BUFFER_BYTES, dir=folder
        )
        self._end, self._at_end = 0, True
        self.entries = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, fields: Sequence[Field]) -> int:
        """Returns the key by which they are read back."""
        details = list(map(_details, fields))
        curves = {at: f.data for at, f in enumerate(fields) if isinstance(f, PackedCurve)}
        has_details = curves or details.count(_NO_DETAILS) < len(details)
        lines = [field.line for field in fields]
        data = encoded(list(map(_plain, fields)), lines, details if has_details else None, curves)
        return self.add_encoded(len(fields), data)

    def add_plain(self, lines: Sequence[Plain | tuple[()]]) -> int:
        return self.add_encoded(len(lines), encoded(lines))

    def packed(self, key: int) -> Packed:
        self._at_end = False
        self._file.seek(key)
        return Packed(*marshal.loads(self._file.read(int.from_bytes(self._file.read(8)))))

    def untimed(self, key: int) -> list[Field]:
        """Those for the whole piece, with their labels and values alone."""
        return [Field(*plain) for plain in self.packed(key).plain if plain and plain[2] is None]

    def fields(self, key: int) -> list[Field]:
        packed = self.packed(key)
        details = packed.details or repeat(_NO_DETAILS)
        fields = [
            quick_field(*plain, *more, line=line)
            for (line, plain), more in zip(packed.numbered(), details, strict=False)
            if plain
        ]
        for at, data in (packed.curves or {}).items():
            fields[at] = PackedCurve.named(fields[at], data)
        return fields

    def add_encoded(self, entries: int, data: bytes) -> int:
        self.entries += entries
        key = self._end
        if not self._at_end:
            self._file.seek(0, os.SEEK_END)
            self._at_end = True
        self._end += self._file.write(len(data).to_bytes(8) + data)
        return key
