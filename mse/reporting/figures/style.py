"""The one look of every figure."""

import re
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import matplotlib
import seaborn as sns
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter

from mse.results.comparison import Comparison

Name = TypeVar("Name", bound=Hashable)

INK, GREY, LIMIT = "#222222", "#777777", "#a50f15"
# Okabe and Ito's colours, then Paul Tol's: they stay apart under the common kinds of colour blindness.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933")
MARKERS, DASHES = "osD^vPX", ("-", "--", "-.", ":")
SETTINGS: dict[Any, Any] = {
    **sns.axes_style("whitegrid", {"grid.color": "#e8e8e8", "axes.edgecolor": "#bbbbbb"}),
    **sns.plotting_context("paper", font_scale=1.05),
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.figsize": (5.2, 3.6),  # its text can still be read at the width of a phone
    "font.sans-serif": ["DejaVu Sans"],  # comes with Matplotlib, and is wide: a viewer's own font will fit too
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "svg.fonttype": "none",  # text stays text: small, searchable, and in any script
    "svg.hashsalt": "mse",  # the same result gives the same file
    "text.parse_math": True,
    "text.usetex": False,
}


@contextmanager
def style() -> Iterator[None]:
    """Draw and save inside this. The user's own settings and backend are left as they were."""
    with matplotlib.rc_context(SETTINGS):
        yield


def palette(names: Iterable[Name]) -> dict[Name, str]:
    """A colour for each name, by order of first appearance. Too many to tell apart get an ordered scale."""
    distinct = list(dict.fromkeys(names))
    few = len(distinct) <= len(COLOURS)
    return dict(zip(distinct, COLOURS if few else sns.color_palette("viridis", len(distinct)).as_hex(), strict=False))


def rule_looks(runs: Comparison) -> dict[str, dict[str, Any]]:
    """The colour, marker and dashes of each rule that is drawn, as Matplotlib's keywords."""
    dashes = DASHES if len(runs.coloured_rules) > len(DASHES) else DASHES[:1]
    return {
        rule: {"color": colour, "marker": MARKERS[n % len(MARKERS)], "linestyle": dashes[n % len(dashes)]}
        for n, (rule, colour) in enumerate(palette(runs.coloured_rules).items())
        if rule in runs.drawn_rules
    }


def as_text(text: object) -> str:
    """A user's words for a label: `$` starts no formula, and a leading `_` does not hide a legend entry."""
    escaped = re.sub(r"[\x00-\x09\x0b-\x1f]", " ", str(text)).replace("$", r"\$")  # SVG has no control characters
    return f" {escaped}" if escaped.startswith("_") else escaped


def tonnes() -> FuncFormatter:
    """Ticks in whole tonnes with separators: `ax.yaxis.set_major_formatter(tonnes())`."""
    return FuncFormatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0:g}")
