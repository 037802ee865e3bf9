"""An evaluation's figures as text, for the terminal and for pages alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import cast

from musicdb.annotations.numbers import format_duration
from musicdb.experiments.results import Comparison, Evaluation, PairedTest
from musicdb.experiments.tables import measure_name, p_text
from musicdb.reports.worst import worst_pieces

_NAMES = {
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "f1": "F1",
    "f1_after_5s": "  after 5 s",
    "f1_no_offset": "  without offsets",
    "precision": "Precision",
    "recall": "Recall",
    "auc": "Area under ROC",
    "auc_within_genres": "  within genres",
    "auc_genre_alone": "  by genre alone",
    "average_precision": "Average precision",
    "eer": "Equal error rate",
    "accuracy2": "  or a multiple",
    "weighted": "Weighted score",
    "majmin": "Major and minor",
    "root": "Root",
    "sevenths": "Sevenths",
    "boundary_f1": "Boundary F1, 0.5 s",
    "boundary_f1_3s": "Boundary F1, 3 s",
    "pairwise_f1": "Pairwise F1",
    "overall_accuracy": "Overall accuracy",
    "raw_pitch_accuracy": "Raw pitch",
    "raw_chroma_accuracy": "Raw chroma",
    "voicing_recall": "Voicing recall",
    "voicing_false_alarm": "  false alarms",
    "r2": "R²",
    "ceiling": "  raters' ceiling",
    "mae": "MAE",
    "rmse": "RMSE",
    "pearson": "Pearson",
    "spearman": "Spearman",
    "ccc": "Concordance",
}
_NO_INTERVAL = "too few artists for an interval"
_WORST = 5
MOST_CLASSES = 60
"""Of more, only the worst classes and the commonest confusions are listed."""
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
            if scores.get(f"pooled_{key}") is not None:
                how = "weighted by duration" if "root" in scores else "pooled"
                remarks.append(f"{how} {cell(scores[f'pooled_{key}'])}")
            if key == "ceiling":
                remarks.append(f"the reliability of a mean of {result.scores['raters']:.3g} raters")
            rows.append((_NAMES[key], cell(scores[key]), "; ".join(filter(None, remarks))))
    rows += [(name, cell(own), "") for name, own in result.scores.get("metrics", {}).items()]
    if result.leak:
        mixed = cast(float, result.leak[result.headline])
        gain = f"{mixed - result.score:+.3f} from the leak"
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
    if result.number_records and "seconds" in result.scores:
        text += f", over {format_duration(result.scores['seconds'])} of curves"
    if unscored := result.scores.get("unscored"):
        text += f", with {unscored:,} more that cannot be scored"
    if missing := result.scores.get("missing"):
        return f"{text}, and {missing:,} more with no prediction"
    return f"{text}, in {len(result.folds):,} rounds" if result.folds[1:] else text


def breakdowns(result: Evaluation, *, with_worst: bool = True) -> list[Table]:
    """The scores by class, node, genre, training size and excerpt length, and the worst pieces."""
    tables = []
    for title, rows in (
        ("class", result.scores.get("per_class")),
        ("node", result.scores.get("by_node")),
        ("genre", result.scores.get("by_genre")),
    ):
        if rows:
            columns = list(next(iter(rows.values())))
            if title == "class" and len(rows) > MOST_CLASSES:
                title, lowest = (
                    "worst classes",
                    sorted(rows.items(), key=lambda row: row[1].get("f1") or 0),
                )
                rows = dict(lowest[: 4 * _WORST])
            body = [[name, *(cell(row.get(c)) for c in columns)] for name, row in rows.items()]
            tables.append(([title, *(column.replace("_", " ") for column in columns)], body))
    if "confusion" in result.scores and not has_matrix(result):
        counts = Counter(
            (r["truth"], r["predicted"])
            for r in result.class_records
            if r["truth"] != r["predicted"]
        )
        body = [[*names, str(count)] for names, count in counts.most_common(4 * _WORST)]
        tables += [(["confused class", "taken for", "pieces"], body)] if body else []
    if result.learning_curve:
        body = [
            [str(p["size"]), f"{p['artists']:.0f}", cell(p["score"]), interval_text(p["interval"])]
            for p in result.learning_curve
        ]
        tables.append(
            (["training pieces", "artists", measure_name(result.headline), "95% interval"], body)
        )
    has_figures = result.figure_records or result.number_records
    if with_worst and has_figures and (worst := worst_pieces(result)[:_WORST]):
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


def all_warnings(comparison: Comparison) -> list[str]:
    return comparison.warnings + _each_once(comparison, lambda result: result.warnings)


def pretraining_notes(comparison: Comparison) -> list[str]:
    """What a shipped network had learned from, for the runs that rest on one."""

    def note(result: Evaluation) -> list[str]:
        names = " and ".join(", ".join(result.pretrained_on).rsplit(", ", 1))
        learned = f"The built-in network has learned from parts of {names}."
        return [f"{learned} A score on that music is too high."] if names else []

    return _each_once(comparison, note)


def _each_once(comparison: Comparison, texts_of: Callable[[Evaluation], list[str]]) -> list[str]:
    """A text that is not of every run names those that it is of."""
    runs: dict[str, list[str]] = {}
    for result in comparison.evaluations:
        for text in dict.fromkeys(texts_of(result)):
            runs.setdefault(text, []).append(str(result.run))
    return [
        text if len(own) == len(comparison.evaluations) else f"run {', '.join(own)}: " + text
        for text, own in runs.items()
    ]


def has_matrix(result: Evaluation) -> bool:
    """Whether it has a confusion matrix that is small enough to show."""
    return "confusion" in result.scores and len(result.scores["classes"]) <= MOST_CLASSES


def differences(tests: Sequence[PairedTest]) -> Table:
    """The target is named if there are several, and so is the corrected p."""
    rows = [
        {
            "target": test["target"],
            "first": test["first"],
            "second": test["second"],
            "difference": cell(test["difference"]),
            "95% interval": interval_text(test["interval"]),
            "p": p_text(test["p"]),
            "p (Holm)": p_text(test["p_holm"]),
        }
        for test in tests
    ]
    needless = {"target": len({test["target"] for test in tests}) < 2, "p (Holm)": not tests[1:]}
    header = [key for row in rows[:1] for key in row if not needless.get(key)]
    return header, [[row[key] for key in header] for row in rows]


def interval_text(ends: Sequence[float] | None, before: str = "") -> str:
    return f"{before}{ends[0]:.3f} to {ends[1]:.3f}" if ends else ""


def cell(value: object) -> str:
    return "-" if value is None else f"{value:.3f}" if isinstance(value, float) else str(value)
