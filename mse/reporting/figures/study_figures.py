"""Figures of a study: its front, its trials, and how the search went."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mse.base.errors import InputError, unknown
from mse.base.wording import capital, statistic
from mse.reporting.figures.drawing import count, cross, from_zero, level, measure, name, rows
from mse.reporting.figures.style import COLOURS, GREY, INK, rule_looks
from mse.results import Result
from mse.results.comparison import Comparison

MOST_POINTS, MOST_LINES = 600, 200  # trials drawn behind the front


def scores(result: Result) -> list[str]:
    """The statistics of a study, objectives first. A tuned statistic stands for its miss."""
    study = result.info["study"]
    return list(dict.fromkeys(key.removeprefix("miss_") for key in (*study["objectives"], *study["constraints"])))


def front(ax: Axes, result: Result, x: str | None, y: str | None) -> None:
    """Trials, front and baselines. `y` is by default the first objective, and `x` the next statistic or parameter."""
    study, looks = result.info["study"], rule_looks(Comparison.of(result))
    pareto, how = (result.screened, "screened") if "screened" in result.tables else (result.pareto, "confirmed")
    first, second, *_ = known = [*scores(result), *study["parameters"]]
    x, y = x or second, y or first
    for key in {x, y} - set(known):
        raise unknown("statistic or parameter", key, known)
    if not all(pd.api.types.is_numeric_dtype(result.trials[key]) for key in (x, y)):
        raise InputError(f"The front is drawn against numbers, and {x} or {y} is a choice among names.")
    trials = _some(result.trials, MOST_POINTS)
    for table, label, look in (
        (trials[trials.feasible], "feasible trials", {"marker": ".", "color": "#b0b0b0"}),
        (trials[~trials.feasible], "infeasible trials", {"marker": "x", "color": "#cccccc", "ms": 3}),
        (pareto[pareto.feasible], f"front, {how}", {"marker": "o", "color": INK, "ms": 3.5}),
        (pareto[~pareto.feasible], "infeasible when run again", {"marker": "x", "color": INK, "ms": 5}),
    ):
        if len(table):
            ax.plot(table[x], table[y], linestyle="", label=label, **look)
    named = result.pareto[:1].assign(rule=result.points.rule[0])
    if {x, y} <= set(result.baselines):  # a baseline may be another rule, without these parameters
        fishing = result.baselines[result.baselines[[x, y]].any(axis=1)]  # a closure would squeeze the front
        named = pd.concat([named, fishing.dropna(subset=[x, y])])
    for _, row in named.iterrows():
        ends = ([row[key], row.get(f"{key}_lower", np.nan), row.get(f"{key}_upper", np.nan)] for key in (x, y))
        cross(ax, *ends, label=name(row.rule), markersize=9, **looks.get(row.rule, {"color": GREY}))
    typical = trials[trials.feasible] if trials.feasible.sum() > 3 else trials
    for axis, key, zoom in ((ax.xaxis, x, ax.set_xlim), (ax.yaxis, y, ax.set_ylim)):
        measure(axis, statistic(key))
        limits = [limit for limit in study["constraints"].get(key, {}).values() if limit is not None]
        for limit in limits:
            level(axis, limit, "constraint")
        if f"miss_{key}" in study["objectives"]:
            level(axis, study["keys"]["objectives"][key], "target")
        near = np.array([*pareto[key], *named[key], *limits, *typical[key].quantile([0.25, 0.75])])
        if (span := np.nanmax(near) - np.nanmin(near)) and {x, y}.isdisjoint(study["parameters"]):
            zoom(np.nanmin(near) - 0.1 * span, np.nanmax(near) + 0.1 * span)  # the worst trials would squeeze the front


def parallel_coordinates(ax: Axes, result: Result) -> None:
    """A line for each trial through its parameters and statistics, each scaled from its lowest to its highest."""
    keys, trials = [*result.info["study"]["parameters"], *scores(result)], result.trials.set_index("trial")
    places = pd.DataFrame(index=trials.index)
    for row, key in enumerate(keys):
        values = trials[key]
        if pd.api.types.is_any_real_numeric_dtype(values) and values.notna().all():
            ticks = {end: statistic(key).number(end) for end in (values.min(), values.max())}
        else:
            codes, choices = pd.factorize(values.fillna("null").astype(str), sort=True)
            values, ticks = pd.Series(codes, trials.index), dict(enumerate(choices))
        low, span = values.min(), values.max() - values.min() or 1
        places[key] = (values - low) / span
        for value, text in ticks.items():
            place = (value - low) / span
            across, up = {0: ("right", "center"), 1: ("left", "center")}.get(place, ("center", "bottom"))
            ax.text(place, row, f" {name(text, 9)} ", fontsize=7.5, ha=across, va=up)
    for some, label, colour, width in (
        (_some(places, MOST_LINES), "trials", "#d5d5d5", 0.4),
        (places.loc[result.tables.get("screened", result.pareto).trial], "front", GREY, 0.6),
        (places.loc[result.pareto.trial[:1]], result.points.rule[0], COLOURS[0], 2.2),
    ):
        lines = [np.column_stack([line, range(len(keys))]) for line in some.to_numpy(float)]
        ax.add_collection(LineCollection(lines, colors=colour, linewidths=width, label=label))
    rows(ax, [capital(statistic(key).title) for key in keys])
    ax.set(xlim=(-0.3, 1.3), xticks=[], xlabel="From the lowest in the search to the highest")
    ax.spines[:].set_visible(False)
    ax.grid(False)
    ax.hlines(range(len(keys)), 0, 1, color=GREY, linewidth=0.6)


def importance(ax: Axes, result: Result) -> None:
    """Each parameter's share of the importance, for each objective."""
    if result.importance.empty:
        raise InputError("This study has too few different trials to rank its parameters.")
    shares = result.importance.pivot_table("importance", "parameter", "objective", sort=False)
    step = 0.75 / shares.shape[1]
    for n, (objective, colour) in enumerate(zip(shares, sns.color_palette("flare", shares.shape[1]), strict=True)):
        places = np.arange(len(shares)) - 0.375 + step * (n + 0.5)
        ax.barh(places, 100 * shares[objective], step, color=colour, label=name(statistic(objective).label))
    ax.set_xlabel("Share of the importance (%)")
    rows(ax, [capital(statistic(key).label) for key in shares.index])
    ax.grid(False, axis="y")


def hypervolume(ax: Axes, result: Result) -> None:
    """The front's hypervolume by generation, which shows whether the search has settled."""
    ax.plot(result.hypervolume.generation, 100 * result.hypervolume.hypervolume, ".-", color=INK)
    count(ax.xaxis, "Generation")
    ax.set(ylabel="Hypervolume of the front (%)", ylim=(min(ax.get_ylim()[0], 90), 101))


def value_of_information(ax: Axes, result: Result) -> None:
    """The first objective of the recommended rule at each value of `study.price`."""
    table, score = result.price, scores(result)[0]
    ends = [table[column].where(table.recommended).to_numpy() for column in (score, f"{score}_lower", f"{score}_upper")]
    cross(ax, [np.arange(len(table))] * 3, ends, color=INK)
    ax.set_xticks(range(len(table)), [name(value, 12) for value in table.value])
    ax.set(xlabel=name(capital(statistic(table.key[0]).label)), xlim=(-0.5, len(table) - 0.5))
    measure(ax.yaxis, statistic(score))
    from_zero(ax)


def _some(table: pd.DataFrame, most: int) -> pd.DataFrame:
    return table[:: -(-len(table) // most)]
