"""The report of `mse monitor`."""

from typing import Any

from matplotlib.axes import Axes

from mse.base.wording import SHARE, Quantity, counted, percent, variable
from mse.reporting.figures.drawing import count, from_zero, measure, to_draw
from mse.reporting.figures.style import COLOURS, INK, LIMIT
from mse.reporting.pages.page import Page, Picture, Section, Table, numbers, stock_name, verdicts, words
from mse.results import Result

YEARS_AHEAD = 5
LOOKS: dict[str, dict[str, Any]] = {
    "within": {"color": INK},
    "outside": {"color": LIMIT, "markerfacecolor": "white"},
    "exceptional": {"color": LIMIT},
}


def monitoring_page(result: Result) -> Page:
    """The report of `mse monitor`: each new value against the range that the evaluation simulated."""
    seen, level = result.monitoring, percent(result.info["settings"]["level"])
    columns = {"What": words(variable(name).title for name in seen.series), "Year": words(seen.year)}
    columns["Seen"] = numbers(Quantity("Seen", whole=True), seen.value)
    columns["Simulated"] = numbers(Quantity("Simulated", whole=True), seen["median"], seen.lower, seen.upper)
    columns |= {"Futures below it (%)": numbers(SHARE, seen.percentile), "Verdict": verdicts(seen.verdict)}
    caption = (
        f"Simulated: the median, and the middle {level} %, or a tenth each side if that is more. Some values fall "
        f"outside by chance; one is exceptional if it lies farther out than any does in {level} % of the futures."
    )
    pictures = [
        Picture(f"monitoring_{number}", f"{variable(name).label}.", to_draw(_against_range, result, name))
        for number, name in enumerate(seen.series.unique(), start=1)
    ]
    sections = [Section("Against the evaluation", tables=[Table(columns, caption)], pictures=pictures)]
    subtitle = f"{counted(result.info['replicates'], 'future')} under {result.info['scenarios'][0]['rule_name']}"
    return Page(f"Monitoring {stock_name(result)}", subtitle, result.info["findings"], sections)


def _against_range(ax: Axes, result: Result, name: str) -> None:
    seen, ranges = (table[table.series == name] for table in (result.monitoring, result.ranges))
    ranges = ranges[ranges.year <= seen.year.max() + YEARS_AHEAD]
    label = f"simulated, with the middle {percent(result.info['settings']['level'])} %"
    ax.fill_between(ranges.year, ranges.lower, ranges.upper, color=COLOURS[0], alpha=0.2, linewidth=0)
    ax.plot(ranges.year, ranges["median"], color=COLOURS[0], label=label)
    for verdict, own in seen.groupby("verdict"):
        ax.plot(own.year, own.value, "o", markersize=6, label=f"seen: {verdict}", **LOOKS[str(verdict)])
    count(ax.xaxis, "Year")
    measure(ax.yaxis, variable(name))
    from_zero(ax)
