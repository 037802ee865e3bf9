"""Comparing with a bundle or another database."""

import gzip
import shutil

import pytest

from builders import FIXTURES, files, write


@pytest.fixture(params=["paper.zip", "old.sqlite"])
def earlier(request, cli):
    write("m/t.csv", "id,Genre,Key\na,rock,C major\nb,jazz,\nc,pop,\n")
    cli("import", "m")
    cli("sample", "all", "--size", 3)
    cli("bundle", "--out", "paper.zip")
    shutil.copy("musicdb.sqlite", "old.sqlite")
    assert cli("diff", request.param).stdout == f"Nothing differs from {request.param}.\n"
    cli("set", "id=a", "Genre= blues")
    cli("remove", "id=b", "--yes")
    cli("import", write("d.ann", "Genre= folk\n"))
    cli("taxonomy", "extend", "genre", write("g.txt", "chiptune"))
    return request.param


def test_pieces_fields_splits_and_definitions(cli, earlier):
    assert cli.json("diff", earlier) == {
        "added": ["d"],
        "removed": ["b"],
        "changed": [{"id": "a", "before": ["Genre= rock"], "after": ["Genre= blues"]}],
        "splits": {"all": "changed"},
        "definitions": ["genre taxonomy"],
    }
    lines = ["added d", "removed b", "changed a", "  - Genre= rock", "  + Genre= blues"]
    assert cli("diff", earlier).stdout.splitlines()[:5] == lines


def test_a_query_counts_on_either_side(cli, earlier):
    found = cli.json("diff", earlier, "Genre==rock")
    assert (found["added"], found["removed"], len(found["changed"])) == ([], [], 1)
    cli("split", "drop", "all")
    assert cli.json("diff", earlier, "Split.all=sample")["removed"] == ["b"]
    cli("diff", earlier, "(Genre=rock", status=2)


def test_nothing_differs_from_a_bundle_just_made(cases):
    cases.import_files(FIXTURES / "foreign" / "two.jams")
    cases.bundle(out="paper.zip")
    assert not any(cases.diff("paper.zip").to_json().values())


@pytest.mark.parametrize("version", [1, 3])
def test_an_older_database_is_left_as_it_is(collection, version):
    packed = FIXTURES / f"version-{version}" / "musicdb.sqlite.gz"
    write("old/musicdb.sqlite", gzip.decompress(packed.read_bytes()))
    before = files("old")
    assert collection.diff("old/musicdb.sqlite").removed
    assert files("old") == before


@pytest.mark.parametrize(
    ("name", "cause"),
    [("none.zip", "no such file"), ("x.zip", "no zip file"), ("x.txt", "not a musicdb database")],
)
def test_other_files_are_refused(cli, collection, name, cause):
    write("x.zip", "text")
    write("x.txt", "text")
    assert cause in cli("diff", name, status=1).stderr
