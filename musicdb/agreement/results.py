"""What a comparison of annotators finds."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from musicdb.agreement.coefficients import Scale
from musicdb.annotations.annotators import is_nameless
from musicdb.interface.data_frames import frame_of

if TYPE_CHECKING:
    from pandas import DataFrame

Kind = Literal["classes", "tags", "ratings", "measure"]


@dataclass(frozen=True, slots=True)
class Pair:
    """Two annotators, on the ``pieces`` that both have annotated.

    ``figures`` has ``kappa``, or mir_eval's measures with the first annotator as the reference.
    """

    annotators: tuple[str, str]
    pieces: int
    figures: dict[str, float | None]

    def to_json(self) -> dict[str, Any]:
        return {"annotators": list(self.annotators), "pieces": self.pieces, **self.figures}


@dataclass(frozen=True, slots=True)
class Dispute:
    """A piece to discuss. ``values`` has each annotator's, unless the label is timed.

    ``distance`` is the mean over its pairs of annotators: the share of classes, tags or seconds
    on which they differ, the difference between their ratings, or 1 less their mean measure.
    """

    id: str
    distance: float
    values: dict[str, list[str]]

    @property
    def said(self) -> str:
        """The ``values`` in one line."""
        texts = {name: ", ".join(own) or "-" for name, own in self.values.items()}
        counts = Counter(text for name, text in texts.items() if is_nameless(name))
        named = (f"{name}: {text}" for name, text in texts.items() if not is_nameless(name))
        return " | ".join([*named, *(f"{n} rater(s): {text}" for text, n in counts.most_common())])

    def to_json(self) -> dict[str, Any]:
        return {"id": self.id, "distance": self.distance, "values": self.values}


@dataclass(slots=True)
class Agreement:
    """``pieces`` counts those compared. ``alpha`` is Krippendorff's, or None if undefined.

    ``nameless`` counts the opinions of raters who have no name. They are in no pair.
    """

    target: str
    kind: Kind
    by_second: bool = False
    pieces: int = 0
    pairs: list[Pair] = field(default_factory=list)
    alpha: float | None = None
    scale: Scale | None = None
    disputes: list[Dispute] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    nameless: int = 0

    @property
    def annotators(self) -> list[str]:
        return sorted({name for pair in self.pairs for name in pair.annotators}, key=str.casefold)

    @property
    def disagreements(self) -> list[str]:
        """The ids of the pieces on which the annotators differ, the worst first."""
        return [dispute.id for dispute in self.disputes]

    @property
    def main_figures(self) -> list[str]:
        """The keys of the pairs' figures that a table shows."""
        from musicdb.tasks.mirex import measure_for

        measure = measure_for(self.target) if self.kind == "measure" else None
        return [*(measure.keys if measure else self.pairs[0].figures if self.pairs else ())]

    @property
    def method(self) -> str:
        """How the annotators were compared, in words."""
        how = "by mir_eval's measures" if self.kind == "measure" else f"as {self.kind}"
        return f"{how}, second by second" if self.by_second else how

    def to_json(self) -> dict[str, Any]:
        """As plain data, for ``json.dumps``."""
        keys = "target kind by_second annotators nameless pieces alpha scale disagreements notes"
        return {key: getattr(self, key) for key in keys.split()} | {
            "pairs": [pair.to_json() for pair in self.pairs],
            "disputes": [dispute.to_json() for dispute in self.disputes],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Agreement:
        own = {f.name: stored[f.name] for f in fields(cls) if f.name in stored}
        own["disputes"] = [Dispute(**dispute) for dispute in stored["disputes"]]
        own["pairs"] = [
            Pair(tuple(pair.pop("annotators")), pair.pop("pieces"), pair)
            for pair in map(dict, stored["pairs"])
        ]
        return cls(**own)

    def to_pandas(self) -> DataFrame:
        """A row for each pair of annotators."""
        rows = (
            {"first": p.annotators[0], "second": p.annotators[1], "pieces": p.pieces, **p.figures}
            for p in self.pairs
        )
        return frame_of(rows, ["first", "second", "pieces"])
