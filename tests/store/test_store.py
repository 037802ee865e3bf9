import os
import re
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

import musicdb
from builders import ROOT, sound, write
from musicdb import MusicdbError
from musicdb.store.database import VERSION
from musicdb.store.sqlite.schema import migrations


def run_sql(path, sql):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def assert_refused_untouched(work, message):
    before = {file.name: file.read_bytes() for file in work.iterdir()}
    with pytest.raises(MusicdbError, match=message):
        musicdb.open(work / "x.db")
    assert {file.name: file.read_bytes() for file in work.iterdir()} == before


def test_a_newer_database_is_refused_untouched(work):
    musicdb.open("x.db").close()
    run_sql("x.db", f"PRAGMA user_version = {VERSION + 1}")
    assert_refused_untouched(work, "newer musicdb")


@pytest.mark.parametrize("mode", ["wal", "delete"])
def test_another_programs_database_is_refused_untouched(work, mode):
    run_sql("x.db", f"PRAGMA journal_mode = {mode}")
    run_sql("x.db", "CREATE TABLE pieces (id)")
    assert_refused_untouched(work, "not a musicdb database")


@pytest.mark.parametrize("text", ["x", "months of notes\n" * 100])
def test_another_file_is_refused_untouched(work, text):
    write("x.db", text)
    assert_refused_untouched(work, "not a musicdb database")


def test_a_damaged_database_gets_a_message(cases, cli):
    cases.close()
    data = cases.path.read_bytes()
    cases.path.write_bytes(data[:5000] + b"\xff" * (len(data) - 5000))
    assert "damaged" in cli("query", status=1).stderr


def test_reading_makes_no_database(cli, work):
    assert "musicdb import" in cli("query", status=1).stderr
    assert not list(work.iterdir())


def test_an_older_database_is_migrated_or_left_whole(cases, monkeypatch):
    cases.close()
    monkeypatch.setattr("musicdb.store.database.VERSION", VERSION + 1)
    monkeypatch.setattr(migrations, "_migrations", list(migrations._migrations))
    statements = ["ALTER TABLE pieces ADD COLUMN extra", "not SQL"]

    @migrations()
    def later(db):
        for statement in statements:
            db.execute(statement)

    with pytest.raises(MusicdbError):
        musicdb.open(cases.path)
    assert run_sql(cases.path, "PRAGMA user_version") == [(VERSION,)]
    statements.pop()
    with musicdb.open(cases.path) as upgraded:
        assert len(upgraded.query("Genre=jazz")) == 2
    assert run_sql(cases.path, "SELECT count(*), max(extra) FROM pieces") == [(6, None)]


def test_plain_sql_can_read_it(cases):
    sql = "SELECT value FROM annotations WHERE piece = 'jazz/02' AND label = 'Tempo' ORDER BY start"
    assert run_sql(cases.path, sql) == [("60",), ("120",)]
    assert run_sql(cases.path, "PRAGMA foreign_key_check") == []


def test_every_table_and_column_is_documented(collection):
    page = (ROOT / "docs" / "schema.md").read_text("utf-8")
    sql = """SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c
        WHERE t.type = 'table' AND t.name NOT GLOB '*sqlite_*' AND c.name != 'id'"""
    for table, column in run_sql(collection.path, sql):
        row = re.search(rf"^\| `{table}` .*", page, re.MULTILINE)
        assert row and f"`{column}`" in row[0], (table, column)


@pytest.mark.parametrize("together", [True, False])
def test_a_moved_database_finds_its_audio(work, together):
    sound("a/music/x.wav")
    with musicdb.open("a/m.db") as collection:
        collection.import_files("a/music")
    if together:
        os.rename("a", "b")
    else:
        os.makedirs("b/music")
        shutil.move("a/m.db", "b/m.db")
    with musicdb.open("b/m.db") as collection:
        assert collection.piece("x").audio == work / ("b" if together else "a") / "music/x.wav"


def test_a_moved_database_keeps_its_own_files_beside_a_namesake(work):
    sound("m/x.wav")
    sound("other/m/x.wav", seed=1)
    with musicdb.open() as collection:
        collection.import_files("m")
    os.rename("musicdb.sqlite", "other/musicdb.sqlite")
    with musicdb.open("other/musicdb.sqlite") as collection:
        assert collection.piece("x").audio == work / "m/x.wav"


def test_a_copied_project_keeps_to_its_copies(work):
    write("a/m/x.ann", "Genre= rock")
    with musicdb.open("a/m.db") as collection:
        collection.import_files("a/m")
    shutil.copytree("a", "b")
    write("b/m/x.ann", "Genre= jazz")
    with musicdb.open("b/m.db") as collection:
        assert collection.import_files("b/m").updated == 1


@pytest.mark.parametrize(
    ("system", "mode"), [("nfs4", "delete"), ("fuse.sshfs", "delete"), ("xfs", "wal")]
)
def test_a_network_file_system_gets_a_rollback_journal(work, monkeypatch, system, mode):
    musicdb.open("copied.db").close()
    mounts = [("/", "ext4"), (str(work), "autofs"), (str(work), system), (f"{work}x", "nfs")]
    listed = [SimpleNamespace(mountpoint=at, fstype=kind, opts="rw") for at, kind in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: listed)
    for name in ("new.db", "copied.db"):
        with musicdb.open(name) as collection:
            collection.import_files(write("a.ann", "Genre= rock"))
        assert run_sql(name, "PRAGMA journal_mode") == [(mode,)]


def test_an_old_sqlite_is_named(cli, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 26, 0))
    assert "is too old; musicdb needs 3.32" in cli("query", status=1).stderr


def test_a_reader_without_write_permission_follows_the_owner(work, monkeypatch):
    def owner_imports(numbers):
        write("t.csv", "id,Title\n" + "".join(f"{n},Song {n}\n" for n in numbers))
        with musicdb.open() as owner:
            owner.import_files("t.csv")

    owner_imports(range(1200))
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
        reader = musicdb.open()
    ids = reader.query().ids()
    assert next(ids) == "0"
    owner_imports(range(5, 3000))
    with pytest.raises(MusicdbError, match="changed while it was being read"):
        list(ids)
    assert (len(reader.log()), len(reader.query("Title=Song 2999"))) == (2, 1)
    reader.close()


def test_version_2_gets_the_table_of_agreements(cases):
    path, ids = cases.path, [*cases.query().ids()]
    cases.close()
    run_sql(path, "DROP TABLE agreements")
    run_sql(path, "DELETE FROM _sqlite_migrations WHERE name = 'version_3'")
    run_sql(path, "PRAGMA user_version = 2")
    with musicdb.open(path) as collection:
        assert collection.agreements() == []
        assert [*collection.query().ids()] == ids
