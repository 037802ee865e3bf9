"""Take a trained model to another database. It is only JSON and arrays of numbers."""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field as Bounds

from musicdb import limits
from musicdb.bundles.archive import Archive
from musicdb.bundles.contents import BundledModel, Contents, damaged, from_json
from musicdb.bundles.runs import check_method
from musicdb.catalogue.storage import DAMAGE
from musicdb.errors import MusicdbError
from musicdb.formats.document import check_size
from musicdb.store.database import Store
from musicdb.store.experiments import models
from musicdb.store.experiments.splits import check_name


@dataclass(slots=True)
class _Details:
    """What ``predict`` acts on."""

    task: Literal["classes", "lists", "presence", "detection", "regression"]
    target: str
    query: str
    feature_versions: dict[str, int]
    pieces: list[str]
    columns: int = 0
    seconds: Annotated[float, Bounds(ge=0, allow_inf_nan=False)] = 0
    level: Annotated[int, Bounds(ge=1, le=1000)] | None = None
    seed: Annotated[int, Bounds(ge=0, lt=2**32)] = 0
    bandwidth: Annotated[int, Bounds(ge=1, le=10**7)] | None = None
    during: str | None = None
    recipe: str | None = None
    features: str | None = None
    model: str | None = None
    embedding: str | list[str] | None = None
    vectors: str | None = None
    vector_names: list[str] | None = None


def check_model(model: BundledModel, archive: Archive) -> None:
    """Refuse a model that would have a file opened, or holds anything but arrays."""
    where = f"the model {model.name[:80]}"
    try:
        check_name("model", model.name)
    except MusicdbError as error:
        raise damaged(str(error)) from None
    details = from_json(_Details, json.dumps(model.details), where)
    check_method(where, details.recipe, details.features, details.model)
    if "name" in model.details or (details.vectors and "columns" not in model.details):
        raise damaged(f"the details of {where} do not fit together")
    check_size(archive.size(model.member), limits.UNPACKED_BYTES, where)
    data = data_of(model, archive)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as arrays:
            check_size(sum(info.file_size for info in arrays.infolist()), limits.FILE_BYTES, where)
            for name in arrays.namelist():
                with arrays.open(name) as file:
                    np.lib.format.read_array(file, allow_pickle=False)
    except DAMAGE:
        raise damaged(f"{where} is not arrays of numbers") from None


def data_of(model: BundledModel, archive: Archive) -> bytes:
    return b"".join(archive.blocks(model.member))


def model_names(store: Store, contents: Contents, archive: Archive) -> dict[str, str]:
    """Each model's name here: its own, unless another model or another's predictions have that."""
    predicting = models.predicted_labels(store).keys()
    bundled = {own.model for piece in contents.pieces for own in piece.predictions}
    bundled |= {model.name for model in contents.models}
    names: dict[str, str] = {}

    def is_fit(name: str, model: BundledModel) -> bool:
        if not models.model_exists(store, name):
            return name not in predicting
        details, data = models.read_model(store, name)
        return details["target"] == model.details["target"] and data == data_of(model, archive)

    for model in contents.models:
        offered = _alternatives(model.name, {*bundled, *names.values()})
        names[model.name] = next(name for name in offered if is_fit(name, model))
    return names


def _alternatives(name: str, taken: Collection[str]) -> Iterator[str]:
    yield name
    yield from (other for n in count(2) if (other := f"{name[:90]}-{n}") not in taken)


def rename_predictions(contents: Contents, names: dict[str, str]) -> None:
    """Saved predictions, and the runs that scored them, follow their model to its name here."""
    for piece in contents.pieces:
        for predicted in piece.predictions:
            predicted.model = names.get(predicted.model, predicted.model)
    for run in contents.runs:
        settings: dict[str, Any] = run.result["settings"]
        if settings.get("scored") and settings.get("model") in names:
            settings["model"] = names[settings["model"]]
