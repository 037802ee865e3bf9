import json
import sqlite3
from contextlib import closing

import pytest

from builders import write
from musicdb import MusicdbError


def vectors(name, columns, header=True):
    values = {"energy": (0, 4), "swing": (4, 0), "noise": (9, 9)}
    rows = [[f"p{n}", *(values[c][n % 2] + n / 50 for c in columns)] for n in range(8)]
    lines = [["id", *columns]] * header + rows
    return write(name, "".join(",".join(map(str, line)) + "\n" for line in lines))


@pytest.fixture
def trained(collection):
    rows = "".join(f"p{n},Act {n},{['jazz', 'rock'][n % 2]}\n" for n in range(8))
    collection.import_files(write("t.csv", "id,Artist,Genre\n" + rows))
    collection.train("m", target="Genre", vectors=vectors("v.csv", ["energy", "swing"]))
    return collection


def predict(collection, file):
    result = collection.predict("m", vectors=file)
    assert [item.value for item in result.items] == ["jazz/blues", "rock/pop"] * 4
    return " ".join(result.warnings)


def test_columns_are_matched_by_name(trained):
    predict(trained, vectors("w.csv", ["swing", "energy"]))
    assert "left out 1 column" in predict(trained, vectors("w.csv", ["noise", "swing", "energy"]))
    with pytest.raises(MusicdbError, match="needs the column 'swing'"):
        trained.predict("m", vectors=vectors("w.csv", ["energy", "noise"]))
    with pytest.raises(MusicdbError, match="names two columns"):
        trained.predict("m", vectors=vectors("w.csv", ["swing", "energy", "swing"]))


def test_columns_without_names_go_by_their_order(trained):
    assert "by their order" in predict(trained, vectors("w.csv", ["energy", "swing"], header=False))


def test_a_model_that_was_stored_without_names_still_predicts(trained):
    with closing(sqlite3.connect(trained.path)) as connection, connection:
        details = json.loads(connection.execute("SELECT details FROM models").fetchone()[0])
        del details["vector_names"]
        connection.execute("UPDATE models SET details = ?", [json.dumps(details)])
    predict(trained, "v.csv")
