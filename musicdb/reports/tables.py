"""An evaluation's figures as text, for the terminal and for pages alike."""

from __future__ import annotations

from collections.abc import Sequence

from musicdb.experiments.results import Evaluation
from musicdb.reports.worst import worst_pieces

_NAMES = {
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "f1": "F1",
    "precision": "Precision",
    "recall": "Recall",
    "auc": "Area under ROC",
    "auc_within_genres": "  within genres",
    "auc_genre_alone": "  by genre alone",
    "average_precision": "Average precision",
    "eer": "Equal error rate",
    "f1_after_5s": "  after 5 s",
    "accuracy2": "  or a multiple",
    "weighted": "Weighted score",
    "majmin": "Major and minor",
    "root": "Root",
    "sevenths": "Sevenths",
    "boundary_f1": "Boundary F1, 0.5 s",
    "boundary_f1_3s": "Boundary F1, 3 s",
    "pairwise_f1": "Pairwise F1",
}
_NO_INTERVAL = "too few artists for an interval"
_WORST = 5
_BASELINES = {"balanced_accuracy": ("chance", "chance"), "accuracy": ("largest class", "majority")}

Table = tuple[list[str], list[list[str]]]


def figures(result: Evaluation) -> list[tuple[str, str, str]]:
    """Each main score: its name, its value, and its baselines. The headline comes first."""
    rows, scores = [], dict(result.scores)
    for key in dict.fromkeys([result.headline, *_NAMES]):
        if scores.get(key) is not None:
            remarks = (
                [interval_text(result.interval, "95%: ") or _NO_INTERVAL]
                if key == result.headline
                else []
            )
            name, baseline = _BASELINES.get(key, ("", ""))
            remarks += [f"{name} {cell(scores[baseline])}"] if baseline in scores else []
            rows.append((_NAMES[key], cell(scores[key]), "; ".join(filter(None, remarks))))
    rows += [(name, cell(own), "") for name, own in result.scores.get("metrics", {}).items()]
    if result.leak:
        mixed = result.leak[result.headline]
        gain = f"{mixed - result.scores[result.headline]:+.3f} from the leak"
        draws = len(result.leak.get("draws", ()))
        remarks = [interval_text(result.leak["interval"], "95%: "), gain]
        if draws:
            remarks.append(f"mean of {draws} draws")
        rows.insert(1, ("  artists mixed", cell(mixed), "; ".join(filter(None, remarks))))
    return rows


def sizes(result: Evaluation) -> str:
    """What was scored, in words."""
    counts = [(result.scores.get(key), key[:-1]) for key in ("pieces", "artists")]
    text = " by ".join(
        f"{n:,} {noun}{'' if n == 1 else 's'}" for n, noun in counts if n is not None
    )
    if missing := result.scores.get("missing"):
        return f"{text}, and {missing:,} more with no prediction"
    return f"{text}, in {len(result.folds):,} rounds" if result.folds[1:] else text


def breakdowns(result: Evaluation, *, with_worst: bool = True) -> list[Table]:
    """The scores by class, node, genre and excerpt length, and mir_eval's of the worst pieces."""
    tables = []
    for title, rows in (
        ("class", result.scores.get("per_class")),
        ("node", result.scores.get("by_node")),
        ("genre", result.scores.get("by_genre")),
    ):
        if rows:
            columns = list(next(iter(rows.values())))
            body = [[name, *(cell(row.get(c)) for c in columns)] for name, row in rows.items()]
            tables.append(([title, *(column.replace("_", " ") for column in columns)], body))
    if with_worst and result.figure_records and (worst := worst_pieces(result)[:_WORST]):
        body = [[piece.id, *map(cell, piece.figures.values())] for piece in worst]
        tables.append((["worst pieces", *(k.replace("_", " ") for k in worst[0].figures)], body))
    if result.lengths:
        body = [
            [f"{row['seconds']:g}", cell(row[result.headline]), interval_text(row["interval"])]
            for row in result.lengths
        ]
        tables.append(
            (["excerpt seconds", result.headline.replace("_", " "), "95% interval"], body)
        )
    return tables


def interval_text(ends: Sequence[float] | None, before: str = "") -> str:
    return f"{before}{ends[0]:.3f} to {ends[1]:.3f}" if ends else ""


def cell(value: object) -> str:
    return "-" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)
