"""The papers' figures, redrawn from the points and captions that `mse reproduce` stored."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mse.reporting.figures.style import as_text, palette, style, tonnes
from mse.results import Result

LINES = {"line": "-", "dashed": "--", "dotted": ":"}
TEXTS = ["series", "panel", "label"]


def paper_figures(result: Result) -> Iterator[tuple[str, str, Callable[[], Figure]]]:
    """A name, a caption and what draws it, for each. The name starts with that of the paper."""
    data = result.figure_data.assign(**{column: result.figure_data[column].fillna("") for column in TEXTS})
    for about in result.info["figures"]:
        draw = partial(_figure, data[(data.paper == about["paper"]) & (data.figure == about["figure"])], about)
        yield re.sub(r"\W", "_", f"{about['paper']}_{about['figure']}"), about["caption"], draw


@style()
def _figure(data: pd.DataFrame, about: dict[str, Any]) -> Figure:
    """An axis with one label is shared by the panels; a list of labels gives each panel its own."""
    panels = list(data.groupby("panel", sort=False))
    columns = 2 if len(panels) % 2 == 0 and len(panels) > 2 else 1
    rows, shared = len(panels) // columns, {axis: isinstance(about[axis], str) for axis in "xy"}
    figure = Figure(figsize=(4.0 + 1.2 * columns, 1.9 + 1.7 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=shared["x"], sharey=shared["y"], squeeze=False)
    colours, handles = palette(data.series), dict[str, Line2D]()
    for position, (ax, (title, panel)) in enumerate(zip(grid.flat, panels, strict=True)):
        for (name, mark), series in panel.groupby(["series", "mark"], sort=False):
            handles.setdefault(name, _draw(ax, series, mark, colours[name]))
        _label(ax, panel[panel.label != ""])
        ax.set_title(as_text(title), loc="left")
        for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
            if panel[name].max() >= 10_000:  # not for years
                axis.set_major_formatter(tonnes())
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            if not shared[name]:
                axis.set_label_text(as_text(about[name][position]))
        if shared["x"] and position >= len(panels) - columns:
            ax.set_xlabel(as_text(about["x"]))
        if panel.y.min() >= 0:
            ax.update_datalim([(panel.x.min(), 0)])
    if shared["y"]:
        figure.supylabel(as_text(about["y"]), fontsize=grid[0, 0].xaxis.label.get_fontsize())
    if len(handles) > 1:
        across = max(1, min(4, 60 // (8 + max(map(len, handles)))))
        figure.legend([*handles.values()], [*map(as_text, handles)], loc="outside upper center", ncols=across)
    return figure


def _draw(ax: Axes, series: pd.DataFrame, mark: str, colour: str) -> Line2D:
    look: dict[str, Any] = {"linestyle": LINES.get(mark, "none"), "marker": "" if mark in LINES else "o"}
    (line,) = ax.plot(series.x, series.y, color=colour, markersize=4, **look)
    if np.isfinite(series.error).any():
        ax.errorbar(series.x, series.y, series.error, fmt="none", color=colour, linewidth=1, capsize=2)
    return line


def _label(ax: Axes, points: pd.DataFrame) -> None:
    """Points too close to be labelled apart share one label."""
    across, up = 0.06 * (points.x.max() - points.x.min()), 0.07 * points.y.abs().max()
    points = points.sort_values(["x", "y"], ascending=False)
    while len(points):
        x, y = points.x.iloc[0], points.y.iloc[0]
        near = (x - points.x <= across) & ((y - points.y).abs() <= up)
        text = as_text(", ".join(points.label[near][::-1]))
        shift, side = (-4, "right") if near.sum() > 3 else (4, "left")  # a long label would reach the next point's
        at = (points.x[near].min() if shift < 0 else x, points.y[near].mean())
        ax.annotate(text, at, (shift, 0), textcoords="offset points", ha=side, va="center", size=7)
        points = points[~near]
