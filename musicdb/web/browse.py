"""Routes for finding pieces, and taking them away."""

from __future__ import annotations

import io
import shutil
import tempfile
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from musicdb.annotations.syntax import quote
from musicdb.errors import MusicdbError
from musicdb.formats.spreadsheets.cells import write_rows
from musicdb.query.select import Selection, occurrences
from musicdb.query.statistics.labels import kind_in, untimed_labels
from musicdb.web.site import CurrentSite, Site, for_browser

router = APIRouter()
PAGE = 50
_FACETS = ("Genre", "Instruments", "Artist", "Drums", "Vocals", "Key", "Acoustic")
_MOST_FACETS, _MOST_EXCERPTS, _MOST_MATCHES = 8, 1000, 1000


@router.get("/info")
def info(site: CurrentSite) -> dict[str, Any]:
    with site.open() as collection:
        models = [m for m in collection.models() if m["task"] == "classes" and not m["vectors"]]
        used = collection.label_names()
        return {
            "name": site.database.name,
            "read_only": site.read_only,
            "database": site.identity,
            "annotator": site.annotator,
            "user": site.user,
            "team": bool(site.team),
            "hides": {"others": site.hide_others, "suggestions": site.hide_suggestions},
            "labels": used,
            "known": {label.name: [label.kind, label.parts] for label in collection.vocabulary()},
            "splits": collection.splits(),
            "models": [model["name"] for model in models],
        }


@router.get("/user")
def user(site: CurrentSite) -> dict[str, str]:
    """A page asks in order to learn whether the guard still lets it in."""
    return {"user": site.user}


@lru_cache(maxsize=16)
def ordered_ids(site: Site, version: object, q: str, sort: str) -> list[str]:
    """A whole result, kept so that turning a page or going to the next piece sorts nothing."""
    with site.open() as collection:
        return list(collection.query(q, sort=[sort] if sort else ()).ids())


@router.get("/pieces")
def pieces(
    site: CurrentSite, q: str = "", sort: str = "", page: Annotated[int, Query(ge=1)] = 1
) -> dict[str, Any]:
    """One page of a result; the last, if there are fewer."""
    ids = ordered_ids(site, site.version(), q, sort)
    page = min(page, max(1, -(-len(ids) // PAGE)))
    shown = ids[(page - 1) * PAGE : page * PAGE]
    with site.open() as collection:
        matches = collection.query(q)
        answer = {
            "count": len(ids),
            "size": PAGE,
            "page": page,
            "hints": for_browser(matches.hints),
        }
        if not shown:
            return answer | {"columns": [], "rows": []}
        found = collection.query(f"id in ({', '.join(map(quote, shown))})")
        usual = ["Artist", "Title", "Genre", sort.strip("-")]
        telling = [*matches.telling_labels(usual, 6), *found.telling_labels(usual)]
        columns = list(dict.fromkeys(telling))[:7]
        _, *table = collection.table(found, ["id", *columns])
        cells = {name: rest for name, *rest in table}
        times = occurrences(matches, shown)
        rows = {
            piece.id: {
                "id": piece.id,
                "audio": piece.audio is not None,
                "length": piece.length,
                "cells": cells[piece.id],
                "start": next((f.start for f in piece.fields("Representative")), None),
                "matches": [own._asdict() for own in times.get(piece.id, [])[:_MOST_MATCHES]],
                "match_count": len(times.get(piece.id, [])),
            }
            for piece in found.pieces(["Representative"])
        }
    return answer | {"columns": columns, "rows": [rows[name] for name in shown if name in rows]}


@router.get("/facets")
def facets(site: CurrentSite, q: str = "") -> dict[str, Any]:
    return _facets(site, site.version(), q)


@lru_cache(maxsize=64)
def _facets(site: Site, version: object, q: str) -> dict[str, Any]:
    with site.open() as collection:
        used = [name for name in collection.label_names() if not name.startswith("Predicted.")]
        others = (name for name in used if name not in {*_FACETS, "Title", "Album", "Genre2"})
        others = (name for name in others if _has_facet(collection.query(), name))
        labels = list(
            islice(chain((name for name in _FACETS if name in used), others), _MOST_FACETS)
        )
        found = {label: collection.facet(q, label) for label in labels}
    return {
        label: rows
        for label, rows in found.items()
        if rows and (label in _FACETS or rows[0]["pieces"] > 1)
    }


def _has_facet(pieces: Selection, label: str) -> bool:
    kind = kind_in(pieces, label)
    return not (kind.is_mark or kind.name == "number" or kind.time == "curve")


@router.get("/complete")
def complete(site: CurrentSite, label: str, start: str = "") -> list[str]:
    with site.open() as collection:
        return collection.complete(label, start)


@router.get("/table")
def table(site: CurrentSite, q: str = "", sort: str = "") -> Response:
    text = io.StringIO()
    with site.open() as collection:
        found = collection.query(q, sort=[sort] if sort else ())
        write_rows(text, collection.table(found, ["id", *untimed_labels(found)]))
    name = {"Content-Disposition": 'attachment; filename="pieces.csv"'}
    return Response(text.getvalue().encode("utf-8-sig"), headers=name, media_type="text/csv")


@router.get("/excerpts")
def excerpts(site: CurrentSite, q: str = "") -> FileResponse:
    """Each piece's Representative, else all of it, in a zip archive with a manifest."""
    folder = Path(tempfile.mkdtemp(dir=site.scratch.path))
    with site.open() as collection:
        if len(collection.query(q)) > _MOST_EXCERPTS:
            raise MusicdbError(f"for more than {_MOST_EXCERPTS:,} pieces, use `musicdb export`")
        during = "has Representative or not duration(Representative) > 0"
        report = collection.export(q, out=folder / "excerpts", during=during, audio_format="flac")
    if report.problems:
        (folder / "excerpts" / "problems.txt").write_text(
            "".join(f"{for_browser(str(p))}\n" for p in report.problems), "utf-8"
        )
    archive = shutil.make_archive(str(folder / "excerpts"), "zip", folder / "excerpts")
    return FileResponse(
        archive, filename="excerpts.zip", background=BackgroundTask(shutil.rmtree, folder)
    )
