"""Take a stored run to another database, where its ids and files are others."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field as Bounds

from musicdb.annotations.syntax import quote
from musicdb.bundles.contents import BundledRound, BundledRun, damaged, from_json
from musicdb.errors import MusicdbError
from musicdb.experiments.results import Evaluation
from musicdb.query.select import Selection
from musicdb.reports import tables
from musicdb.store.database import Store
from musicdb.store.experiments.runs import StoredRound, add_run, runs_at, summary_of

_NAMES_A_FILE = re.compile(r"[:,]\s*file\s*=", re.IGNORECASE)


@dataclass(slots=True)
class _Settings:
    """What ``runs repeat`` acts on."""

    query: str
    target: str
    level: Annotated[int, Bounds(ge=1, le=1000)] | None
    group: list[str] = field(default_factory=list)
    lengths: list[Annotated[float, Bounds(allow_inf_nan=False)]] = field(default_factory=list)
    train_sizes: list[Annotated[int, Bounds(ge=2)]] = field(default_factory=list)
    leak_report: bool = False
    scored: bool = False
    seed: Annotated[int, Bounds(ge=0, lt=2**32)] = 0
    folds: int | None = None
    bandwidth: Annotated[int, Bounds(ge=1, le=10**7)] | None = None
    during: str | None = None
    split: str | None = None
    folds_by: str | None = None
    train: str | None = None
    test: str | None = None
    recipe: str | None = None
    features: str | None = None
    model: str | None = None
    embedding: str | list[str] | None = None
    vectors: str | None = None
    vector_names: list[str] | None = None


@dataclass(slots=True)
class _Record:
    id: str


@dataclass(slots=True)
class _Result:
    """What every task's result has."""

    task: str
    title: str
    headline: str
    pieces: int
    settings: _Settings
    interval: tuple[float, float] | None
    predictions: list[_Record]
    warnings: list[str]
    pretrained_on: list[str] = field(default_factory=list)


def pack_run(time: str, result: dict[str, Any], rounds: list[StoredRound]) -> BundledRun:
    run = BundledRun(result.pop("run"), time, result, [BundledRound(**round_) for round_ in rounds])
    used = run.ids
    for round_ in run.rounds:
        round_.groups = {name: group for name, group in round_.groups.items() if name in used}
        round_.checksums = {
            kind: {name: own for name, own in sums.items() if name in used}
            for kind, sums in round_.checksums.items()
        }
    versions = result["versions"]
    if "features" in versions:  # an embedding's name ends with its path
        versions["features"] = {
            k.partition(",file=")[0]: v for k, v in versions["features"].items()
        }
    return run


def check_method(where: str, *choices: str | None) -> None:
    if any(_NAMES_A_FILE.search(text or "") for text in choices):
        raise damaged(f"the method of {where} names a file")


def check_run(run: BundledRun) -> None:
    """Refuse a run that could not be shown, or that would have a file opened."""
    where = f"run {run.number}"
    settings = from_json(_Result, json.dumps(run.result), where).settings
    model = None if settings.scored else settings.model
    check_method(where, settings.recipe, settings.features, model)
    try:
        result = Evaluation.from_json(run.result)
        float(summary_of(run.result)["score"] or 0)
        tables.figures(result), tables.breakdowns(result), tables.sizes(result)
        [(fold["name"], fold[result.headline]) for fold in result.folds]
        if "confusion" in result.scores:
            rows = zip(result.scores["classes"], result.scores["confusion"], strict=True)
            [name + "".join(map("{:d}".format, row)) for name, row in rows]
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise damaged(f"the figures of {where} are incomplete") from None


class RunImport:
    """Adds a bundle's runs. ``names`` has each piece's id here, by its id in the bundle."""

    def __init__(self, store: Store, names: Mapping[str, str]) -> None:
        self._store, self._names = store, names
        self._met: set[int] = set()

    def find(self, run: BundledRun) -> int | None:
        """The number of the run, if it is here already."""
        ours = _without_query(summary_of(run.result)), self._tested(self._rounds(run))
        for number, summary, rounds in runs_at(self._store, run.time):
            theirs = _without_query(summary), self._tested(rounds)
            if ours == theirs and number not in self._met:
                self._met.add(number)
                return number
        return None

    def add(self, run: BundledRun, splits: Mapping[str, str]) -> int:
        """It keeps its number if no run has had it. ``splits`` has the splits' names here."""
        settings = dict(run.result["settings"])
        settings["split"] = splits.get(settings.get("split") or "", settings.get("split"))
        ids = {self._names[name] for name in run.ids}
        if not self._selects(settings["query"], ids):
            settings["query"] = f"id in ({', '.join(map(quote, sorted(ids)))})"
        records = [r | {"id": self._names.get(r["id"], r["id"])} for r in run.result["predictions"]]
        result = run.result | {"settings": settings, "predictions": records}
        wanted = run.number if run.number > self._store.highest_id("runs") else None
        number = add_run(self._store, run.time, result, self._rounds(run), wanted)
        self._met.add(number)
        return number

    def _selects(self, query: str, ids: set[str]) -> bool:
        """A query may name ids or splits that are called otherwise here, or were dropped."""
        try:
            return ids <= set(Selection(self._store, query).ids())
        except MusicdbError:
            return False

    def _rounds(self, run: BundledRun) -> list[StoredRound]:
        names, rounds = self._names, []
        for round_ in run.rounds:
            train, test = ([names[name] for name in side] for side in (round_.train, round_.test))
            rounds.append(StoredRound(name=round_.name, train=train, test=test))
            if round_.groups:
                rounds[-1]["groups"] = {names[name]: group for name, group in round_.groups.items()}
            if round_.checksums:
                rounds[-1]["checksums"] = {
                    kind: {names[name]: own for name, own in sums.items() if name in names}
                    for kind, sums in round_.checksums.items()
                }
        return rounds

    @staticmethod
    def _tested(rounds: list[StoredRound]) -> list[list[str]]:
        return [round_["test"] for round_ in rounds]


def _without_query(summary: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in summary.items() if key != "query"}
