"""What all figures share: the figure itself, axes with units, marked levels and the legend."""

from collections.abc import Callable
from functools import partial
from io import BytesIO
from math import ceil
from textwrap import fill
from typing import Any, Concatenate, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse.base.wording import Quantity, capital
from mse.reporting.figures.style import LIMIT, as_text, style, tonnes

LEGEND_WIDTH, LINE_HEIGHT = 76, 0.18  # characters; inches


class _Figure(Figure):
    """Unknown to pyplot, so it opens no window and needs no closing; yet a notebook shows it."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=120)
        return image.getvalue()


def drawn(draw: Callable[Concatenate[Axes, ...], None], ax: Axes | None, *args: Any) -> Figure:
    """Draw in our style, on the given axes or on a new figure that grows to hold its legend."""
    with style():
        axes = ax or _Figure(layout="constrained").subplots()
        figure = cast(Figure, axes.figure)
        draw(axes, *args)
        legend_height = _legend(axes)
        if ax is None:
            rows = len(axes.get_yticks()) if axes.yaxis_inverted() else 0  # a list of names, read downwards
            figure.set_figheight(max(3.1, 0.8 + 0.26 * rows) + legend_height)
    return figure


def to_draw(draw: Callable[Concatenate[Axes, ...], None], *args: Any) -> Callable[[], Figure]:
    """A new figure, for whichever process comes to save it."""
    return partial(drawn, draw, None, *args)


def _legend(ax: Axes) -> float:
    """Below the axes, where it hides nothing. Returns its height in inches."""
    handles, labels = ax.get_legend_handles_labels()
    if not labels:
        return 0.0
    widths = np.array([max(map(len, label.split("\n"))) + 6 for label in labels])
    columns = max(
        (n for n in range(2, len(labels) + 1) if sum(map(max, np.array_split(widths, n))) <= LEGEND_WIDTH), default=1
    )
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.45, 0), "borderaxespad": 4.2}
    ax.legend(handles, labels, ncols=columns, fontsize=8, columnspacing=1.2, handletextpad=0.5, **place)
    return LINE_HEIGHT * ceil(sum(label.count("\n") + 1 for label in labels) / columns)


def name(text: object, width: int = 56) -> str:
    """A user's name for something, folded to fit."""
    return as_text(fill(str(text), width, max_lines=3, placeholder="…"))


def measure(axis: Axis, about: Quantity, label: str | None = None) -> None:
    """Label an axis with a statistic or variable, and tick it in that one's unit."""
    about = about._replace(label=label or about.label)
    axis.set_label_text(
        name(capital(about.title) if " " in about.label else about.title, 38 if axis is axis.axes.yaxis else 56)
    )
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    in_percent = FuncFormatter(lambda share, _: f"{round(100 * share, 9) + 0:g}")
    axis.set_major_formatter(in_percent if about.unit == "%" else tonnes())


def count(axis: Axis, title: str) -> None:
    """Label an axis of whole numbers, such as years."""
    axis.set_label_text(title)
    axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def level(axis: Axis, value: float | None, label: str, colour: str = LIMIT) -> None:
    """A dashed line across the plot at a value of this axis, if there is one."""
    if value is not None:
        ax = axis.axes
        line = ax.axvline if axis is ax.xaxis else ax.axhline
        line(value, color=colour, linestyle=(0, (5, 3)), linewidth=1, label=label)


def from_zero(ax: Axes, cut: float = 0.0) -> None:
    """With a little room below, so that a line along zero can be seen. The axis ends at `cut`, if need be."""
    top = min(1.04 * ax.get_ylim()[1], cut or np.inf)
    ax.set_ylim(-0.02 * top, top)


def rows(ax: Axes, names: list[str]) -> None:
    """Name the positions 0, 1, … of the y axis, from the top."""
    ax.set_yticks(range(len(names)), [name(each, 30) for each in names], fontsize=8)
    ax.set_ylim(len(names) - 0.5, -0.5)


def cross(ax: Axes, x: Any, y: Any, **look: Any) -> None:
    """Points with their intervals. `x` and `y` are each a value, a lower end and an upper end."""
    thin = {"color": look["color"], "linewidth": 0.9, "alpha": 0.7}
    ax.plot([x[1], x[2]], [y[0], y[0]], **thin)
    ax.plot([x[0], x[0]], [y[1], y[2]], **thin)
    point: dict[str, Any] = {"marker": "o", "markersize": 6.5, **look, "linestyle": ""}
    ax.plot(x[0], y[0], markeredgewidth=0, zorder=3, **point)
