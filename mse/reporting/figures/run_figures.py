"""Figures of rules on a model. Each draws on the axes that it is given."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from mse.base import wording
from mse.base.errors import InputError
from mse.base.wording import PERIODS, percent
from mse.reporting.figures.drawing import count, cross, from_zero, level, measure, name, rows
from mse.reporting.figures.style import DASHES, GREY, INK, rule_looks
from mse.results.comparison import RISK_LIMIT, Comparison

MOST_BANDS, MOST_SERIES = 4, 12  # more would hide one another
INTERVAL = ["value", "lower", "upper"]
KOBE = {"#d9f0e3": (1, 0), "#f9d9d2": (0, 1), "#fdf6d3": (0, 0), "#fde7c8": (1, 1)}  # above B_msy, above F_msy
KOBE_TOP = 4  # times F_msy
LIMIT_LABEL = f"{percent(RISK_LIMIT)} % risk limit"


def trajectories(ax: Axes, runs: Comparison, variable: str, replicates: int) -> None:
    """A variable's past, and its median under each rule. Few rules also get a 5–95 % band and single `replicates`."""
    past, offset = runs.past[runs.past.variable == variable], runs.start - 1
    if len(past):
        _band(ax, past.calendar_year, past.lower, past.upper, INK)
        ax.plot(past.calendar_year, past.value, color=INK, linewidth=1.1, label="the past, as assessed")
    for rule, own, look in _each(runs, runs.variable(variable).dropna(subset="q50")):
        if len(runs.drawn_rules) <= MOST_BANDS:
            _band(ax, own.year + offset, own.q05, own.q95, look["color"])
            singles = runs.trajectories[(runs.trajectories.rule == rule) & (runs.trajectories.replicate <= replicates)]
            for _, single in singles.groupby("replicate"):
                ax.plot(single.year + offset, single[variable], color=look["color"], linewidth=0.5, alpha=0.75)
        _line(ax, own.year + offset, own.q50, rule, look)
    if variable == "ssb":
        level(ax.yaxis, runs.point("blim"), runs.label("blim"))
    if variable == "f":
        level(ax.yaxis, runs.point("f_msy"), _f_msy_label(runs), GREY)
    _by_year(ax, runs, variable, len(past))
    if variable.endswith("_error"):
        level(ax.yaxis, 0, "no error", GREY)
        ax.autoscale(axis="y")
        ax.set_ylim(top=min(ax.get_ylim()[1], 2))  # an estimate of next to nothing is often many times off
    if variable == "f":  # a few collapsed replicates sit at the F cap, which would flatten everything else
        from_zero(ax, 2 * max(runs.variable("f").q50.max(), runs.points.f_msy.max(), *(0.6 * f for f in past.value)))


def risk(ax: Axes, runs: Comparison) -> None:
    """The share of replicates below B_lim, by year, against the risk limit."""
    for rule, own, look in _each(runs, runs.variable("below_blim")):
        _line(ax, own.year + runs.start - 1, own["mean"], rule, look)
    level(ax.yaxis, RISK_LIMIT, LIMIT_LABEL)
    ax.update_datalim([(runs.start, 1.3 * RISK_LIMIT)])
    ax.autoscale()
    _by_year(ax, runs, "below_blim")


def trade_off(ax: Axes, runs: Comparison, x: str, y: str) -> None:
    """The statistic `y` against the statistic `x`: a point for each rule, with its Monte Carlo intervals."""
    across, up = runs.statistic(x)[INTERVAL], runs.statistic(y)[INTERVAL]
    if rest := [rule for rule in across.index.intersection(up.index) if rule not in runs.drawn_rules]:
        ax.plot(across.value[rest], up.value[rest], ".", color="#bbbbbb", label=f"{len(rest)} other rules")
    for rule, look in rule_looks(runs).items():
        if rule in across.index and rule in up.index:
            cross(ax, across.loc[rule].to_numpy(), up.loc[rule].to_numpy(), label=name(rule), **look)
    for axis, statistic in ((ax.xaxis, x), (ax.yaxis, y)):
        _statistic(axis, statistic)
    ax.margins(0.07)


def kobe(ax: Axes, runs: Comparison) -> None:
    """Each rule's path of median SSB ÷ B_msy and F ÷ F_msy, and its last year's 5–95 % range."""
    points, quantiles = runs.points.set_index("rule"), ["q50", "q05", "q95"]
    for (rule, ssb, look), (_, f, _) in zip(*(_each(runs, runs.variable(each)) for each in ("ssb", "f")), strict=True):
        x, y = ssb[quantiles].to_numpy() / points.b_msy[rule], f[quantiles].to_numpy() / points.f_msy[rule]
        y = np.minimum(y, KOBE_TOP)
        ax.plot(x[:, 0], y[:, 0], color=look["color"], linewidth=0.6, alpha=0.6)
        cross(ax, x[-1], y[-1], label=name(rule), **look)
    right, top = max(ax.get_xlim()[1], 2), max(ax.get_ylim()[1], 2)
    xs, ys = (-0.02 * right, 1, right), (-0.02 * top, 1, top)
    for colour, (column, row) in KOBE.items():
        ax.fill_between(xs[column : column + 2], ys[row], ys[row + 1], color=colour, linewidth=0, zorder=0)
    ax.axvline(1, color=GREY, linewidth=0.7)
    ax.axhline(1, color=GREY, linewidth=0.7)
    ax.set(xlim=xs[::2], ylim=ys[::2], xlabel="Spawning biomass ÷ B_msy", ylabel="F ÷ F_msy")
    ax.grid(False)


def rule_shape(ax: Axes, runs: Comparison, variable: str) -> None:
    """The `f` or `catch` that each rule advises, against the spawning biomass that it perceives."""
    if variable not in ("f", "catch"):
        raise InputError(f"A rule's shape is drawn for 'f' or 'catch', not for '{variable}'.")
    if not len(runs.rule_shape):
        raise InputError("These rules read survey data themselves, so their advice is no curve of spawning biomass.")
    for rule, own, look in _each(runs, runs.rule_shape):
        _line(ax, own.ssb, own[variable], rule, look)
    level(ax.xaxis, runs.point("blim"), runs.label("blim"))
    measure(ax.xaxis, wording.variable("ssb"), "Spawning biomass as perceived")
    measure(ax.yaxis, wording.variable(variable), "F advised" if variable == "f" else "Catch advised")
    # A fixed catch from a tiny stock takes F to its cap, which would flatten every other curve.
    from_zero(ax, 3 * runs.rule_shape.groupby("rule")[variable].quantile(0.75).max())


def against_f(ax: Axes, runs: Comparison, statistic: str) -> None:
    """A statistic against `rule.f`: a line for each set of rules that differ in F alone."""
    if not (series := runs.f_series()):
        raise InputError("No rules of this result differ in F alone. Run with grid.rule.f=[…] or -m rule.f=….")
    # These lines are not rules, so they do not take the rules' colours.
    colours = sns.color_palette("flare", len(series)).as_hex() if len(series) > 1 else [INK]
    values, named = runs.statistic(statistic), -(-len(series) // MOST_SERIES)
    for n, ((label, f), colour) in enumerate(zip(series.items(), colours, strict=True)):
        own = values.reindex(f.index)
        if len(series) <= MOST_BANDS:
            _band(ax, f, own.lower, own.upper, colour)
        look: dict[str, Any] = {"color": colour, "linestyle": DASHES[n % len(DASHES)], "marker": "."}
        ax.plot(f, own.value, label=None if n % named else name(label), **look)
    level(ax.xaxis, runs.point("f_msy"), _f_msy_label(runs), GREY)
    measure(ax.xaxis, wording.variable("f"), "F set in the rule")
    _statistic(ax.yaxis, statistic)
    from_zero(ax)


def by_model(ax: Axes, runs: Comparison, statistic: str) -> None:
    """A statistic with its Monte Carlo interval: a row for each operating model, and a point for each rule."""
    position, step = {model: n for n, model in enumerate(runs.models)}, 0.6 / len(runs.drawn_rules)
    for n, (rule, own, look) in enumerate(_each(runs, runs.statistic(statistic).reset_index())):
        y = own.model.map(position).to_numpy(float) + step * (n + 0.5) - 0.3
        cross(ax, own[INTERVAL].to_numpy().T, [y] * 3, label=name(rule), markersize=5, **look)
    _statistic(ax.xaxis, statistic)
    rows(ax, runs.models)


def _each(runs: Comparison, table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """The rules that are drawn and that the table has, each with its rows and its look."""
    for rule, own in table.groupby("rule", sort=False):
        if rule in runs.drawn_rules:
            yield rule, own, rule_looks(runs)[rule]


def _line(ax: Axes, x: pd.Series, y: pd.Series, rule: str, look: dict[str, Any]) -> None:
    ax.plot(x, y, label=name(rule), zorder=3, markersize=0 if len(x) > 1 else 6, **look)


def _band(ax: Axes, x: pd.Series, lower: pd.Series, upper: pd.Series, colour: str) -> None:
    if len(x) > 1:
        ax.fill_between(x, lower, upper, color=colour, alpha=0.16, linewidth=0)
    else:
        ax.vlines(x, lower, upper, color=colour, alpha=0.3, linewidth=6)


def _by_year(ax: Axes, runs: Comparison, variable: str, years_before: int = 0) -> None:
    (first, last), *others = runs.windows()
    offset = runs.start - 1
    if not others and last - first + 1 < runs.by_year.year.max():
        ax.axvspan(
            offset + first - 0.5,
            offset + last + 0.5,
            0.975,
            1,
            color=GREY,
            linewidth=0,
            label="years of the statistics",
        )
    count(ax.xaxis, "Year" if offset else "Year of the projection")
    measure(ax.yaxis, wording.variable(variable))
    ax.set_xlim(offset - years_before + 0.5, offset + runs.by_year.year.max() + 0.5)
    from_zero(ax)


def _statistic(axis: Any, statistic: str) -> None:
    measure(axis, wording.statistic(statistic))
    if statistic in ("risk3", *(f"risk3_{period}" for period in PERIODS)):
        level(axis, RISK_LIMIT, LIMIT_LABEL)


def _f_msy_label(runs: Comparison) -> str:
    return "F_msy at equilibrium" if (label := runs.label("f_msy")) == "F_msy" else label
