"""sqlite-utils works on the store's connection, under its rules, and only where it is needed."""

import gzip
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import musicdb
from builders import FIXTURES, write
from musicdb.errors import StoreError, UsageError
from musicdb.store.database import Store
from musicdb.store.experiments import models
from musicdb.store.sqlite.blinding import Blinding


def test_short_commands_do_not_import_it(cases):
    """It imports numpy and pandas, which takes longer than these commands do."""
    cases.make_split("s", stratify=(), group=())
    commands = [
        ["query", "Genre=jazz and Split.s=train"],
        ["show", "jazz/02"],
        ["stats", "--by", "Genre"],
        ["labels"],
        ["set", "id=jazz/02", "Mood=calm"],
        ["status"],
        ["log"],
        ["undo"],
    ]
    script = f"""
import sys
from musicdb.cli import main
for sys.argv[1:] in {commands!r}:
    try:
        main()
    except SystemExit as end:
        assert not end.code, sys.argv
    assert "musicdb.store.database" in sys.modules
    assert not {{"sqlite_utils", "pandas"}} & set(sys.modules), sys.argv
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def schema_of(path):
    """All that bears on behaviour. The text of a CREATE TABLE differs in quotes and spaces."""
    with closing(sqlite3.connect(path)) as connection:

        def pragma(name, argument, first=0):
            return sorted(row[first:] for row in connection.execute(f"PRAGMA {name}({argument})"))

        return {
            name: (
                pragma("table_info", name),
                pragma("foreign_key_list", name, 2),
                pragma("index_list", name, 1),
                [word in sql for word in ("AUTOINCREMENT", "WITHOUT ROWID")],
            )
            if kind == "table"
            else (sql, pragma("index_xinfo", name))
            for kind, name, sql in connection.execute("SELECT type, name, sql FROM sqlite_master")
        }


@pytest.mark.parametrize("release", ["version-1", "version-3"])
def test_a_new_database_has_the_schema_of_a_migrated_one(work, release):
    write("old.db", gzip.decompress((FIXTURES / release / "musicdb.sqlite.gz").read_bytes()))
    for name in ("old.db", "new.db"):
        musicdb.open(name).close()
    assert schema_of("new.db") == schema_of("old.db")


@pytest.fixture
def store(work):
    with closing(Store(work / "musicdb.sqlite")) as opened:
        models.save_model(opened, "m", {"seed": 1}, b"first")
        yield opened


def test_its_writes_are_rolled_back_with_the_transaction(store):
    with pytest.raises(KeyError), store.transaction():
        store.table("models").delete_where()
        raise KeyError
    assert models.model_exists(store, "m")


def test_its_writes_are_journalled(store, collection):
    models.save_model(store, "m", {"seed": 2}, b"second")
    collection.undo()
    assert models.read_model(store, "m") == ({"seed": 1}, b"first")


def test_it_cannot_write_to_a_read_only_store(store):
    with closing(Store(store.path, read_only=True)) as reader:
        assert models.model_exists(reader, "m")
        with pytest.raises(StoreError, match="read-only"):
            models.drop_model(reader, "m")


def test_its_errors_are_explained(store):
    with pytest.raises(UsageError, match="not valid Unicode"):
        models.model_exists(store, "\udc80")
    with pytest.raises(StoreError, match="UNIQUE"), store.transaction():
        store.table("models").insert({"name": "m", "details": "{}", "data": b""})


def test_it_reads_nothing_that_is_hidden_from_an_annotator(store):
    store.blind(Blinding("Kim", others=False, predictions=True))
    assert models.list_models(store) == []


def test_it_follows_a_writer_without_write_permission(store, monkeypatch):
    store.close()
    with monkeypatch.context() as patch:
        patch.setattr("musicdb.store.sqlite.file.is_writable", lambda path: False)
        reader = Store(store.path)
    with closing(reader), closing(Store(store.path)) as owner:
        assert not models.model_exists(reader, "new")
        models.save_model(owner, "new", {}, b"")
        assert models.model_exists(reader, "new")
