"""What a reader is given and what it returns."""

from __future__ import annotations

import copy
import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol, Self

from musicdb import limits
from musicdb.annotations.field import ANNOTATED, Field
from musicdb.audio.endings import AUDIO_ENDINGS
from musicdb.errors import FormatError, Problem
from musicdb.formats.text import LINE_END, MIXED, Decoded, clean, decode
from musicdb.labels.curves import unpacked

_OF_ONE_PIECE = (".ann", ".svl", ".jams", ".jamz")
_SAMPLED_BYTES = 16_384


class NoLabels(FormatError):
    """A file is understood, and holds nothing to import. The message says what it is.

    In a folder it is skipped and counted under that message, such as "list of ids".
    """


class Document:
    """A file being read, and the faults and remarks that its reader has.

    A reader goes by the file's content and its ``options`` alone, which are the keys of its layout
    rule. The content is in ``data`` as bytes, and in ``lines`` as text. A bad line is reported with
    ``fault_at``, and ``needed`` gives an option without which the file cannot be read. A writer is
    given the document too, for the ``path`` and the ``ending`` of the file that it writes. The
    other attributes serve musicdb's own formats.
    """

    def __init__(
        self, path: Path | str, options: dict[str, Any] | None = None, data: bytes | None = None
    ) -> None:
        self._path = path
        self.name = os.path.basename(path)
        self.ending = os.path.splitext(self.name)[1].lower()
        self.keeps_curves = False  # whether a reader may give a curve as one packed field
        self._begin(options or {}, data)

    def _begin(self, options: dict[str, Any], data: bytes | None) -> None:
        self.options = dict(options)
        self.unused: set[str] = set()  # the options that the reader had no use for
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.read_as: str | None = None  # the label that it gave to values with none
        self.memo: dict[str, Any] = {}  # results that guessing and reading both need
        # For each label and annotator whose times are not in seconds yet: "bars" or "beats".
        self.counted: dict[tuple[str, str | None], str] = {}
        self._data = data
        self._decoded: Decoded | None = None
        self._lines: list[str] | None = None

    def with_data(self, data: bytes, options: dict[str, Any] | None = None) -> Self:
        """The same file, as if it held only this."""
        other = copy.copy(self)
        other._begin(self.options if options is None else options, data)
        return other

    def needed(self, key: str) -> Any:
        """An option without which the file cannot be read."""
        if not (value := self.options.get(key)):
            raise FormatError(f"its rule in the layout needs `{key}`")
        return value

    @property
    def path(self) -> Path:
        if isinstance(self._path, str):
            self._path = Path(self._path)
        return self._path

    @property
    def data(self) -> bytes:
        if self._data is None:
            limit = limits.PIECE_FILE_BYTES if self.ending in _OF_ONE_PIECE else limits.FILE_BYTES
            try:
                self._data = _read(self._path, limit)
            except OSError as error:
                raise FormatError(error.strerror or "it cannot be read") from None
        return self._data

    @property
    def digest(self) -> str:
        return digest_of(self.data)

    @property
    def decoded(self) -> Decoded:
        if self._decoded is None:
            self._decoded = decode(self.data, self.options.get("encoding"))
        return self._decoded

    @property
    def is_western(self) -> bool:
        """Whether it was read as text, and some of that as Windows-1252."""
        return self._decoded is not None and self._decoded.encoding in ("cp1252", MIXED)

    @property
    def lines(self) -> list[str]:
        """The cleaned lines, without their ends. Line ``n`` is ``lines[n - 1]``."""
        if self._lines is None:
            text = clean(self.decoded.text)
            self._lines = LINE_END.split(text) if "\r" in text else text.split("\n")
        return self._lines

    @property
    def start(self) -> str:
        """The first character that is not white space; nothing for a zip or gzip archive."""
        for line in () if self.is_archive else self.lines:
            if text := line.lstrip():
                return text[0]
        return ""

    @property
    def is_archive(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"\x1f\x8b"))

    def name_of_audio(self, cell: str) -> str:
        """A piece's name from the path of its audio: no ending, and from this file's folder on."""
        path = cell.replace("\\", "/").removeprefix("./")
        path = path.removeprefix(f"{self.path.parent.as_posix()}/").lstrip("/")
        return path.rpartition(".")[0] if path.lower().endswith(AUDIO_ENDINGS) else path

    @property
    def unmerged_line(self) -> int | None:
        """The line at which git has marked a conflict, if it has."""
        data = self.data
        start = 0 if data.startswith(b"<<<<<<< ") else data.find(b"\n<<<<<<< ") + 1 or None
        if start is None or data.find(b"\n>>>>>>> ", start) < 0:
            return None
        return data.count(b"\n", 0, start) + 1

    def fault(self, cause: str, line: int | None = None, text: str | None = None) -> None:
        """Report something that cannot be read. The rest of the file still counts."""
        self.problems.append(Problem(display_path(self.path), cause, line, text))

    def fault_at(self, line: int, cause: object) -> None:
        self.fault(
            str(cause),
            line,
            None if self.is_archive else self.lines[min(line, len(self.lines)) - 1],
        )


@dataclass(slots=True)
class Record:
    """What a file says of one piece.

    ``name`` is the piece's name in a file about many; a file about one piece has none, and joins by
    its own name. ``audio`` is the audio file that it names.
    """

    fields: list[Field] = field(default_factory=list)
    name: str | None = None
    audio: str | None = None


class Written(Protocol):
    """What a writer sees of a piece: its ``annotations`` are fields, and ``length`` is seconds."""

    @property
    def id(self) -> str: ...

    @property
    def audio(self) -> Path | None: ...

    @property
    def length(self) -> float | None: ...

    @property
    def annotations(self) -> Sequence[Field]: ...

    def to_json(self) -> dict[str, Any]: ...


def plain_fields(fields: Iterable[Field]) -> list[Field]:
    """With each curve as its points, and without the marks of what time was annotated."""
    return unpacked([field for field in fields if field.value != ANNOTATED])


@dataclass(frozen=True, slots=True)
class Format:
    """A file format, with its reader and its writer. It may lack either.

    Parameters
    ----------
    name
        What layouts and ``dump`` call it. A plug-in has the name of its entry point.
    title
        What the summary of an import calls one such file.
    role
        ``timed`` labels join their piece, a ``table`` makes or joins many, and an ``annotation``
        file makes one.
    recognise
        Tells the format by a file's content. A plug-in that has none is told by its endings.
    read
        Gives a ``Record`` for each piece that a file speaks of.
    options
        The keys of a layout rule that change how it is read.
    endings
        The usual endings of its files, each with its dot. It is written with the first.
    write
        Gives the content of the file that a ``Document`` names, for its pieces.
    prepare
        Turns a piece's fields into those that the writer is given.
    one_file
        The default name of the file, if one holds all pieces, as it does for a ``table``.
    """

    name: str
    title: str
    role: Literal["annotation", "table", "timed"] = "timed"
    recognise: Callable[[Document], bool] | None = None
    read: Callable[[Document], Iterable[Record]] | None = None
    options: Sequence[str] = ("encoding",)
    endings: Sequence[str] = ()
    write: Callable[[Sequence[Written], Document], str | bytes] | None = None
    prepare: Callable[[Sequence[Field]], list[Field]] = plain_fields
    one_file: str | None = None

    def records(self, document: Document) -> list[Record]:
        if self.read is None:
            raise FormatError(f"the format {self.name} is only written, and not read")
        return list(self.read(document))


def _read(path: Path | str, limit: int) -> bytes:
    """In half the system calls that ``open`` makes, which tells over many small files."""
    file = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        check_size(size := os.fstat(file).st_size, limit)
        blocks = [os.read(file, size + 1)]
        read = len(blocks[0])
        while blocks[-1] and len(blocks[0]) != size:  # a pipe, or a file that is growing
            blocks.append(os.read(file, 2**20))
            check_size(read := read + len(blocks[-1]), limit)
        return b"".join(blocks)
    finally:
        os.close(file)


def digest_of(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=12).hexdigest()


def sampled_digest(path: Path | str) -> str:
    """A digest of an audio file's size, start, middle and end: enough to know it after a move."""
    try:
        with open(path, "rb") as file:
            size = file.seek(0, os.SEEK_END)
            samples = [str(size).encode()]
            for offset in (0, size // 2, max(0, size - _SAMPLED_BYTES)):
                file.seek(offset)
                samples.append(file.read(_SAMPLED_BYTES))
    except OSError as error:
        raise FormatError(error.strerror or "it cannot be read") from None
    return digest_of(b"".join(samples))


def file_digest(path: Path, format_name: str) -> str | None:
    """A file's digest as the store keeps it, or None if it cannot be read."""
    try:
        if not os.path.isfile(path):
            return None
        return sampled_digest(path) if format_name == "audio" else Document(path).digest
    except FormatError:
        return None


def check_size(size: int, limit: int, what: str = "the file") -> None:
    if size > limit:
        raise FormatError(f"{what} is larger than the limit of {limit // 1024**2:,} MB")


def display_path(path: Path | str) -> str:
    """A path as users would type it: from the current folder, if it lies below that."""
    text = os.fsencode(path).decode("utf-8", "backslashreplace")
    return text.removeprefix(os.getcwd().rstrip(os.sep) + os.sep)
