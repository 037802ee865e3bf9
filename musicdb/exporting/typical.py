"""Choose an excerpt for the pieces that have no ``Representative``."""

from __future__ import annotations

import math
from pathlib import Path

from musicdb.annotations.field import Field
from musicdb.errors import AudioError, Problem, UsageError
from musicdb.features.typical import typical_spans
from musicdb.query.excerpts import excerpts
from musicdb.query.select import Selection
from musicdb.workers.parallel import Progress, Workers

MODEL = "auto"


def choose_excerpts(
    selection: Selection,
    seconds: float,
    *,
    cache: Path | None,
    jobs: Workers,
    progress: Progress | None,
) -> tuple[dict[str, Field], list[Problem]]:
    """A ``Representative`` for each piece that needs one, by id."""
    if not 1 <= seconds < math.inf:
        raise UsageError("an excerpt that is chosen from the audio lasts a second or more")
    lacking = {p.id: p.audio for p, spans in excerpts(selection, None, ()) if p.audio and not spans}
    results = typical_spans([*lacking.values()], seconds, cache=cache, jobs=jobs, progress=progress)
    chosen, problems = {}, []
    for name, result in zip(lacking, results, strict=True):
        if isinstance(result, AudioError):
            problems.append(Problem(name, str(result)))
        else:
            start, end, confidence = (round(float(figure), 3) for figure in result)
            chosen[name] = Field("Representative", "sample", start, end, confidence=confidence)
    return chosen, problems
