"""The quick ways to read fields give what the plain ones give."""

import json

import pandas
import pytest

from builders import write
from musicdb.query.outputs.frames import field_frame


def test_columns_equal_the_loaded_fields(cases):
    cases.add("id=jazz/01", "Mood= calm @ 1 - 2 # soft {annotator: Kim; confidence: 0.5}")
    cases.unset("id=jazz/02", "Tempo")
    for selection in (cases.query(), cases.query("Genre=jazz", sort="-id"), cases.query("id=x")):
        loaded = field_frame(cases._store, selection, None)
        pandas.testing.assert_frame_equal(selection.to_pandas("fields"), loaded)


@pytest.mark.parametrize("values", [[1.0, 2.0, None], ["a", "b, c", " a "], [1, "a", 2.5]])
def test_plain_observations_equal_those_read_one_by_one(collection, monkeypatch, values):
    data = [
        {"time": 0.1 * n + 1 / 3, "duration": 0.2 * (n % 2), "value": value, "confidence": 0.5}
        for n, value in enumerate(values)
    ]
    annotations = [{"namespace": "segment_open", "data": data}]
    for name in ("quick", "plain"):
        write(f"{name}/{name}.jams", json.dumps({"annotations": annotations, "file_metadata": {}}))
        collection.import_files(name)
        monkeypatch.setattr("musicdb.formats.jams.reading._plain_fields", lambda *_: [])
    plain, quick = (
        [(f.value, f.span, f.confidence) for f in p.annotations] for p in collection.query()
    )
    assert plain == quick and len(plain) == 3
