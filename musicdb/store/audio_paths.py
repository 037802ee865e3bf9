"""The path of a piece's audio, which can tell whether its file is still the one imported.

Files get renumbered and swap names, so a stored path alone proves nothing. The path carries the
file's identity to threads, processes and clusters, and the decoder checks it on opening the file.
"""

from __future__ import annotations

import json
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from musicdb.errors import AudioError
from musicdb.store.database import Store
from musicdb.workers.cluster import to_read

IDENTITY = "json_array(s.stamp, s.digest, coalesce(s.sound, s.outline))"
"""SQL for the identity of the source ``s``. It is one text, as most paths are never checked."""

if TYPE_CHECKING:
    _Path = Path
else:
    _Path = type(Path())  # before Python 3.12, Path itself cannot be subclassed


class AudioPath(_Path):
    """Paths that are derived from it, such as its ``parent``, have no identity to check."""

    identity: str | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return AudioPath, (str(self),), {"identity": self.identity}

    def __repr__(self) -> str:
        return repr(Path(self))

    def check(self) -> None:
        """Raise ``AudioError`` if other audio has taken the path. A missing file is not that."""
        if (stamp := _new_stamp(self)) is not None and not _holds(Path(self), stamp, self.identity):
            raise AudioError(
                f"{self}: this is not the audio that was imported; import its folder again"
            )


def audio_path(store: Store, folder_id: int, below: str, identity: str) -> Path:
    path = _as_audio_path(store.folders.path(folder_id)) / below
    path.identity = identity
    return path


def audio_of(store: Store, piece: int) -> Path | None:
    sql = f"""SELECT s.folder_id, s.path, {IDENTITY} FROM pieces p
        JOIN sources s ON s.id = p.audio_id WHERE p.id = ?"""
    row = store.execute(sql, [piece]).fetchone()
    return audio_path(store, *row) if row else None


def renamed(audio: Path, name: str) -> Path:
    """The file of that name beside ``audio``, to be checked as if it were ``audio``."""
    path = AudioPath(audio.with_name(name))
    path.identity = getattr(audio, "identity", None)
    return path


def check_audio(path: Path) -> None:
    """``AudioPath.check``, for what uses a file without decoding it. Any other path passes."""
    if isinstance(path, AudioPath):
        path.check()


def is_touched(path: Path) -> bool:
    """Whether ``check_audio`` would have to read the file."""
    return _new_stamp(path) is not None


def _new_stamp(path: Path) -> int | None:
    """The file's stamp, if that is not the stored one. On another machine it seldom is."""
    from musicdb.store.sources import stamp_of

    if not (isinstance(path, AudioPath) and path.identity):
        return None
    try:
        stamp = stamp_of(to_read(path).stat())
    except (OSError, ValueError):
        return None
    return None if stamp == json.loads(path.identity)[0] else stamp


@lru_cache(maxsize=4096)  # a file is opened again for each of its windows
def _holds(path: Path, stamp: int, identity: str) -> bool:
    """Whether the file has the stored bytes, or else the stored sound under other tags."""
    from musicdb.formats.document import file_digest

    _, digest, sound = json.loads(identity)
    if file_digest(to_read(path), "audio") == digest:
        return True
    from musicdb.audio.decode import identify

    _, *digests = identify(path)
    return bool(sound) and sound in digests


@lru_cache(maxsize=256)  # so that a folder's path is not parsed for each of its pieces
def _as_audio_path(folder: Path) -> AudioPath:
    return AudioPath(folder)
