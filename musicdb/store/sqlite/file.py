"""The database's file: whether it is ours, where it lies, and how it can be opened there."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from musicdb.errors import StoreError

OLDEST_SQLITE = (3, 32)

_NETWORK_SYSTEMS = set(
    """nfs nfs3 nfs4 cifs smb smb2 smb3 smbfs afs afpfs webdav davfs ncpfs coda 9p virtiofs vboxsf
    drvfs lustre gpfs beegfs panfs wekafs pvfs2 ceph ceph-fuse glusterfs gfs2 ocfs2 sshfs rclone
    s3fs gcsfuse gvfsd-fuse""".split()
)


def check_sqlite() -> None:
    """Refuse an SQLite that lacks what our statements use."""
    lack = ""
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        lack = "is too old"
    elif sqlite3.sqlite_version_info < (3, 38):  # from then on, JSON is built in
        try:
            with closing(sqlite3.connect(":memory:")) as connection:
                connection.execute("SELECT json('1')")
        except sqlite3.OperationalError:
            lack = "has no JSON functions"
    if lack:
        raise StoreError(
            f"this Python's SQLite {sqlite3.sqlite_version} {lack}; musicdb needs "
            f"{'.'.join(map(str, OLDEST_SQLITE))} or later, with JSON. A Python from conda, uv or "
            "python.org brings its own"
        )


def identify(path: Path) -> tuple[int, int]:
    """The application id and the format version in a file's header.

    An immutable connection takes no lock, replays no log and makes no file. Reading the bytes
    with ``open`` would do too, but closing that file would drop the locks of every other
    connection that this process has to it.
    """
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as peek:
        try:
            peek.execute("PRAGMA writable_schema = ON")  # tolerates a file in mid-checkpoint
            (application,) = peek.execute("PRAGMA application_id").fetchone()
            (version,) = peek.execute("PRAGMA user_version").fetchone()
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname != "SQLITE_NOTADB":
                raise
            return 0, 0
    return application, version


def is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def has_log(path: Path) -> bool:
    """Whether a writer's log lies beside the file. If not, the file is the whole database."""
    return os.path.exists(f"{path}-wal") or os.path.exists(f"{path}-journal")


def state_of(path: Path) -> tuple[int, ...]:
    """Differs after the file was written or replaced."""
    with suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size, status.st_ino
    return ()


def is_on_network(path: Path) -> bool:
    """Whether other machines may share the file, so that SQLite's WAL mode is unsafe."""
    import psutil

    if path.drive.startswith("\\\\"):
        return True
    try:
        mounts = [m for m in psutil.disk_partitions(all=True) if path.is_relative_to(m.mountpoint)]
    except OSError:
        return False
    # Of several mounts at one place, such as autofs and what it mounted, the last is in force.
    mount = max(reversed(mounts), key=lambda m: len(m.mountpoint), default=None)
    if mount is None:
        return False
    system = mount.fstype.lower().removeprefix("fuse.")
    return system in _NETWORK_SYSTEMS or "remote" in mount.opts.split(",")
