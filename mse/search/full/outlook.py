"""What a manager asks of the recommended rule besides its long term: the next years, recovery, and the next TAC."""

from collections.abc import Iterator

import pandas as pd

from mse.base.wording import listed, percent, rounded, years
from mse.results import Result

RISK_LIMIT = 0.05
SETTLED = 0.15  # the most that SSB may change over the window


def recovery(beside: Result) -> pd.DataFrame:
    """The calendar year from which each rule keeps the chance of being below B_lim within 5 %; blank for none."""
    rows = []
    for rule, chances in _below_blim(beside).iterrows():
        last_unsafe = max(chances.index[chances > RISK_LIMIT], default=0)
        year = _first_year(beside) + last_unsafe if last_unsafe < len(chances) else float("nan")
        rows.append({"rule": rule, "below_blim_at_start": chances[1], "year": float(year)})
    return pd.DataFrame(rows)


def outlook(beside: Result, recovered: pd.DataFrame, advice: pd.DataFrame | None) -> Iterator[str]:
    start = _first_year(beside)
    short = _of_first_model(beside.summary).query("statistic == 'mean_catch_short' and value > 0")
    if len(short):
        first, last = short.first_year.iloc[0], short.last_year.iloc[0]
        chance = _below_blim(beside)[last]
        yield (
            f"In the short term, {years(first + start - 1, last + start - 1)}, the mean catch is "
            f"{listed(f'{rounded(each.value)} t under {each.rule}' for each in short.itertuples())}. The chance of "
            f"being below B_lim in the last of them is {listed(f'{percent(chance[rule])} %' for rule in short.rule)}."
        )
    if (at_start := recovered.below_blim_at_start[0]) > RISK_LIMIT:
        dates = (
            f"{'never' if pd.isna(year) else f'from {year:.0f}'} under {rule}"
            for rule, year in zip(recovered.rule, recovered.year, strict=True)
        )
        yield (
            f"In {start} the stock is below B_lim ({rounded(beside.points.blim[0])} t) with a chance of "
            f"{percent(at_start)} %. That chance stays within 5 % {listed(dates)}."
        )
    if advice is not None:
        own = advice.iloc[0]
        yield (
            f"Advice: for {own.year}, the recommended rule gives a TAC of {rounded(own.tac)} t, at F {rounded(own.f)}. "
            f"Spawning biomass then goes from {rounded(own.ssb)} t to {rounded(own.next_ssb)} t."
        )


def unsettled(beside: Result) -> Iterator[str]:
    """A yield that is drawn from a falling stock, or spared from a rising one, will not last."""
    (first, last), rule = beside.summary[["first_year", "last_year"]].iloc[0], beside.points.rule[0]
    rows = _of_first_model(beside.by_year)
    ssb = rows[(rows.variable == "ssb") & (rows.rule == rule)].set_index("year").q50
    if abs(change := ssb[last] / ssb[first] - 1) > SETTLED:
        yield (
            f"Check: under the {rule} rule, median SSB still moves by {change:+.0%} over {years(first, last)}, so "
            f'those are not yet its long term. Try years={last + 20} "window=[{first + 20},{last + 20}]".'
        )


def _of_first_model(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.model == table.model.iloc[0]]


def _below_blim(beside: Result) -> pd.DataFrame:
    """Rules by years."""
    rows = _of_first_model(beside.by_year).query("variable == 'below_blim'")
    return rows.pivot_table("mean", "rule", "year", sort=False)


def _first_year(beside: Result) -> int:
    return int(beside.info["stocks"][beside.points.model[0]]["first_year"])
