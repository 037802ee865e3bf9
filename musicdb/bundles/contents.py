"""What a bundle holds, as it is written in JSON. Reading checks every value against these types."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, ConfigDict, FailFast, TypeAdapter, ValidationError
from pydantic import Field as Bounds

from musicdb import limits
from musicdb.annotations.field import Field
from musicdb.errors import FormatError
from musicdb.importing.names import tidy_id
from musicdb.store.experiments.splits import Parts
from musicdb.store.imports.bundled import Recording

FORMAT = 1
T = TypeVar("T")

_LABEL = re.compile(r"[^=#\s][^=#]*")
_BREAK = re.compile(r"[\0\r\n]")
_OUTLINE = re.compile(r"(?:[A-Za-z0-9+/]{192})?")


def _checked_id(name: str) -> str:
    if not name or tidy_id(name) != name:
        raise ValueError("an id is one line of text")
    return name


def _checked_field(f: Field) -> Field:
    terms = [term for part in f.quoted_parts or () for term in part]
    line = "".join([f.label, f.value, f.comment or "", f.annotator or "", *terms])
    if not _LABEL.fullmatch(f.label) or _BREAK.search(line) or len(line) > limits.LINE_CHARACTERS:
        raise ValueError("a field is one line that starts with a label")
    start, end = f.span or (0, 0)
    if not -limits.SECONDS <= start <= end <= limits.SECONDS or (f.end and f.start is None):
        raise ValueError("its times are no interval")
    if f.origin is not None or f.line is not None or f.opinion is not None or f.copies:
        raise ValueError("a field of a bundle names no file")
    return f


def _checked_recording(recording: Recording) -> Recording:
    if not 0 <= recording.duration <= limits.SECONDS:
        raise ValueError("its duration is no time")
    if not _OUTLINE.fullmatch(recording.outline or ""):
        raise ValueError("its outline is damaged")
    return recording


Many = Annotated[list[T], FailFast()]
Id = Annotated[str, Bounds(max_length=limits.LINE_CHARACTERS), AfterValidator(_checked_id)]
Fields = Many[Annotated[Field, AfterValidator(_checked_field)]]
Count = Annotated[int, Bounds(ge=0, lt=2**31)]
Time = Annotated[str, Bounds(pattern=r"^\d{4}-\d\d-\d\dT[\d:+-]{8,20}$")]
_CONFIG = ConfigDict(strict=True, allow_inf_nan=False)


@dataclass(slots=True)
class Predicted:
    """What one model says of one label of a piece."""

    model: Id
    fields: Fields
    probabilities: dict[str, float] | None = None


@dataclass(slots=True)
class BundledPiece:
    """``member`` is its audio in the archive, if that is there."""

    id: Id
    annotations: Fields = field(default_factory=list)
    predictions: Many[Predicted] = field(default_factory=list)
    recording: Annotated[Recording, AfterValidator(_checked_recording)] | None = None
    member: str | None = None


@dataclass(slots=True)
class BundledSplit:
    """``sizes`` are those of the whole split, of which the bundle may hold a part."""

    name: str
    recipe: dict[str, Any]
    repeats: Annotated[list[Parts], Bounds(min_length=1)]
    sizes: dict[str, Count]


@dataclass(slots=True)
class BundledRound:
    name: str
    train: Many[str]
    test: Many[str]
    groups: dict[str, Count] = field(default_factory=dict)
    checksums: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(slots=True)
class BundledVectors:
    """``member`` holds a row of little-endian float32 for each id."""

    member: str
    ids: Many[str]
    names: Many[str]


@dataclass(slots=True)
class BundledRun:
    """``vectors`` is a place in the bundle's list of them."""

    number: Annotated[Count, Bounds(ge=1)]
    time: Time
    result: dict[str, Any]
    rounds: Annotated[list[BundledRound], Bounds(min_length=1)]
    vectors: Count | None = None

    @property
    def ids(self) -> set[str]:
        return {name for turn in self.rounds for name in (*turn.train, *turn.test)}


@dataclass(slots=True)
class BundledModel:
    """``member`` holds its arrays, and ``vectors`` is a place in the bundle's list of them."""

    name: str
    details: dict[str, Any]
    member: str
    vectors: Count | None = None


@dataclass(slots=True)
class BundledAgreement:
    time: Time
    question: dict[str, Any]
    result: dict[str, Any]


@dataclass(slots=True)
class Duplicate:
    id: str
    other: str
    offset: float | None
    overlap: float | None
    similarity: float | None


@dataclass(slots=True)
class Definition:
    name: Literal["vocabulary", "genre", "instrument"]
    text: str
    replaces: bool


@dataclass(slots=True)
class Contents:
    __pydantic_config__ = _CONFIG

    pieces: Many[BundledPiece]
    splits: Many[BundledSplit] = field(default_factory=list)
    runs: Many[BundledRun] = field(default_factory=list)
    vectors: Many[BundledVectors] = field(default_factory=list)
    duplicates: Many[Duplicate] = field(default_factory=list)
    definitions: Many[Definition] = field(default_factory=list)
    models: Many[BundledModel] = field(default_factory=list)
    agreements: Many[BundledAgreement] = field(default_factory=list)

    def methods(self) -> Iterator[tuple[BundledRun | BundledModel, str, dict[str, Any]]]:
        """Each run and model, with what a message calls it and the settings that name its files."""
        yield from ((run, f"run {run.number}", run.result["settings"]) for run in self.runs)
        yield from ((model, f"the model {model.name}", model.details) for model in self.models)


@dataclass(slots=True)
class Manifest:
    """``members`` has the SHA-256 of every other file in the archive."""

    __pydantic_config__ = _CONFIG

    format: int
    musicdb: str = ""
    members: dict[str, str] = field(default_factory=dict)


def to_json(value: Contents | Manifest) -> bytes:
    plain = TypeAdapter(type(value)).dump_python(value, exclude_defaults=True)
    return json.dumps(plain, separators=(",", ":")).encode()


def from_json(kind: type[T], data: bytes | str, where: str) -> T:
    try:
        return TypeAdapter(kind).validate_json(data, strict=True)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(str(step)[:40] for step in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        raise damaged(f"{where}{place and ' at '}{place}: {cause[:1].lower()}{cause[1:]}") from None


def damaged(cause: str) -> FormatError:
    return FormatError(f"the bundle is damaged ({cause}), so nothing of it was imported")
