"""Draw the table of ``stats``: as bars, as a histogram or as a heat map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from musicdb.errors import MusicdbError, UsageError
from musicdb.messages import hinted, option
from musicdb.query.hints import warn
from musicdb.query.statistics.stats import Stats, Tally, column_named
from musicdb.query.syntax.nodes import ARROW
from musicdb.reports.plots import new_axes, plain

_MOST_BARS, _MOST_CELLS, _MOST_PANELS = 60, 30, 4
_NONE = "(none)"


def draw(stats: Stats, sort: Sequence[str]) -> Figure:
    if not stats.by:
        raise UsageError(hinted("a plot needs groups", "give " + option("by")))
    if not stats.groups:
        raise MusicdbError("there is no group, so there is nothing to plot")
    columns = _columns(stats, sort)
    if stats.ngram and stats.ngram[1] == 2 and len(stats.by) == 1:
        name = stats.by[0]
        cells = [(group.values[name] or "").partition(ARROW)[::2] for group in stats.groups]
        return _heat_map(stats, cells, (f"{name}: from", "to"), columns[0])
    if len(stats.by) == 2:
        rows, others = ([g.values[name] or _NONE for g in stats.groups] for name in stats.by)
        return _heat_map(stats, [*zip(rows, others, strict=True)], stats.by, columns[0])
    if stats.bins and len(stats.by) == 1:
        return _histogram(stats, columns)
    return _bars(stats, columns)


def _columns(stats: Stats, sort: Sequence[str]) -> list[str]:
    """What the table is sorted by, and the figures that were asked for; or else the count."""
    total = stats.total
    asked = [name for name in total.figures if name.startswith(("mean ", "median "))]
    sorted_by = [name for text in sort[:1] if (name := column_named(stats, text)) in total.figures]
    asked += [*total.counts, *total.during]
    first = [name for name in sorted_by if name in asked or not asked]
    usual = "pieces" if stats.ngram is None else "occurrences"
    return [*dict.fromkeys([*first, *asked])][:_MOST_PANELS] or [usual]


def _title(stats: Stats, column: str) -> str:
    if column in stats.total.during:
        return f"share of time: {plain(column)}"
    if column in stats.total.counts:
        return f"pieces: {plain(column)}"
    return "seconds" if column == "duration" else plain(column)


def _heights(groups: Sequence[Tally], column: str) -> np.ndarray:
    return np.array([group.figures[column] for group in groups], float)


def _text(number: float) -> str:
    return "" if np.isnan(number) else f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def _panels(count: int, width: float, height: float, *, stacked: bool) -> tuple[Figure, list[Axes]]:
    figure = Figure((width, height), layout="constrained")
    shape = (count, 1) if stacked else (1, count)
    panels = [*figure.subplots(*shape, sharex=stacked, sharey=not stacked, squeeze=False).flat]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _bars(stats: Stats, columns: list[str]) -> Figure:
    groups = stats.groups[:_MOST_BARS]
    if len(groups) < len(stats.groups):
        warn(f"the plot has the first {_MOST_BARS} of {len(stats.groups):,} groups")
    names = [plain(" / ".join(name or _NONE for name in g.values.values())) for g in groups]
    size = 2.2 + 3.6 * len(columns), 1.0 + 0.26 * len(groups)
    figure, panels = _panels(len(columns), *size, stacked=False)
    for axes, column in zip(panels, columns, strict=True):
        heights = _heights(groups, column)
        texts = [*map(_text, heights)]
        if (support := f"pieces with {column.partition(' ')[2]}") in stats.total.figures:
            sizes = zip(texts, _heights(groups, support), strict=True)
            texts = [f"{text} (n = {size:,.0f})".strip() for text, size in sizes]
        bars = axes.barh(range(len(groups)), np.nan_to_num(heights))
        axes.bar_label(bars, texts, padding=3, fontsize="small")
        axes.margins(x=0.4 if support in stats.total.figures else 0.15)
        axes.set_xlabel(_title(stats, column))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=not (heights % 1).any()))
    panels[0].set_yticks(range(len(groups)), names)
    panels[0].set(ylabel=" / ".join(map(plain, stats.by)), ylim=(len(groups) - 0.4, -0.6))
    return figure


def _histogram(stats: Stats, columns: list[str]) -> Figure:
    [(name, width)] = stats.bins.items()
    groups = [group for group in stats.groups if group.values[name] is not None]
    if not groups:
        raise MusicdbError(f"no piece has {name}, so there is nothing to plot")
    edges = [float(group.values[name] or 0) for group in groups]
    lacking = sum(group.pieces for group in stats.groups if group.values[name] is None)
    figure, panels = _panels(len(columns), 6.0, 1.6 + 2.2 * len(columns), stacked=True)
    for axes, column in zip(panels, columns, strict=True):
        heights = _heights(groups, column)
        edge = 0.5 if len(groups) < 100 else 0
        axes.bar(edges, heights, width, align="edge", edgecolor="white", linewidth=edge)
        axes.set_ylabel(_title(stats, column))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=not (heights % 1).any()))
    if (bins := round((max(edges) - min(edges)) / width) + 1) <= 14:
        panels[-1].set_xticks([min(edges) + step * width for step in range(bins + 1)])
    panels[-1].ticklabel_format(axis="x", useOffset=False)
    remark = f"; {lacking:,} piece(s) have none" if lacking else ""
    panels[-1].set_xlabel(plain(name) + remark)
    return figure


def _heat_map(
    stats: Stats, cells: list[tuple[str, str]], titles: Sequence[str], column: str
) -> Figure:
    """A cell that the table lacks stays blank."""
    heights, sizes = _heights(stats.groups, column), [group.pieces for group in stats.groups]
    rows, others = (_axis([cell[side] for cell in cells], sizes) for side in (0, 1))
    if len(stats.by) == 1:  # steps follow steps, so both axes have them all
        rows = others = _axis(
            [step for side in (0, 1) for step in (c[side] for c in cells)], sizes * 2
        )
    elif stats.by[1] in stats.bins or all(
        name.replace(".", "").isdigit() for name in {*others} - {_NONE}
    ):
        others.sort(key=lambda name: np.inf if name == _NONE else float(name))
    grid = np.full((len(rows), len(others)), np.nan)
    for (row, other), height in zip(cells, heights, strict=True):
        if row in rows and other in others:
            grid[rows.index(row), others.index(other)] = height
    figure, axes = new_axes(3.2 + 0.42 * len(others), 2.0 + 0.3 * len(rows))
    image = axes.imshow(grid, cmap="YlGnBu", aspect="auto")
    middle = sum(image.get_clim()) / 2
    for (y, x), height in np.ndenumerate(grid):
        colour = "white" if not np.isnan(height) and height > middle else "black"
        axes.text(x, y, _text(height), ha="center", va="center", fontsize="x-small", color=colour)
    axes.set_xticks(range(len(others)), [*map(plain, others)])
    for text in axes.get_xticklabels() if max(map(len, others)) > 4 else ():
        text.set(rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(rows)), [*map(plain, rows)])
    axes.set(ylabel=plain(titles[0]), xlabel=plain(titles[1]))
    figure.colorbar(image, label=_title(stats, column))
    return figure


def _axis(names: list[str], sizes: list[int]) -> list[str]:
    """In the table's order; of too many, those with the most pieces."""
    totals = dict.fromkeys(names, 0)
    for name, size in zip(names, sizes, strict=True):
        totals[name] += size
    if len(totals) > _MOST_CELLS:
        warn(f"the plot has the {_MOST_CELLS} commonest of {len(totals):,} values")
    kept = set(sorted(totals, key=lambda name: -totals[name])[:_MOST_CELLS])
    return sorted((name for name in totals if name in kept), key=lambda name: name == _NONE)
