"""Stored models: they load as they were, for good, or are refused with a reason."""

import io
import json
import pickle

import numpy as np
import pytest

from musicdb.catalogue.models import fit_model, make_model
from musicdb.catalogue.own import MODELS
from musicdb.catalogue.storage import dump_model, load_model
from musicdb.errors import MusicdbError

# Format 1, written out. Each model puts "low" at −1 and "high" at +1 on one standardised column.
FORMAT_1 = {
    "svm": {
        "vectors": [[1.0], [-1.0]],
        "counts": [1, 1],
        "coefficients": [[1.0, -1.0]],
        "intercepts": [0.0],
        "gamma": 0.25,
    },
    "logistic": {"coefficients": [[1.0], [-1.0]], "intercepts": [0.0, 0.0]},
    "knn": {"points": [[1.0], [-1.0]], "codes": [0, 1], "neighbours": 1},
}


def archive(kind="svm", arrays=None, **changes):
    steps = [
        ("standardise", {"limit": 5.0}, {"mean": [10.0], "gain": [0.5]}),
        (kind, {"seed": 0}, FORMAT_1.get(kind, {}) | {"sharpness": 1.0} | (arrays or {})),
    ]
    header = {
        "format": "musicdb-model",
        "version": 1,
        "classes": ["high", "low"],
        "steps": [
            {"kind": kind, "parameters": parameters, "columns": 1, "arrays": list(values)}
            for kind, parameters, values in steps
        ],
    } | changes
    entries = {
        f"{n}.{key}": value for n, step in enumerate(steps) for key, value in step[2].items()
    }
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **entries)
    return buffer.getvalue()


def trained(name, classes=3):
    X = np.random.default_rng(0).standard_normal((30, 4))
    y = np.array(["électro", "rock/pop", "jazz"], dtype=object)[np.arange(30) % classes]
    model = make_model(name, np.int64(1))
    fit_model(model, X, y, np.arange(30))
    return model, X


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", [n for n in MODELS if not MODELS[n].is_regressor])
def test_a_loaded_model_predicts_identically(name, classes):
    model, X = trained(name, classes)
    data = dump_model(model)
    loaded = load_model(data)
    assert np.array_equal(loaded.predict_proba(X + 0.3), model.predict_proba(X + 0.3))
    assert np.array_equal(loaded.predict(X), model.predict(X))
    assert dump_model(loaded) == data


@pytest.mark.parametrize(
    ("kind", "odds"),
    [("svm", np.exp(2 * (1 - np.exp(-1)))), ("logistic", np.exp(2)), ("knn", 1.02 / 0.02)],
)
def test_format_1_keeps_its_meaning(kind, odds):
    model = load_model(archive(kind))
    assert list(model.predict([[12.0], [8.0]])) == ["high", "low"]
    assert model.predict_proba([[12.0]])[0, 0] == pytest.approx(odds / (1 + odds))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (archive(version=2), "newer musicdb"),
        (archive("os:system"), "does not have"),
        (archive(format="other"), "damaged"),
        (archive(steps=[]), "damaged"),
        (archive(classes=["one"]), "damaged"),
        (archive(arrays={"vectors": [[1.0, 2.0]]}), "damaged"),
        (archive(arrays={"gamma": np.nan}), "damaged"),
        (archive(arrays={"gamma": np.array([{}], dtype=object)}), "damaged"),
        (pickle.dumps({}), "damaged"),
        (b"", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data_is_refused(data, message):
    with pytest.raises(MusicdbError, match=message):
        load_model(data)


def test_a_changed_byte_is_refused_or_harmless():
    model, X = trained("svm")
    data, refused = dump_model(model), 0
    for index in range(0, len(data), 11):
        try:
            loaded = load_model(data[:index] + bytes([data[index] ^ 0x55]) + data[index + 1 :])
        except MusicdbError:
            refused += 1
        else:
            assert np.array_equal(loaded.predict_proba(X), model.predict_proba(X))
    assert refused > len(data) / 22


def test_an_untrained_model_is_not_stored():
    with pytest.raises(MusicdbError, match="trained"):
        dump_model(make_model("svm", 0))
