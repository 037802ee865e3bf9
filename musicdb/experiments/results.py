"""What an evaluation gives."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

from musicdb.errors import Problem


@dataclass(slots=True)
class Evaluation:
    """``scores`` are pooled over the ``folds``, and ``predictions`` has each test's result.

    ``interval`` is the 95% interval of the score that ``headline`` names. ``leak`` has the scores
    on folds that ignore the artist, and ``lengths`` those on shorter excerpts, if asked for.
    ``run`` is the number under which it is stored.
    """

    task: str
    title: str
    settings: dict[str, Any]
    scores: dict[str, Any]
    headline: str
    interval: list[float] | None
    folds: list[dict[str, Any]]
    predictions: list[dict[str, Any]]
    versions: dict[str, Any]
    leak: dict[str, Any] | None = None
    lengths: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    run: int | None = None

    def to_json(self) -> dict[str, Any]:
        details = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "scores"}
        problems = [{f.name: getattr(p, f.name) for f in fields(p)} for p in self.problems]
        return {**self.scores, **details, "problems": problems}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Evaluation:
        own = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
        own["problems"] = [Problem(**problem) for problem in stored["problems"]]
        return cls(scores={key: v for key, v in stored.items() if key not in own}, **own)


@dataclass(frozen=True, slots=True)
class Comparison:
    """Several methods on the same folds. ``tests`` has each pair's ``difference`` and ``p``."""

    evaluations: list[Evaluation]
    tests: list[dict[str, Any]]

    def to_json(self) -> dict[str, Any]:
        return {"results": [result.to_json() for result in self.evaluations], "tests": self.tests}
