"""Open and digest an ONNX model, whose weights may lie in further files beside it."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path
from typing import Any

from musicdb.errors import MusicdbError, missing_extra
from musicdb.workers.cluster import to_read

# In protobuf, a tensor's `external_data` entry with the key "location", up to its value's length.
_LOCATION = re.compile(
    rb"\x6a[\x80-\xff]?[\x00-\x7f]\x0a\x08location\x12([\x80-\xff]?)([\x00-\x7f])"
)


def model_digest(path: Path, *, weights: bool = True) -> str:
    """A text that changes with the model's file, or the ``weights`` beside it."""
    digest = hashlib.sha256()
    for file in _files(path) if weights else [path]:
        try:
            with to_read(file).open("rb") as opened:
                hashlib.file_digest(opened, lambda: digest)
        except OSError as error:
            raise MusicdbError(f"{file}: {error.strerror}") from None
    return digest.hexdigest()[:16]


def open_session(path: Path) -> Any:
    """An onnxruntime session that threads can share. Each run stays on its caller's thread."""
    try:
        import onnxruntime
    except ImportError:
        raise missing_extra("a pretrained model", "embedding") from None
    _files(path)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    try:
        return onnxruntime.InferenceSession(str(to_read(path)), options, ["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's exceptions share no other base
        raise MusicdbError(f"{path}: this is no ONNX model that can be run: {error}") from error


def _files(path: Path) -> list[Path]:
    """The model's file, then those that it names for its weights. Raises if one is missing."""
    try:
        graph = to_read(path).read_bytes()
    except OSError as error:
        raise MusicdbError(f"{path}: {error.strerror}") from None
    names = set()
    for found in _LOCATION.finditer(graph):
        low, high = found[1], found[2][0]
        length = (low[0] & 0x7F) | high << 7 if low else high
        names.add(Path(os.fsdecode(graph[found.end() : found.end() + length])))
    for name in names:
        if name.is_absolute() or ".." in name.parts:
            raise MusicdbError(f"{path}: it names weights outside its own folder: {name}")
        if not os.path.isfile(to_read(path.parent / name)):
            raise MusicdbError(f"{path}: its weights are in {name}, which must lie beside it")
    return [path, *(path.parent / name for name in sorted(names))]
