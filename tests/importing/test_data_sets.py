"""Public data sets import right as they are laid out, with no option."""

import pytest

import musicdb
from builders import seen, write
from data_sets import SETS, build


@pytest.fixture(params=SETS)
def counts(request, work):
    names, files, counts = SETS[request.param]
    build("set", names, files)
    return counts


def test_a_data_set_as_downloaded(collection, counts):
    report = collection.import_files("set")
    assert report.problems == []
    assert {query: len(collection.query(query)) for query in counts} == counts
    pieces = seen(collection)
    again = collection.import_files("set")
    assert (again.added, again.updated, again.problems) == (0, 0, [])

    write("guessed.toml", report.to_layout())
    with musicdb.open("colleague.sqlite") as colleague:
        assert colleague.import_files("set", layout="guessed.toml", guess=False).problems == []
        assert seen(colleague) == pieces
