import inspect

import numpy as np
import pytest

import musicdb
from musicdb import Collection, UsageError

METHODS = [name for name, _ in inspect.getmembers(Collection, inspect.isfunction) if name[0] != "_"]


@pytest.mark.parametrize("name", METHODS)
def test_every_method_refuses_unknown_keywords_and_strange_values(collection, name):
    method = getattr(collection, name)
    with pytest.raises(UsageError, match="unexpected keyword argument 'colour'") as caught:
        method(colour=1)
    assert isinstance(caught.value, TypeError)
    parameters = inspect.signature(method).parameters.values()
    if strange := {p.name: object() for p in parameters}:
        with pytest.raises(UsageError, match="not <object"):
            method(**strange)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c: c.query(limt=3), "did you mean 'limit'"),
        (lambda c: c.query(None), "query is a text"),
        (lambda c: c.query(limit=2.5), "limit is a whole number"),
        (lambda c: c.query("", "id"), "by name"),
        (lambda c: c.query(sort=["id", 3]), "sort is a text or a list"),
        (lambda c: c.query(limit=True), "limit is a whole number"),
        (lambda c: c.set("", ["Mood= calm", 3]), "each a text or a Field"),
        (lambda c: c.import_split("s", {"train": 3}), "files is a dict or a list"),
        (lambda c: c.score(target=""), "cannot be empty"),
        (lambda c: c.undo(-1), "0 or more"),
        (lambda c: c.evaluate(target="Genre", seed=-1), "0 or more"),
        (lambda c: c.evaluate(), "needs target"),
        (lambda c: c.evaluate(target="Genre", folds="5"), "folds is a whole number"),
        (lambda c: c.export(out="o", overwrite="no"), "True or False"),
        (lambda c: c.export(out="o", window=float("nan")), "window is a number"),
        (lambda c: c.segments(during="", min_length=-1), "0 or more"),
        (lambda c: c.accept(min_confidence=80), "from 0 to 1"),
        (lambda c: c.remove("", confirm=True), "confirm is a function"),
        (lambda c: c.query().to_pandas("rows"), "'pieces' or 'fields'"),
        (lambda c: c.dataset(split="mian", part="train"), "no split 'mian'"),
        (lambda c: c.predict("cnn"), "no model 'cnn'"),
        (lambda c: musicdb.open(3), "path is a text or a path"),
        (lambda c: musicdb.parse_field(3), "text is a text"),
    ],
)
def test_the_message_names_the_argument(collection, call, cause):
    with pytest.raises(UsageError, match=cause):
        call(collection)


def test_numpy_values_and_any_iterable_will_do(cases):
    found = cases.query(sort=(label for label in ["-id"]), limit=np.int64(2), offset=1.0)
    assert [*found.ids()] == sorted(cases.query().ids(), reverse=True)[1:3]
    split = cases.make_split("s", test=np.float32(0.5), seed=np.int64(1), overwrite=np.True_)
    assert split.recipe["seed"] == 1
    sample = cases.sample("few", size=2.0, max_per={"Artist": np.float64(1)})
    assert repr(sample.recipe["max_per"]) == "{'Artist': 1}"
