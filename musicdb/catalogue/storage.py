"""Store a fitted pipeline as plain arrays and JSON, never as a pickle.

The bytes are a NumPy ``.npz`` archive. Its entry ``header`` is UTF-8 JSON, and ``N.name`` is the
array ``name`` of step ``N``. Each step's class documents its arrays and predicts from them alone.
"""

from __future__ import annotations

import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from musicdb.catalogue import MODELS
from musicdb.catalogue.models import TRANSFORMS, takes_streams
from musicdb.errors import MusicdbError

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator
    from sklearn.pipeline import Pipeline

FORMAT_VERSION = 1
_FORMAT = "musicdb-model"

# What zipfile, NumPy and the steps raise on damaged bytes or on arrays that do not fit together.
DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def dump_model(pipeline: Pipeline) -> bytes:
    """Return a fitted pipeline from ``make_model`` as bytes. Equal models give equal bytes."""
    steps = []
    entries: dict[str, Any] = {}
    for index, (kind, step) in enumerate(pipeline.steps):
        if kind not in _steps() or _steps()[kind]() is not type(step):
            raise MusicdbError(f"{type(step).__name__} is not a step that musicdb can store")
        if not hasattr(step, "arrays_"):
            raise MusicdbError("a model must be trained before it is stored")
        steps.append(
            {
                "kind": kind,
                "parameters": step.get_params(),
                "columns": step.n_features_in_,
                "arrays": list(step.arrays_),
            }
        )
        entries |= {f"{index}.{name}": array for name, array in step.arrays_.items()}
    kind, last = pipeline.steps[-1]
    is_regressor = MODELS[kind].is_regressor
    header = {
        "format": _FORMAT,
        "version": FORMAT_VERSION,
        **({"target": last.target_} if is_regressor else {"classes": last.classes_.tolist()}),
        "steps": steps,
    }
    text = json.dumps(header, default=lambda scalar: scalar.item())
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.frombuffer(text.encode(), np.uint8), **entries)
    return buffer.getvalue()


def load_model(data: bytes) -> Pipeline:
    """Return the pipeline that ``dump_model`` stored. No code in ``data`` is run.

    Raises ``MusicdbError`` if the data is damaged or comes from a newer musicdb.
    """
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            pipeline = _restore(json.loads(archive["header"].tobytes()), archive)
        _check(pipeline)
    except DAMAGE as error:
        raise MusicdbError("the stored model is damaged, or is not a musicdb model") from error
    return pipeline


def _steps() -> dict[str, Callable[[], type[BaseEstimator]]]:
    return TRANSFORMS | {name: row.load for name, row in MODELS.items()}


def _restore(header: dict[str, Any], archive: Any) -> Pipeline:
    from sklearn.pipeline import Pipeline

    if header["format"] != _FORMAT:
        raise ValueError("another format")
    if header["version"] > FORMAT_VERSION:
        raise MusicdbError(
            f"the model was stored by a newer musicdb (format {header['version']}; this one reads"
            f" up to {FORMAT_VERSION}): upgrade musicdb"
        )
    steps = []
    for index, entry in enumerate(header["steps"]):
        load = _steps().get(entry["kind"])
        if load is None:
            raise MusicdbError(
                f"the stored model needs {entry['kind']!r}, which this musicdb does not have:"
                " it may come from a plug-in or a newer version"
            )
        step = load()(**entry["parameters"])
        step.n_features_in_ = entry["columns"]
        step.arrays_ = {name: archive[f"{index}.{name}"] for name in entry["arrays"]}
        if not all(np.isfinite(array).all() for array in step.arrays_.values()):
            raise ValueError("values that are not finite")
        steps.append((entry["kind"], step))
    kind, last = steps[-1]
    if MODELS[kind].is_regressor:
        target = header["target"]
        last.target_ = {"unit": str(target["unit"]), "over_time": bool(target["over_time"])}
    else:
        last.classes_ = np.array(header["classes"])
    return Pipeline(steps)


def _check(pipeline: Pipeline) -> None:
    """Predict once, so that arrays that do not fit together fail here and not later."""
    with np.errstate(all="ignore"):
        if takes_streams(pipeline):
            widths = pipeline[-1].arrays_["widths"]
            blank: Any = [tuple(np.zeros((2, width), np.float32) for width in widths)]
        else:
            blank = np.zeros((1, pipeline.n_features_in_))
        if MODELS[pipeline.steps[-1][0]].is_regressor:
            answer, shape = pipeline.predict(blank), ()
        else:
            answer, shape = pipeline.predict_proba(blank), pipeline.classes_.shape
    if answer.shape != (1, *shape) or not np.isfinite(answer).all():
        raise ValueError("the arrays do not fit together")
