"""Hold the fields that were read until they are stored, on disk once they are many."""

from __future__ import annotations

import marshal
import os
import tempfile
from collections.abc import Iterable
from operator import attrgetter
from pathlib import Path
from typing import Self

from musicdb.annotations.field import Field, Parts

Packed = tuple[
    str, str, float | None, float | None, str | None, str | None, float | None, Parts | None,
    int | None,
]  # fmt: skip
"""A field's attributes in their order, without its origin."""

_pack = attrgetter(
    *(
        "label",
        "value",
        "start",
        "end",
        "comment",
        "annotator",
        "confidence",
        "quoted_parts",
        "line",
    )
)
_IN_MEMORY = 32 * 1024**2


class Spool:
    """The file has no name, and lies beside the database because /tmp is often memory."""

    def __init__(self, database: Path | None) -> None:
        folder = str(database.parent) if database else None
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder)  # noqa: SIM115
        self._end, self._at_end = 0, True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, fields: Iterable[Field]) -> int:
        """Returns the key by which they are read back."""
        data, key = marshal.dumps(list(map(_pack, fields))), self._end
        if not self._at_end:
            self._file.seek(0, os.SEEK_END)
            self._at_end = True
        self._end += self._file.write(len(data).to_bytes(8) + data)
        return key

    def packed(self, key: int) -> list[Packed]:
        self._at_end = False
        self._file.seek(key)
        fields: list[Packed] = marshal.loads(self._file.read(int.from_bytes(self._file.read(8))))
        return fields

    def fields(self, key: int) -> list[Field]:
        return [Field(*packed[:8], None, packed[8]) for packed in self.packed(key)]
