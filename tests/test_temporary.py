"""What a killed process leaves is removed by the next one that writes there."""

import os
import signal
import tempfile
from pathlib import Path

import pytest

from builders import sound
from musicdb.filesystem.temporary import TemporaryFolder, temporary_file
from musicdb.filesystem.writing import replacing
from processes import PROCESSES


def _die_at(function, folder, args):
    from musicdb import cli

    os.chdir(folder)
    setattr(os, function, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    cli.application()(args)


def hidden(folder="."):
    return [*Path(folder).rglob(".musicdb*")]


@pytest.mark.parametrize(
    ("function", "command"),
    [
        ("replace", "bundle --audio --out o/b.zip"),
        ("replace", "export --whole --out o"),
        ("replace", "dump --as ann --out o"),
        ("link", "--db o/new.sqlite import m"),
    ],
)
def test_running_again_removes_what_a_kill_left(cli, work, function, command):
    sound("m/a.wav")
    os.mkdir("o")
    cli("import", "m")
    process = PROCESSES.Process(target=_die_at, args=(function, work, command.split()))
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL and hidden("o")
    cli(*command.split())
    assert not hidden()


def test_what_is_in_use_stays(work):
    os.mkdir("o")
    folder = TemporaryFolder(Path("o"))
    os.rename("o", "p")  # a folder that this process has not looked through
    with temporary_file(Path("p/a")) as (_, file):
        file.close()
        with replacing(Path("p/b")):
            assert len(hidden()) == 3
    del folder


def test_the_systems_folder_is_cleared_too(work, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(work))
    sound(".musicdb-0-0.tmp/copy.wav")
    with TemporaryFolder() as folder:
        assert [path.name for path in hidden()] == [folder.name]
    assert not hidden()
