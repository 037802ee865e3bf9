"""Whether the parts of a bundle fit together. All of it is checked before anything is stored."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

from musicdb import limits
from musicdb.annotations.fold import fold
from musicdb.annotations.taxonomy import Taxonomy
from musicdb.annotations.vocabulary import read_labels
from musicdb.bundles.agreements import check_agreement
from musicdb.bundles.archive import Archive
from musicdb.bundles.contents import BundledSplit, Contents, damaged, from_json
from musicdb.bundles.models import check_model
from musicdb.bundles.runs import check_run
from musicdb.errors import FormatError, MusicdbError
from musicdb.formats.document import check_size
from musicdb.store.definitions import VOCABULARY
from musicdb.store.experiments.splits import check_name


@dataclass(slots=True)
class _Listed:
    files: list[str]
    warnings: list[str] = field(default_factory=list)
    stratify: list[str] = field(default_factory=list)
    group: list[str] = field(default_factory=list)
    level: int | None = None


@dataclass(slots=True)
class _Drawn:
    query: str
    stratify: list[str]
    group: list[str]
    seed: int
    max_per: dict[str, int] = field(default_factory=dict)
    level: int | None = None
    warnings: list[str] = field(default_factory=list)


def check_contents(contents: Contents, archive: Archive) -> None:
    ids = {piece.id for piece in contents.pieces}
    if len(ids) < len(contents.pieces):
        raise damaged("an id occurs twice")
    if len({fold(split.name) for split in contents.splits}) < len(contents.splits):
        raise damaged("two splits have one name")

    def require(names: Iterable[str], where: str) -> None:
        if unknown := set(names) - ids:
            raise damaged(f"{where} names {min(unknown)[:80]!r}, which is none of its pieces")

    for split in contents.splits:
        _check_split(split)
        require((i for parts in split.repeats for own in parts.values() for i in own), split.name)
    for run in contents.runs:
        check_run(run)
        require(run.ids.union(*(turn.groups for turn in run.rounds)), f"run {run.number}")
        if run.vectors is not None and run.vectors >= len(contents.vectors):
            raise damaged(f"it lacks the vectors of run {run.number}")
    if len({model.name for model in contents.models}) < len(contents.models):
        raise damaged("two models have one name")
    for model in contents.models:
        check_model(model, archive)
        if model.vectors is not None and model.vectors >= len(contents.vectors):
            raise damaged(f"it lacks the vectors of the model {model.name}")
    for agreement in contents.agreements:
        check_agreement(agreement)
    require((name for pair in contents.duplicates for name in (pair.id, pair.other)), "a duplicate")
    for vectors in contents.vectors:
        require(vectors.ids, "a file of vectors")
        check_size(size := archive.size(vectors.member), limits.FILE_BYTES, "a file of vectors")
        if size != 4 * len(vectors.ids) * len(vectors.names):
            raise damaged("a file of vectors has the wrong size")
    if len({vectors.member for vectors in contents.vectors}) < len(contents.vectors):
        raise damaged("a file of vectors is listed twice")
    if any(piece.member and not piece.recording for piece in contents.pieces):
        raise damaged("an audio file has no checksums")
    for definition in contents.definitions:
        try:
            (read_labels if definition.name == VOCABULARY else Taxonomy)(definition.text)
        except FormatError as error:
            raise damaged(f"{definition.name}: {error}") from None


def _check_split(split: BundledSplit) -> None:
    try:
        check_name("split", split.name)
    except MusicdbError as error:
        raise damaged(str(error)) from None
    kind = _Listed if "files" in split.recipe else _Drawn
    from_json(kind, json.dumps(split.recipe), f"the split {split.name}")
    if not all(parts and all(parts.values()) for parts in split.repeats):
        raise damaged(f"the split {split.name} has an empty part")
