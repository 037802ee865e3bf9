"""Checksums by which a copy of a recording is found, and then verified."""

from __future__ import annotations

import hashlib
from pathlib import Path

from musicdb.audio.decode import probe, stream
from musicdb.errors import AudioError


def file_checksum(path: Path) -> str:
    """SHA-256 of the bytes, as ``sha256sum`` gives it."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}") from error


def samples_checksum(path: Path) -> str:
    """SHA-256 of the plain mean of the channels, which tags and lossless formats leave alone.

    Bundles hold it, so channels that cancel are left to do so.
    """
    rate = probe(path).rate
    checksum = hashlib.sha256(str(rate).encode())
    for block in stream(path, rate=rate, plain=True):
        checksum.update((block + 0.0).astype("<f4").tobytes())  # -0.0 is 0.0.
    return checksum.hexdigest()
