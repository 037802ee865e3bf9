import json
import os
import shutil
from functools import cache
from pathlib import Path

import joblib
import pytest
import typer.testing
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import musicdb
from builders import FIXTURES, genre_collection
from musicdb.cli import application
from processes import serve
from quick_tier import QUICK_FILES

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
# Building the command line takes longer than most of its commands do.
typer.testing._get_command = cache(typer.testing._get_command)


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Run a few tests of every package.")


def pytest_configure():
    """The workers fill the cores already, so idle BLAS threads would only spin in their way."""
    for library in ("OMP", "OPENBLAS"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def pytest_ignore_collect(collection_path, config):
    if config.getoption("--quick") and collection_path.match("test_*.py"):
        return collection_path.relative_to(Path(__file__).parent).as_posix() not in QUICK_FILES
    return None


def pytest_xdist_auto_num_workers():
    """One more than there are cores, since tests of browsers and processes often wait."""
    return joblib.cpu_count() + 1


@pytest.fixture
def work(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MUSICDB_DB", raising=False)
    monkeypatch.delenv("MUSICDB_ANNOTATOR", raising=False)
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
        result = CliRunner().invoke(
            application(), [*map(str, args)], catch_exceptions=False, **options
        )
        assert result.exit_code == status, result.output
        return result

    def json(self, *args, status=0):
        return json.loads(self(*args, "--format", "json", status=status).stdout)

    def ids(self, query=""):
        return self("query", query, "--format", "ids").stdout.splitlines()


@pytest.fixture
def cli(work):
    return Cli()


@pytest.fixture
def serving(work):
    """Starts real servers on free loopback ports, and gives the links that they print."""
    processes = []

    def start(args, links=1):
        process, printed = serve(args, links)
        processes.append(process)
        return printed

    yield start
    for process in processes:
        process.terminate()  # it takes 0.2 s to stop, and multiprocessing joins it later


@pytest.fixture
def server(serving):
    """Starts a server, and gives its address."""
    return lambda *args: serving(args or ["serve"])[0]


@pytest.fixture
def team(serving):
    """Starts a server for some annotators, and gives its bare address and the link of each."""

    def start(*names, hiding=False):
        args = ["serve", "--team", ",".join(names), *["--hide-others"] * hiding]
        overview, *links = serving(args, 1 + len(names))
        return overview.partition("?")[0], *links

    return start


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    # The headless shell has no windows to manage, and loads a page in about half the time.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    flags = [
        "--autoplay-policy=no-user-gesture-required",
        "--disable-quic",
        "--disable-gpu-compositing",
        "--disable-site-isolation-trials",
        "--enable-features=NetworkServiceInProcess2",
        # Chromium would draw an address bar for each tab, at a processor second each.
        "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,"
        "InitialWebUI,WebUIReloadButton,SpareRendererForSitePerProcess,"
        "BackForwardCache,RenderDocument,"
        "HttpsUpgrades,MediaRouter,OptimizationHints,PaintHolding,Translate",  # as Playwright does
        "--enable-unsafe-swiftshader",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def page(browser):
    """A tab that fails the test on a script error, or on a request that leaves this machine."""
    context = browser.new_context(viewport={"width": 1280, "height": 860})
    context.set_default_timeout(60_000)
    faults = []
    context.on("weberror", lambda error: faults.append(error.error))
    local = ("http://127.0.0.1:", "blob:", "data:")
    context.on("request", lambda asked: asked.url.startswith(local) or faults.append(asked.url))
    yield context.new_page()
    context.close()
    assert faults == []
