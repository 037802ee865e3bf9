"""Real processes are killed, interrupted, starved of disk and run at once."""

import os
import random
import resource
import shutil
import signal
import sqlite3
import sys
import time
from contextlib import closing

import pytest

import musicdb
from builders import files, state, write
from processes import PROCESSES

PIECES = 150
COMMANDS = {
    "import": ["import", "c"],
    "edit": ["set", "", "Tempo= 1", "Mood= calm", "--yes"],
    "write": ["write"],
}


def child(folder, args, started, file_limit, wait):
    import musicdb.cli

    os.chdir(folder)
    sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    sys.stderr = open(f"errors-{os.getpid()}", "w", buffering=1)  # noqa: SIM115
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if file_limit:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
    if wait is not None:
        musicdb.store.database._WAIT_SECONDS = wait
    app = musicdb.cli.application()
    started.set()
    app(args)


def start(args, file_limit=None, wait=None):
    started = PROCESSES.Event()
    process = PROCESSES.Process(target=child, args=(os.getcwd(), args, started, file_limit, wait))
    process.start()
    assert started.wait(60)
    return process


def finish(process):
    process.join(120)
    with open(f"errors-{process.pid}") as errors:
        return process.exitcode, errors.read()


def now():
    with musicdb.open() as collection:
        assert collection._store.one("PRAGMA integrity_check") == "ok"
        return state(collection), files("c")


def prepare(command):
    """Leave things as they are before the command."""
    for name in os.listdir():
        if name.startswith("musicdb.sqlite"):
            os.remove(name)
    shutil.rmtree("c", ignore_errors=True)
    for number in range(PIECES):
        write(f"c/{number}.ann", f"Title= {number}\nTempo= {number + 2}\n")
    if command != "import":
        with musicdb.open() as collection:
            collection.import_files("c")
            if command == "write":
                collection.set("", "Tempo= 1")


def old_and_new(command):
    prepare(command)
    old = now()
    process, began = start(COMMANDS[command]), time.monotonic()
    assert finish(process)[0] == 0
    return old, now(), time.monotonic() - began


def assert_whole_and_resumable(command, old, new, cli):
    database, on_disk = now()
    assert database in (old[0], new[0])
    assert all(data in (old[1][name], new[1][name]) for name, data in on_disk.items())
    assert on_disk.keys() == old[1].keys()
    cli(*COMMANDS[command])
    assert now() == new
    return database == old[0]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT], ids=["kill", "ctrl-c"])
@pytest.mark.parametrize("command", COMMANDS)
def test_a_signal_at_any_moment(work, cli, command, how):
    old, new, seconds = old_and_new(command)
    rng, cut_short = random.Random(command), 0
    for share in (0.0, *(rng.uniform(low, low + 0.3) for low in (0.1, 0.4, 0.7))):
        prepare(command)
        process = start(COMMANDS[command])
        time.sleep(share * seconds)
        if process.is_alive():
            os.kill(process.pid, how)
        finish(process)
        cut_short += assert_whole_and_resumable(command, old, new, cli)
    assert cut_short


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk(work, cli, command):
    old, new, _ = old_and_new(command)
    prepare(command)
    musicdb.open().close()
    status, errors = finish(start(COMMANDS[command], file_limit=40_000))
    assert (status, errors.count("\n"), "disk" in errors) == (1, 1, True)
    assert assert_whole_and_resumable(command, old, new, cli)


def test_a_file_too_large_for_the_disk_stays_as_it_was(collection):
    text = "Key= major\n" + "# padding\n" * 60_000
    path = write("c/a.ann", text)
    collection.import_files("c")
    collection.set("", "Key= minor")
    collection.close()
    status, errors = finish(start(["write"], file_limit=500_000))
    assert (status, "a.ann: File too large" in errors) == (1, True)
    assert (path.read_text(), os.listdir("c")) == (text, ["a.ann"])


def test_two_writers_on_a_new_database_both_succeed(work):
    prepare("import")
    write("d/other.ann", "Title= other")
    processes = [start(["import", folder]) for folder in "cd"]
    assert [finish(process) for process in processes] == [(0, ""), (0, "")]
    assert len(now()[0][0]) == PIECES + 1


def test_a_writer_gets_one_line_while_readers_go_on(cases, cli):
    with closing(sqlite3.connect(cases.path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        other.execute("DELETE FROM fields")
        status, errors = finish(start(COMMANDS["edit"], wait=0.1))
        assert (status, errors.count("\n"), "another musicdb is writing" in errors) == (1, 1, True)
        assert len(cli.ids("has Tempo")) == 5


def test_a_read_only_database_can_be_queried(cases, cli, monkeypatch):
    cases.close()
    cases.path.chmod(0o444)
    if os.geteuid() == 0:  # whom permissions do not bind
        monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    before = files(".")
    assert cli.ids("duration(DrumsOn) > 60") == ["jazz/01", "jazz/03"]
    assert "read-only" in cli(*COMMANDS["edit"], status=1).stderr
    assert files(".") == before


def killed_child(folder, command, turns):
    """Dies after so many files were replaced, with the next one's temporary file on disk."""
    os.chdir(folder)
    replace, done = os.replace, []

    def dying(source, target):
        if len(done) > turns:
            os.kill(os.getpid(), signal.SIGKILL)
        done.append(replace(source, target))

    os.replace = dying
    getattr(musicdb.open(), command)()


@pytest.mark.parametrize("command", ["write", "undo", "redo"])
@pytest.mark.parametrize("turns", [-1, 0, 2])
def test_the_next_command_reverses_a_killed_one(collection, cli, command, turns):
    for number in range(4):
        write(f"c/{number}.ann", "Tempo= 2\n")
    write("c/t.csv", "id,Key\n00,minor\n")
    collection.import_files("c")
    collection.set("", "Tempo= 1")
    for earlier in ["write", "undo", "redo"][: ["write", "undo", "redo"].index(command)]:
        getattr(collection, earlier)()
    old, names = now(), sorted(os.listdir("c"))
    process = PROCESSES.Process(target=killed_child, args=(os.getcwd(), command, turns))
    process.start()
    process.join(60)
    assert process.exitcode == -signal.SIGKILL
    assert (files("c") != old[1]) == (turns > 0)
    cli("import", "c")
    assert (now(), sorted(os.listdir("c"))) == (old, names)
    assert not [name for name in os.listdir() if name.endswith(("-intent", ".tmp"))]


def test_file_changes_that_were_committed_are_not_reversed(collection, monkeypatch):
    path = write("c/a.ann", "Tempo= 2\n")
    collection.import_files("c")
    collection.set("", "Tempo= 1")
    monkeypatch.setattr(collection._store, "_finish_file_changes", lambda: None)
    collection.write()
    assert os.path.exists("musicdb.sqlite-intent")
    musicdb.open().close()
    assert (path.read_text(), os.path.exists("musicdb.sqlite-intent")) == ("Tempo= 1\n", False)
