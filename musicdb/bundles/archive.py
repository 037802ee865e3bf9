"""The zip file of a bundle. The names in it only find its members, and are never used as paths."""

from __future__ import annotations

import hashlib
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from musicdb import limits
from musicdb.bundles.contents import FORMAT, Contents, Manifest, damaged, from_json, to_json
from musicdb.errors import FormatError
from musicdb.formats.document import check_size
from musicdb.version import __version__

MANIFEST, CONTENTS = "musicdb-bundle.json", "contents.json"
BLOCK = 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError)


class Writer:
    """The same contents give the same bytes, whenever they are written."""

    def __init__(self, file: BinaryIO) -> None:
        self._zip, self._members = zipfile.ZipFile(file, "w"), dict[str, str]()

    def add(self, name: str, blocks: Iterable[bytes], *, compress: bool = False) -> None:
        self._members[name] = self.add_unlisted(name, blocks, compress=compress)

    def add_unlisted(self, name: str, blocks: Iterable[bytes], *, compress: bool = True) -> str:
        """A file for people, who may change it: no import reads it. Returns its checksum."""
        info, checksum = zipfile.ZipInfo(name), hashlib.sha256()
        info.compress_type = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
        info.external_attr = 0o644 << 16
        with self._zip.open(info, "w", force_zip64=True) as member:
            for block in blocks:
                checksum.update(block)
                member.write(block)
        return checksum.hexdigest()

    def finish(self, contents: Contents) -> None:
        """Refuses what no colleague could import."""
        self.add(CONTENTS, [to_json(contents)], compress=True)
        self.add(MANIFEST, [to_json(Manifest(FORMAT, __version__, self._members))])
        _check_sizes(self._zip.infolist())

    def close(self) -> None:
        self._zip.close()


class Archive:
    """``key`` is a checksum of all that the bundle holds. Any fault is a ``FormatError``."""

    def __init__(self, archive: zipfile.ZipFile, size: int) -> None:
        self._zip = archive
        if MANIFEST not in archive.NameToInfo:
            raise FormatError("this zip file is no bundle; unpack it, and import the folder")
        _check_sizes(archive.infolist())
        unpacked = sum(info.file_size for info in archive.infolist())
        if unpacked > limits.BUNDLE_CONTENTS_BYTES + limits.BUNDLE_RATIO * size:
            raise FormatError(f"it unpacks to more than {limits.BUNDLE_RATIO} times its size")
        text = b"".join(self._blocks(MANIFEST))
        manifest = from_json(Manifest, text, MANIFEST)
        if manifest.format != FORMAT:
            raise FormatError(
                f"this bundle has format {manifest.format}, and this musicdb reads {FORMAT}; "
                "upgrade musicdb"
            )
        self._members, self.key = manifest.members, hashlib.sha256(text).hexdigest()

    def contents(self) -> Contents:
        return from_json(Contents, b"".join(self.blocks(CONTENTS)), CONTENTS)

    def size(self, name: str) -> int:
        if name not in self._zip.NameToInfo:
            raise damaged(f"it lacks {name[:80]!r}")
        return self._zip.getinfo(name).file_size

    def checksum(self, name: str) -> str | None:
        return self._members.get(name)

    def blocks(self, name: str) -> Iterator[bytes]:
        """A member's bytes. The last step raises if they are not those that were packed."""
        checksum = hashlib.sha256()
        for block in self._blocks(name):
            checksum.update(block)
            yield block
        if checksum.hexdigest() != self.checksum(name):
            raise damaged(f"the checksum of {name[:80]!r} is wrong")

    def unlisted(self, name: str) -> bytes | None:
        """A file for people, if it is there."""
        return b"".join(self._blocks(name)) if name in self._zip.NameToInfo else None

    def verify(self, name: str) -> None:
        for _ in self.blocks(name):
            pass

    def _blocks(self, name: str) -> Iterator[bytes]:
        """``zipfile`` gives no more than the stated size, and inflates only a block at a time."""
        self.size(name)
        info = self._zip.getinfo(name)
        if info.flag_bits & 1 or info.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise damaged(f"{name[:80]!r} has a password or an unusual compression")
        try:
            with self._zip.open(info) as member:
                while block := member.read(BLOCK):
                    yield block
        except _DAMAGE as error:
            raise damaged(f"{name[:80]!r} cannot be read") from error


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    size = path.stat().st_size
    check_size(size, limits.BUNDLE_BYTES, "the bundle")
    with path.open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
        except _DAMAGE:
            raise FormatError("this is no zip file, or it is damaged or incomplete") from None
        yield Archive(archive, size)


def _check_sizes(members: list[zipfile.ZipInfo]) -> None:
    if len(members) > limits.BUNDLE_MEMBERS:
        raise FormatError(f"a bundle may hold {limits.BUNDLE_MEMBERS:,} files at most")
    check_size(sum(info.file_size for info in members), limits.BUNDLE_BYTES, "the unpacked bundle")
    for info in members:
        is_text = info.filename in (MANIFEST, CONTENTS)
        most = limits.BUNDLE_CONTENTS_BYTES if is_text else limits.BUNDLE_MEMBER_BYTES
        check_size(info.file_size, most, repr(info.filename[:80]))
