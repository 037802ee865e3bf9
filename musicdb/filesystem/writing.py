"""Write files safely: whole or not at all, and only inside the folder that was asked for."""

from __future__ import annotations

import io
import os
import re
import shutil
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from musicdb.errors import MusicdbError
from musicdb.filesystem.temporary import remove_leftovers, temporary_file
from musicdb.messages import hinted, option

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]')
_RESERVED = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?", re.IGNORECASE)
_LONGEST_NAME = 150


@contextmanager
def replacing(
    path: Path, last_check: Callable[[], None] | None = None, token: str | None = None
) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path``, with its permissions, once it is complete.

    ``last_check`` is called just before, and may raise to stop that. With the ``token``,
    ``temporary_beside`` finds what a crash has left.
    """
    remove_leftovers(path.parent)
    try:
        with temporary_file(path, token) as (temporary, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            file.close()
            if path.is_file():
                shutil.copymode(path, temporary)
            if last_check:
                last_check()
            os.replace(temporary, path)
    except OSError as error:
        raise MusicdbError(f"{path}: {error.strerror}; it was not written") from error


def is_read_only(path: Path) -> bool:
    """Whether a file may not be changed, or is marked so: root could change it all the same."""
    return not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222)


@contextmanager
def writing_text(path: Path) -> Iterator[TextIO]:
    """As ``replacing``, for UTF-8 text whose line ends are written as they are."""
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        yield text
        text.detach()


def safe_name(text: str) -> str:
    """``text`` as one file name that every common system takes, and that is not hidden."""
    name = _UNSAFE.sub("_", text).encode()[:_LONGEST_NAME].decode(errors="ignore")
    name = re.sub(r"^[.-]|\.$", "_", name.strip()) or "_"
    return f"_{name}" if _RESERVED.fullmatch(name) else name


class OutputFolder:
    """Hands out paths inside a folder, no two alike even where case does not count."""

    def __init__(self, path: Path, *, overwrite: bool) -> None:
        if path.exists() and not path.is_dir():
            raise MusicdbError(f"{path} is a file, not a folder")
        self.path, self._overwrite = path, overwrite
        self._used: dict[str, int] = {}

    def claim(self, names: list[str], ending: str, *, blank: bytes | None = None) -> Path:
        """A path from folder names and a file name.

        Refuses one that is in use, unless the file holds nothing but ``blank``.
        """
        *folders, stem = map(safe_name, names)
        key = unicodedata.normalize("NFC", "/".join([*folders, stem + ending])).casefold()
        self._used[key] = uses = self._used.get(key, 0) + 1
        if uses > 1:
            return self.claim([*folders, f"{stem[:30]}~{uses}"], ending)
        path = self.path.joinpath(*folders, stem + ending)
        if not path.parent.resolve().is_relative_to(self.path.resolve()):
            raise MusicdbError(f"{path.parent} is a link out of {self.path}; nothing was written")
        remove_leftovers(path.parent)
        is_blank = blank is not None and path.is_file() and path.stat().st_size == len(blank)
        check_free(path, overwrite=self._overwrite or (is_blank and path.read_bytes() == blank))
        return path


def check_free(path: Path, *, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise MusicdbError(
            hinted(
                f"{path} exists; nothing was written",
                "give " + option("overwrite", True) + " to replace it",
            )
        )


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MusicdbError(f"{path}: {error.strerror}") from error
