"""Routes for splits, runs, agreements, the review queue and GenreSpace."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from musicdb import Collection, Comparison, Evaluation, MusicdbError
from musicdb.annotations.fold import fold
from musicdb.annotations.syntax import quote
from musicdb.reports.tables import breakdowns, figures, has_matrix, pretraining_notes, sizes
from musicdb.reports.tables import cell as figure
from musicdb.reports.worst import worst_pieces
from musicdb.web.site import CurrentSite, for_browser

router = APIRouter()
_MOST_LISTED, _MOST_POINTS = 200, 5000


class Audit(BaseModel):
    q: str = ""
    target: str = "Genre"
    level: int | None = None


def _described(collection: Collection, rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The rows whose pieces are still there, each with its artist and title."""
    ids = ", ".join(quote(row["id"]) for row in rows)
    found = (
        collection.query(f"id in ({ids})").pieces(["Artist", "Title", "Representative"])
        if rows
        else ()
    )
    about = {
        piece.id: {
            "about": " – ".join(filter(None, map(piece.value, ("Artist", "Title")))),
            "audio": piece.audio is not None,
            "start": next((field.start for field in piece.fields("Representative")), None),
        }
        for piece in found
    }
    return [{**about[row["id"]], **row} for row in rows if row["id"] in about]


@router.get("/experiments")
def overview(site: CurrentSite) -> dict[str, Any]:
    with site.open() as collection:
        splits = [collection.split(name) for name in collection.splits()]
        listed = [
            {"name": s.name, "sizes": s.sizes, "parts": [*s.parts], "recipe": s.recipe}
            for s in splits
        ]
        return {"runs": collection.runs(), "splits": listed, "agreements": collection.agreements()}


@router.get("/run")
def run(site: CurrentSite, number: int) -> dict[str, Any]:
    with site.open() as collection:
        result = collection.run(number)
        doubts = collection.doubts(number) if result.task == "classes" else []
        worst = worst_pieces(result)
        rows = [
            {"id": piece.id, "cells": [*map(figure, piece.figures.values())]}
            for piece in worst[:_MOST_LISTED]
        ]
        columns = [key.replace("_", " ") for piece in worst[:1] for key in piece.figures]
        return {
            "sizes": sizes(result),
            "worst": {
                "count": len(worst),
                "columns": columns,
                "rows": _described(collection, rows),
            },
            "title": result.title,
            "settings": result.settings,
            "warnings": for_browser(result.warnings),
            "notes": pretraining_notes(Comparison([result], [])),
            "figures": figures(result),
            "tables": breakdowns(result, with_worst=False),
            "classes": result.scores.get("classes"),
            "confusion": result.scores.get("confusion")
            if has_matrix(result) and result.task == "classes"
            else None,
            "scatter": _scatter(collection, result),
            "split": _used_split(collection, number, result.settings.get("split")),
            "doubts": len(doubts),
            "first_doubt": doubts[0]["id"] if doubts else None,
        }


def _scatter(collection: Collection, result: Evaluation) -> dict[str, Any] | None:
    """Each test's annotated and predicted number. Of too many, an even sample is given."""
    tests = [(r["id"], r["truth"], r["predicted"]) for r in result.number_records]
    tests += [
        (r["id"], r["tempi"][0], r["tempi"][1]) for r in result.figure_records if "tempi" in r
    ]
    if not tests:
        return None
    shown = tests[:: -(-len(tests) // _MOST_POINTS)]
    present = {row["id"]: row for row in _described(collection, [{"id": t[0]} for t in shown])}
    return {
        "count": len(tests),
        "means": any("curve" in record for record in result.number_records),
        "points": [
            present.get(name, {"id": name, "gone": True}) | {"truth": truth, "predicted": predicted}
            for name, truth, predicted in shown
        ],
    }


def _used_split(collection: Collection, number: int, name: str | None) -> dict[str, Any] | None:
    """The rounds as the run stored them, and what has become of the split of that name."""
    if name is None:
        return None
    rounds = collection.rounds(number)
    today = "dropped"
    if fold(name) in map(fold, collection.splits()):
        repeats = collection.split(name).repeats
        fits = all(any(_fits(own, parts) for parts in repeats) for own in rounds.values())
        today = "stored" if fits else "changed"
    listed = [
        {"name": title}
        | {side: {"count": len(ids), "ids": ids[:_MOST_LISTED]} for side, ids in sides.items()}
        for title, sides in rounds.items()
    ]
    return {"name": name, "today": today, "rounds": listed}


def _fits(sides: Mapping[str, list[str]], parts: Mapping[str, Sequence[str]]) -> bool:
    """Whether a round can have come from these parts."""
    for tested, ids in parts.items():
        if tested != "train" and set(sides["test"]) <= set(ids):
            rest = (piece for part, own in parts.items() if part != tested for piece in own)
            return set(sides["train"]) <= set(parts.get("train", rest))
    return False


@router.get("/agreement")
def agreement(site: CurrentSite, number: int) -> dict[str, Any]:
    with site.open() as collection:
        result = collection.agreement(number)
        pairs = sorted(result.pairs, key=lambda pair: -pair.pieces)[:_MOST_LISTED]
        columns = ["distance", "values"] if any(d.values for d in result.disputes) else ["distance"]
        rows = [
            {"id": d.id, "cells": [figure(float(d.distance)), d.said][: len(columns)]}
            for d in result.disputes[:_MOST_LISTED]
        ]
        keys = result.main_figures
        alpha = [("Krippendorff's alpha", figure(result.alpha), result.scale)]
        return {
            "method": result.method,
            "warnings": for_browser(result.notes),
            "figures": [
                *(alpha if result.scale else ()),
                ("Annotators", f"{len(result.annotators) + result.nameless:,}", ""),
                ("Pieces", f"{result.pieces:,}", ""),
            ],
            "pairs": [
                [
                    "annotators",
                    "pieces",
                    *(key.replace("_", " ") for key in keys),
                ],
                [
                    [
                        ", ".join(p.annotators),
                        f"{p.pieces:,}",
                        *(figure(p.figures.get(key)) for key in keys),
                    ]
                    for p in pairs
                ],
            ],
            "worst": {
                "count": len(result.disputes),
                "columns": columns,
                "rows": _described(collection, rows),
            },
        }


def cell_confidences(result: Evaluation, truth: str, predicted: str) -> dict[str, float | None]:
    """The pieces in one cell of a confusion matrix, the surest first."""
    found = {
        record["id"]: record["probabilities"].get(predicted)
        for record in result.class_records
        if (record["truth"], record["predicted"]) == (truth, predicted)
    }
    return dict(sorted(found.items(), key=lambda pair: -(pair[1] or 0)))


@router.get("/cell")
def cell(site: CurrentSite, number: int, truth: str, predicted: str) -> list[dict[str, Any]]:
    with site.open() as collection:
        found = cell_confidences(collection.run(number), truth, predicted)
        rows = [{"id": name, "confidence": confidence} for name, confidence in found.items()]
        return _described(collection, rows[:_MOST_LISTED])


@router.post("/audit")
def audit(site: CurrentSite, asked: Audit) -> dict[str, Any]:
    with site.open() as collection:
        return {"run": collection.evaluate(asked.q, target=asked.target, level=asked.level).run}


@router.get("/space")
def space(site: CurrentSite, q: str = "", by: str = "Genre", level: int = 1) -> dict[str, Any]:
    with site.open() as collection:
        if len(collection.query(q)) > _MOST_POINTS:
            raise MusicdbError(
                f"GenreSpace shows {_MOST_POINTS:,} pieces at most; narrow the query"
            )
        found = collection.space(q, by=by, level=level)
        points = _described(collection, found["points"])
        return found | {"points": points, "warnings": for_browser(found["warnings"])}
