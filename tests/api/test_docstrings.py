"""Every public function explains its parameters and its result, with an example that runs."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
from public_api import classes, entries, functions, parameters, sections

import musicdb
from builders import ROOT
from musicdb.demo import make_collection

FUNCTIONS = functions()
WITH_EXAMPLES = [name for name, function in FUNCTIONS.items() if "Examples" in sections(function)]
WITH_EXAMPLES.sort(key=lambda name: name == "Collection.clear_cache")  # the others use the cache


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_is_complete(name):
    function = FUNCTIONS[name]
    found, own = sections(function), parameters(function)
    assert found[""], "it has no summary"
    assert all(p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in own)
    explained = [n for names, _ in entries(found.get("Parameters", "")) for n in names.split(", ")]
    assert sorted(explained) == sorted(p.name for p in own)
    if own or name.startswith("Collection."):
        gives_result = inspect.signature(function).return_annotation != "None"
        assert bool(entries(found.get("Returns", ""))) is gives_result
        assert ">>>" in found.get("Examples", "")
    for error, _ in entries(found.get("Raises", "")):
        assert issubclass(getattr(musicdb, error), musicdb.MusicdbError)


def test_the_type_of_every_result_is_exported():
    returned = " ".join(inspect.signature(f).return_annotation for f in FUNCTIONS.values())
    general = {"Any", "DataFrame", "Iterator", "None", "Path", "Row", "SelectionText", "Span"}
    assert set(re.findall(r"\b[A-Z]\w+", returned)) - general <= set(musicdb.__all__)
    assert set(musicdb.__all__) <= set(dir(musicdb))
    assert all(owner.__module__.startswith("musicdb.") for owner in classes().values())
    assert not hasattr(musicdb, "Colour")


def test_a_short_query_loads_neither_results_nor_pydantic():
    script = """
import sys, musicdb
with musicdb.open(":memory:", jobs=1) as collection:
    list(collection.query("Genre=jazz", sort=["id"], limit=3).pieces(["Title"]))
sys.exit(" ".join({"pydantic", "musicdb.datasets.dataset"} & set(sys.modules)) or 0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder in which the examples run, as the first block of the reference leaves it."""
    folder = tmp_path_factory.mktemp("examples")
    make_collection(folder / "musicdb-demo", seed=0)
    page = (ROOT / "docs" / "api-reference.md").read_text("utf-8")
    names = {}
    with chdir(folder):
        exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
        names["collection"].close()
        shutil.copy("music.sqlite", "untouched.sqlite")
    return folder


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_runs(name, demo, monkeypatch):
    monkeypatch.chdir(demo)
    shutil.copy("untouched.sqlite", "music.sqlite")
    with musicdb.open("music.sqlite", jobs=1) as collection:
        names = {"musicdb": musicdb, "collection": collection, "Path": Path}
        names |= {n: getattr(musicdb, n) for n in ("Field", "parse_field", "render_field")}
        text = sections(FUNCTIONS[name])["Examples"]
        example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
        failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
