"""Plots, drawn with matplotlib on no screen."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from musicdb.errors import UsageError
from musicdb.experiments.results import Evaluation
from musicdb.experiments.tables import measure_name
from musicdb.filesystem.writing import make_folder, replacing
from musicdb.tasks.results import ClassRecord

ENDINGS = (".png", ".svg", ".pdf")
_MOST_CURVES, _MOST_DOTS = 10, 3000
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "musicdb"}


def new_axes(width: float = 5.2, height: float = 4.2) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(text: str, most: int = 40) -> str:
    """Users' text, short enough for a plot, and not read as mathematics or as a hidden label."""
    short = text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    return short.replace("$", r"\$").lstrip("_")


def _chance(record: ClassRecord, name: str) -> float:
    """A prediction with no confidence ranks as a sure one."""
    return (record["probabilities"] or {record["predicted"]: 1.0}).get(name, 0.0)


def main_plot(results: Sequence[Evaluation]) -> Figure | None:
    if any(result.learning_curve for result in results):
        return learning_curves(results)
    return overview(results) if results[1:] else scatter(results[0]) or roc(results[0])


def overview(results: Sequence[Evaluation]) -> Figure:
    """Each run's score with its interval."""
    rows = [{"score": result.score, "interval": result.interval} for result in results]
    return intervals(_names(results), rows, "score", _measure(results))


def _names(results: Sequence[Evaluation]) -> list[str]:
    """Each method's title, or its target where the methods are alike, or both."""
    titles, targets = [r.title for r in results], [r.settings["target"] for r in results]
    if len({*targets}) == 1:
        return titles
    return targets if len({*titles}) == 1 else [*map("{}: {}".format, targets, titles)]


def _measure(results: Sequence[Evaluation]) -> str:
    return " or ".join(dict.fromkeys(measure_name(result.headline) for result in results))


def scatter(evaluation: Evaluation) -> Figure | None:
    """Predicted against annotated numbers. Of curves, each step is a point."""
    if not (records := evaluation.number_records):
        return None
    truth, predicted = (
        np.hstack([record.get("curve", record)[side] for record in records])
        for side in ("truth", "predicted")
    )
    figure, axes = new_axes(4.6, 4.4)
    ends = [min(truth.min(), predicted.min()), max(truth.max(), predicted.max())]
    axes.plot(ends, ends, color="0.7", linestyle=":")
    is_dense = len(truth) > _MOST_DOTS
    axes.scatter(
        truth,
        predicted,
        3 if is_dense else 14,
        alpha=0.2 if is_dense else 0.55,
        linewidth=0,
        rasterized=is_dense,
    )
    name = plain(evaluation.settings["target"])
    axes.set(xlabel=f"annotated {name}", ylabel=f"predicted {name}")
    axes.set_title(f"{measure_name(evaluation.headline)} {evaluation.score:.3f}", fontsize="medium")
    return figure


def learning_curves(results: Sequence[Evaluation]) -> Figure:
    """The score against the number of training pieces, up to all of them."""
    figure, axes = new_axes(5.6, 4.4)
    ticks = set()
    for result, name in zip(results, _names(results), strict=True):
        points = [(p["pieces"], p["score"], p["interval"]) for p in result.learning_curve]
        if points:
            every = float(np.mean([fold["train"] for fold in result.folds]))
            ticks |= {p["size"] for p in result.learning_curve if p["size"] < 0.9 * every} | {
                round(every)
            }
            points.append((every, result.score, result.interval))
            sizes, scores, ends = zip(*sorted(points, key=lambda point: point[0]), strict=True)
            [line] = axes.plot(sizes, scores, "o-", label=plain(name, 60))
            if all(ends):
                axes.fill_between(
                    sizes, *np.array(ends).T, color=line.get_color(), alpha=0.12, linewidth=0
                )
    if chance := results[0].scores.get("chance"):
        axes.axhline(chance, color="0.7", linestyle=":", label="chance")
    axes.set(xscale="log", xlabel="training pieces", ylabel=_measure(results))
    axes.set_xticks(sorted(ticks), [*map(str, sorted(ticks))])
    axes.minorticks_off()
    figure.legend(loc="outside lower center", frameon=False, fontsize="small")
    return figure


def roc(evaluation: Evaluation) -> Figure | None:
    """A detector's curve, or each class or tag against the rest."""
    from sklearn.metrics import roc_auc_score, roc_curve

    from musicdb.tasks.scores.tagging import rankings

    if intervals := evaluation.detection_records:
        curves = {evaluation.settings["target"]: [(r["truth"], r["score"]) for r in intervals]}
    elif records := evaluation.class_records:
        curves = {
            name: [(r["truth"] == name, _chance(r, name)) for r in records]
            for name in _largest_classes(evaluation)
        }
    elif (tagged := evaluation.tag_records) and evaluation.scores.get("auc") is not None:
        ranked = rankings(tagged, _largest_classes(evaluation))
        curves = {name: [*zip(*ranking, strict=True)] for name, ranking in ranked}
    else:
        return None
    figure, axes = new_axes()
    axes.plot([0, 1], [0, 1], color="0.8", linestyle=":")
    for name, pairs in curves.items():
        truth, scores = np.array(pairs, float).T
        if 0 < truth.sum() < len(truth):
            label = f"{plain(name)} (AUC {roc_auc_score(truth, scores):.2f})"
            axes.plot(*roc_curve(truth, scores)[:2], label=label)
    if (eer := evaluation.scores.get("eer")) is not None:
        axes.plot(eer, 1 - eer, "o", color="black", label=f"equal error rate {eer:.2f}")
    axes.set(xlabel="false alarms", ylabel="found", xlim=(0, 1), ylim=(0, 1.01))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", frameon=False, fontsize="small")
    return figure


def _largest_classes(evaluation: Evaluation) -> list[str]:
    sizes = evaluation.scores["per_class"]
    return sorted(sizes, key=lambda name: -(sizes[name]["pieces"] or 0))[:_MOST_CURVES]


def intervals(
    names: Sequence[str], rows: Sequence[Mapping[str, Any]], score: str, title: str
) -> Figure:
    """Scores with their intervals, one above the other."""
    figure, axes = new_axes(height=1.0 + 0.35 * len(rows))
    for at, row in enumerate(rows):
        axes.plot(np.nan if row.get(score) is None else row[score], at, "o", color="C0")
        if row.get("interval"):
            axes.plot(row["interval"], [at, at], color="C0")
    axes.set_yticks(range(len(rows)), [*map(plain, names)])
    low, high = axes.get_xlim()  # R² may be negative, and an error has no upper bound
    axes.set(xlabel=title, xlim=(min(0, low), max(1.02, high)), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="x", color="0.92")
    return figure


def lengths(evaluation: Evaluation) -> Figure:
    """The score against the length of the test excerpts."""
    rows, score = sorted(evaluation.lengths, key=lambda row: row["seconds"]), evaluation.headline
    seconds = [row["seconds"] for row in rows]
    figure, axes = new_axes()
    axes.plot(seconds, np.array([row[score] for row in rows]), "o-")
    if all(row["interval"] for row in rows):
        low, high = np.array([row["interval"] for row in rows]).T
        axes.fill_between(seconds, low, high, alpha=0.15, linewidth=0)
    axes.axhline(evaluation.score, color="0.4", linestyle="--", label="whole excerpts")
    axes.axhline(evaluation.scores["chance"], color="0.7", linestyle=":", label="chance")
    axes.set(xscale="log", xlabel="excerpt seconds", ylabel=score.replace("_", " "), ylim=(0, 1.02))
    axes.set_xticks(seconds, [f"{length:g}" for length in seconds])
    axes.minorticks_off()
    axes.legend(loc="lower right", frameon=False, fontsize="small")
    return figure


def dendrogram(linkage: np.ndarray, names: Sequence[str]) -> Figure:
    from scipy.cluster import hierarchy

    figure, axes = new_axes(6.5, 1.0 + 0.24 * len(names))
    hierarchy.dendrogram(
        linkage, labels=[*map(plain, names)], orientation="right", ax=axes, leaf_font_size=9
    )
    axes.set_xlabel("distance")
    return figure


def as_url(figure: Figure) -> str:
    """A data URL for an image element, in which nothing can run."""
    return "data:image/svg+xml;base64," + base64.b64encode(_render(figure, "svg")).decode()


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise UsageError(f"a plot's file ends in {', '.join(ENDINGS)}")
    make_folder(path.parent)
    with replacing(path) as file:
        file.write(_render(figure, path.suffix.lower()[1:]))


def _render(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # of glyphs the font lacks
        figure.savefig(
            data, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None
        )
    return data.getvalue()
