import json
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import musicdb
from builders import FIXTURES, genre_collection
from musicdb.cli import app

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def work(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MUSICDB_DB", raising=False)
    monkeypatch.delenv("COLUMNS", raising=False)
    return tmp_path


@pytest.fixture
def collection(work):
    with musicdb.open(work / "musicdb.sqlite", jobs=1) as opened:
        yield opened


@pytest.fixture
def cases(collection):
    assert not collection.import_files(FIXTURES / "cases" / "collection").problems
    return collection


@pytest.fixture(scope="session")
def genre_folder(tmp_path_factory) -> Path:
    return genre_collection(tmp_path_factory.mktemp("genres"))


@pytest.fixture
def genres(collection, genre_folder):
    collection.import_files(genre_folder)
    return collection


class Cli:
    """Runs a command in this process, and checks its exit status."""

    def __call__(self, *args, status=0, **options):
        result = CliRunner().invoke(app, [*map(str, args)], catch_exceptions=False, **options)
        assert result.exit_code == status, result.output
        return result

    def json(self, *args, status=0):
        return json.loads(self(*args, "--format", "json", status=status).stdout)

    def ids(self, query=""):
        return self("query", query, "--format", "ids").stdout.splitlines()


@pytest.fixture
def cli(work):
    return Cli()
