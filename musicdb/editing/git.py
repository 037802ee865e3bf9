"""musicdb as git's merge driver for annotation files."""

from __future__ import annotations

import subprocess
from contextlib import suppress
from pathlib import Path

from musicdb.annotations.syntax import Entry, parse_lines
from musicdb.annotations.vocabulary import Label, describe, read_labels
from musicdb.errors import FormatError, MusicdbError
from musicdb.filesystem.writing import replacing
from musicdb.formats.annotation_files.merging import merge_documents
from musicdb.formats.document import Document, display_path
from musicdb.labels.merging import FieldConflict
from musicdb.labels.times import LabelOf

_SETTINGS = {
    "merge.musicdb.name": "musicdb's merge of annotation files by field",
    "merge.musicdb.driver": "musicdb merge %O %A %B",
}
_VOCABULARY = ".musicdb/vocabulary.toml"
_LINES = {".gitattributes": "*.ann merge=musicdb", ".gitignore": "musicdb.sqlite*"}


def merge_files(base: Path, ours: Path, theirs: Path) -> list[FieldConflict]:
    """Write the merge into ``ours``. Other text than annotations is left to git's own merge."""
    documents = [Document(path) for path in (base, ours, theirs)]
    entries: list[Entry] = []
    for document in documents:
        try:
            entries += parse_lines(document.lines)
        except FormatError as error:
            raise MusicdbError(f"{display_path(document.path)}: {error}") from None
    if entries and not any(entry.field for entry in entries):
        if _git("merge-file", "--", ours, base, theirs).returncode:
            raise MusicdbError("the file holds no fields, and git cannot merge its lines")
        return []
    merged = merge_documents(*documents, label_of=_vocabulary())
    with replacing(ours) as file:
        file.write(merged.data)
    return merged.conflicts


def install() -> list[Path]:
    """Set up the repository that holds the current folder. Returns the files that were changed."""
    found = _git("rev-parse", "--show-toplevel")
    if found.returncode:
        raise MusicdbError("this folder is in no git repository; run `git init` first")
    for key, value in _SETTINGS.items():
        if (done := _git("config", key, value)).returncode:
            raise MusicdbError(f"git cannot store its settings: {done.stderr.strip()}")
    changed = []
    for name, line in _LINES.items():
        path = Path(found.stdout.rstrip("\n"), name)
        before = path.read_bytes() if path.exists() else b""
        if line.encode() not in before.splitlines():
            with replacing(path) as file:
                file.write(
                    before + b"\n" * (before[-1:] not in (b"", b"\n")) + f"{line}\n".encode()
                )
            changed.append(path)
    return changed


def _vocabulary() -> LabelOf:
    """The one that ``write`` has put into the repository's top folder, or into one in that."""
    declared: dict[str, Label] = {}
    for path in (*Path().glob(f"*/{_VOCABULARY}"), *Path().glob(_VOCABULARY)):
        with suppress(FormatError, OSError, UnicodeError):  # it may be in conflict itself
            declared |= {label.key: label for label in read_labels(path.read_text("utf-8-sig"))}
    return lambda name: declared.get(describe(name).key, describe(name))


def _git(*words: str | Path) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            ["git", *words], capture_output=True, text=True, errors="surrogateescape", check=False
        )
    except OSError as error:
        raise MusicdbError(f"git cannot be started: {error.strerror}") from None
