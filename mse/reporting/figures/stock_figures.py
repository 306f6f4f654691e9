"""Figures of one stock as it stands: its equilibria, history, recruitment and catch options."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from mse.base import wording
from mse.base.errors import unknown
from mse.base.wording import CURVES, OUT_OF_REACH
from mse.reporting.figures.drawing import count, from_zero, level, measure, name, rows
from mse.reporting.figures.run_figures import LIMIT_LABEL
from mse.reporting.figures.style import COLOURS, DASHES, GREY, INK, LIMIT, MARKERS, palette
from mse.results import Result
from mse.results.comparison import RISK_LIMIT

POINTS = {
    "f01": "F_0.1",
    "fmax": "F_max",
    "spr30": "F_30%",
    "spr40": "F_40%",
    "msy": "F_msy",
    "crash": "F_crash",
}
STOCHASTIC_POINTS = {
    "msy_stochastic": "Stochastic F_msy",
    "msy_lower": "F_lower",
    "msy_upper": "F_upper",
    "p05": "F_p05",
    "p05_trigger": "F_p05 with B_trigger",
}


def equilibrium(ax: Axes, result: Result, variable: str) -> None:
    """A variable at equilibrium against F, with the reference points and the last year's F."""
    curves = _with(result.curves, variable)
    ax.plot(curves.f, curves[variable], color=INK)
    points = result.reference_points
    _mark(ax, points[points.f <= curves.f.max()], variable, POINTS)
    level(ax.xaxis, result.info["last_f"], "F in the last year", GREY)
    _against_f(ax, result, variable)


def stochastic(ax: Axes, result: Result, variable: str) -> None:
    """A variable against F in EqSim's runs, with and without B_trigger, and the stochastic points."""
    for trigger, curve in _with(result.stochastic_curves, variable).groupby("trigger"):
        label = "F reduced below B_trigger" if trigger else "constant F"
        ax.plot(curve.f, curve[variable], ":" if trigger else "-", color=INK, label=label)
        if variable != "risk" and not trigger:
            ax.fill_between(curve.f, curve[f"{variable}_q05"], curve[f"{variable}_q95"], color=GREY, alpha=0.2, lw=0)
    points = result.reference_points.assign(
        risk=lambda table: table.point.map({"p05": RISK_LIMIT, "p05_trigger": RISK_LIMIT})
    )
    _mark(ax, points, variable, STOCHASTIC_POINTS)
    level(ax.yaxis, RISK_LIMIT if variable == "risk" else None, LIMIT_LABEL)
    _against_f(ax, result, variable)


def history(ax: Axes, result: Result, variable: str) -> None:
    """A series by year as the tables at age give it, and as the file states it."""
    past = _with(result.history, f"stated_{variable}")
    ax.plot(past.year, past[variable], label="from the tables at age")
    if (stated := past[f"stated_{variable}"]).notna().any():
        ax.plot(past.year, stated, "o", color=INK, markerfacecolor="none", markersize=4, label="as the file states")
    count(ax.xaxis, "Year")
    measure(ax.yaxis, wording.variable(variable))
    from_zero(ax)


def stock_recruit(ax: Axes, result: Result) -> None:
    """The year classes and each fitted curve, with a band for the least-squares Ricker curve."""
    curves = result.curves
    ax.plot(result.pairs.ssb, result.pairs.recruits, "o", color=GREY, markersize=3.5, label="year classes")
    ax.fill_between(curves.ssb, curves.lower, curves.upper, color=GREY, alpha=0.15, linewidth=0)
    ax.plot(curves.ssb, curves.ricker_least_squares, color=INK, linewidth=0.9, label="Ricker, least squares")
    for (curve, label), dashes in zip(CURVES.items(), DASHES, strict=False):
        ax.plot(curves.ssb, curves[curve], linestyle=dashes, color=palette(CURVES)[curve], label=label)
    measure(ax.xaxis, wording.variable("ssb"))
    measure(ax.yaxis, wording.variable("recruits"))
    from_zero(ax)


def blim_candidates(ax: Axes, result: Result) -> None:
    """The year classes and the model's curve, with a line at each candidate for B_lim and at the one in use."""
    pairs, candidates = result.pairs, result.blim_candidates
    ax.plot(pairs.ssb, pairs.recruits, "o", color=GREY, markersize=3.5, label="year classes")
    if "recruitment_curve" in result.tables:
        ax.plot(result.recruitment_curve.ssb, result.recruitment_curve.recruits, color=INK, label="the model's curve")
    for (candidate, ssb), colour in zip(candidates.to_numpy(), palette(candidates.candidate).values(), strict=True):
        beyond = ssb > 1.5 * pairs.ssb.max()  # it would squeeze the data into a corner
        label = f"{candidate}, off the scale" if beyond else candidate
        ax.axvline(float("nan") if beyond else ssb, color=colour, linewidth=1.6, alpha=0.8, label=name(label))
    level(ax.xaxis, result.info["points"]["blim"], f"{_label(result, 'blim')}, in use", INK)
    measure(ax.xaxis, wording.variable("ssb"))
    measure(ax.yaxis, wording.variable("recruits"))
    ax.set_xlim(left=0)
    from_zero(ax)


def catch_options(ax: Axes, result: Result, variable: str) -> None:
    """A bar for each catch option. The first is the rule's advice."""
    options = _with(result.catch_options, variable)
    ax.barh(range(len(options)), options[variable], 0.6, color=[COLOURS[0], *["#bbbbbb"] * (len(options) - 1)])
    if variable == "next_ssb":
        _level(ax.xaxis, result, "blim")
        _level(ax.xaxis, result, "btrigger", INK)
    measure(ax.xaxis, wording.variable(variable))
    ax.locator_params("x", nbins=4)
    rows(ax, option_names(options))


def option_names(options: pd.DataFrame) -> list[str]:
    """A row that misses its target says so where no reader can overlook it."""
    pairs = zip(options.option, options.acted, strict=True)
    return [f"{option} ({OUT_OF_REACH})" if OUT_OF_REACH in str(acted) else str(option) for option, acted in pairs]


def _level(axis: Axis, result: Result, point: str, colour: str = LIMIT) -> None:
    level(axis, result.info["points"][point], _label(result, point), colour)


def _label(result: Result, point: str) -> str:
    return wording.point(point, result.info["points"].get("official"))


def _with(table: pd.DataFrame, column: str) -> pd.DataFrame:
    if column not in table:
        raise unknown("variable", column, table.select_dtypes("number"))
    return table


def _mark(ax: Axes, points: pd.DataFrame, variable: str, labels: dict[str, str]) -> None:
    """Hollow, since two points often fall together."""
    found = points.set_index("point")[["f", variable]].dropna()
    for (point, colour), marker in zip(palette(labels).items(), MARKERS, strict=False):
        if point in found.index:
            ax.plot(*found.loc[point], marker, color=colour, mfc="none", mew=1.6, ms=7, label=name(labels[point]))


def _against_f(ax: Axes, result: Result, variable: str) -> None:
    if variable == "ssb":
        _level(ax.yaxis, result, "blim")
    if "f_msy" in str(result.info["points"].get("official")).split():
        _level(ax.xaxis, result, "f_msy", COLOURS[0])
    measure(ax.xaxis, wording.variable("f"))
    measure(ax.yaxis, wording.variable(variable))
    from_zero(ax)
