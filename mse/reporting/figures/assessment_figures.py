"""Figures of a fitted assessment."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from mse.base import wording
from mse.base.errors import unknown
from mse.reporting.figures.drawing import count, from_zero, level, measure, name
from mse.reporting.figures.style import COLOURS, GREY, INK, LIMIT, palette, tonnes
from mse.results import Result

RETRO_YEARS = 20
BUBBLE = 22  # points², for a residual of one


def estimate(ax: Axes, result: Result, variable: str) -> None:
    """`ssb`, `recruits`, `f` or `catch` by year, with its 95 % interval, beside the file's own values."""
    past = result.history
    _band(ax, past, variable, "estimate, with its 95 % interval")
    for column, label in ((f"stated_{variable}", "the file's own"), (f"reported_{variable}", "as reported")):
        if column in past:
            ax.plot(past.year, past[column], "o", color=INK, markerfacecolor="none", markersize=3.5, label=label)
    official = result.info["assessment"]["official"]
    if point := {"ssb": "blim", "f": "f_msy"}.get(variable):
        level(ax.yaxis, official.get(point), wording.point(point, point))
    from_zero(ax, cut=3 * past[variable].max())


def retrospective(ax: Axes, result: Result, variable: str) -> None:
    """The last years of a variable, as each fit to fewer years saw them. Fits that did not converge are left out."""
    past = result.history.tail(RETRO_YEARS + result.retro.peel.nunique())
    _band(ax, past, variable, "all the data")
    peels = result.retro[result.retro.converged.astype(bool) & (result.retro.year >= past.year.min())]
    for peel, rows in peels.groupby("peel"):
        label = "with fewer years" if peel == peels.peel.min() else None
        ax.plot(rows.year, rows[variable], "-o", color=COLOURS[5], lw=1, ms=4, markevery=[len(rows) - 1], label=label)
    from_zero(ax, cut=3 * past[variable].max())


def f_at_age(ax: Axes, result: Result) -> None:
    """Fishing mortality by year, a line for each age."""
    colours = palette(result.at_age.age)
    for age, rows in result.at_age.groupby("age"):
        ax.plot(rows.year, rows.fishing_mortality, color=colours[age], linewidth=1.2, label=f"age {age}")
    count(ax.xaxis, "Year")
    measure(ax.yaxis, wording.variable("f"))
    from_zero(ax)


def year_classes(ax: Axes, result: Result) -> None:
    """Recruits against the spawning biomass of the year in which they were born."""
    past = result.history
    pairs = past.assign(recruits=past.recruits.shift(-result.info["assessment"]["ages"][0])).dropna(subset="recruits")
    ax.plot(pairs.ssb, pairs.recruits, "o", color=GREY, markersize=3.5, label="year classes")
    ax.plot(pairs.ssb.tail(10), pairs.recruits.tail(10), "o", color=COLOURS[0], markersize=4.5, label="the last ten")
    measure(ax.xaxis, wording.variable("ssb"))
    measure(ax.yaxis, wording.variable("recruits"))
    ax.set_xlim(left=0)
    from_zero(ax)


def fitted(ax: Axes, result: Result, survey: str) -> None:
    """A survey's observations (points) and fitted values (lines) at age. The catch is the survey `catch`."""
    rows = _of(result, survey)
    for age, colour in palette(rows.age).items():
        own = rows[rows.age == age]
        ax.plot(own.year, own.fitted, color=colour, linewidth=1.1, label=name(_age(age)))
        ax.plot(own.year, own["index"].where(own.fitted.notna()), "o", color=colour, markersize=2.2)
    count(ax.xaxis, "Year")
    ax.set(yscale="log", ylabel="Thousands, on a log scale" if survey == "catch" else "Index, on a log scale")
    ax.yaxis.set_major_formatter(tonnes())
    ax.yaxis.set_minor_formatter(tonnes() if np.ptp(np.log10(ax.get_ylim())) < 1 else NullFormatter())


def residuals(ax: Axes, result: Result, survey: str) -> None:
    """A survey's standardised residuals by year and age, as bubbles whose area is their size."""
    rows = _of(result, survey)
    ages = list(rows.age.unique())
    for sign, colour, label in ((1, COLOURS[0], "above the prediction"), (-1, LIMIT, "below it")):
        own = rows[sign * rows.residual > 0]
        ax.scatter(own.year, own.age.map(ages.index), BUBBLE * own.residual.abs(), colour, alpha=0.55, linewidths=0)
        ax.scatter([], [], 2 * BUBBLE, colour, alpha=0.55, linewidths=0, label=f"2 SD {label}")
    count(ax.xaxis, "Year")
    ax.set_yticks(range(len(ages)), [_age(age) for age in ages])
    ax.set_ylim(-0.7, len(ages) - 0.3)


def _band(ax: Axes, past: pd.DataFrame, variable: str, label: str) -> None:
    if f"{variable}_lower" not in past:
        raise unknown("variable", variable, ("ssb", "recruits", "f", "catch"))
    ax.fill_between(past.year, past[f"{variable}_lower"], past[f"{variable}_upper"], color=COLOURS[0], alpha=0.2, lw=0)
    ax.plot(past.year, past[variable], color=COLOURS[0], label=label)
    count(ax.xaxis, "Year")
    measure(ax.yaxis, wording.variable(variable))


def _of(result: Result, survey: str) -> pd.DataFrame:
    return result.observations[result.observations.survey == survey]


def _age(label: str) -> str:
    return f"age {label}" if label[0].isdigit() else label.replace("ssb", "SSB").replace("_", " ")
