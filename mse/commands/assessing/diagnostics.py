"""What to beware of in an assessment: in its data, and in its fit to them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.base.wording import counted, listed, percent, rounded
from mse.estimators.state_space.fitting import Fit
from mse.reference.draws import VAGUE

MOHN_LIMITS = (-0.15, 0.2)  # of SSB, as is usual for a long-lived stock
WORST_RHO = 0.5  # of F
OUTLIER = 4.5  # SDs: one in 150,000 by chance
SHORT = 15  # years
LEAP = 20  # times, from one year's weights or catch to the next


def of_the_data(found: Fit, history: pd.DataFrame) -> Iterator[str]:
    inputs, (catch, *surveys) = found.inputs, found.inputs.fleets
    has_catch = catch.is_seen.any(axis=0)
    if len(blank := catch.years[~has_catch]):
        yield (
            f"Check: the catch of {listed(map(str, blank))} is zero or missing, so it is taken as unknown, and F as "
            "going on. For a closed fishery, give a small catch."
        )
    for age, seen in zip(catch.ages, catch.is_seen[:, has_catch], strict=True):
        if seen.any() and found.equations.f_of_age[age - inputs.ages[0]] < 0:
            yield f"Check: f_states leaves age {age} unfished, so its catch is not used."
        elif seen.any() and not seen[-3:].any():
            yield (
                f"Check: age {age} has no catch in the last years. That counts as unknown, so its F goes on as before."
            )
    for fleet in inputs.fleets:
        if zeros := np.sum(fleet.values == 0):
            alert = "Check: " * bool(zeros > 0.1 * fleet.is_seen.sum())
            yield f"{alert}{fleet.name} has {counted(zeros, 'zero')}. Zeros count as missing, as errors are lognormal."
    if (last := max(each.years[each.is_seen.any(axis=0)][-1] for each in surveys)) < catch.years[-1] - 1:
        yield f"Check: no survey goes past {last}, so the later years rest on the catch alone, and may be far out."
    if has_catch.sum() < SHORT:
        yield (
            f"Check: {has_catch.sum()} years of catch are few. The intervals may be too narrow, and there are fewer "
            "peels."
        )
    series = {name: inputs.biology[name].mean(axis=0) for name in ("stock_weight", "catch_weight")}
    for name, values in (series | {"the reported catch": history.reported_catch.to_numpy()}).items():
        if len(leaps := np.flatnonzero(values[1:] > LEAP * np.where(values[:-1] > 0, values[:-1], np.inf))):
            year, times = inputs.years[leaps[0] + 1], values[leaps[0] + 1] / values[leaps[0]]
            yield f"Check: {name} in {year} is {rounded(times)} times that of the year before. Is it in another unit?"


def of_the_fit(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    seen = tables["observations"]
    if len(far := seen[seen.residual.abs() > OUTLIER].sort_values("residual", key=abs, ascending=False)):
        cells = (f"{row.survey} at age {row.age} in {row.year} ({row.residual:+.1f} SD)" for row in far.itertuples())
        yield (
            f"Check: the model cannot explain {listed(cells)}. Look for a slip or a break there: it may move every "
            "estimate."
        )
    vague = tables["parameters"][tables["parameters"].standard_error > VAGUE]
    if len(small := vague[vague.key.str.endswith("_sd")]):
        yield (
            f"Check: the data cannot tell the {listed(small.parameter)} from zero, so the intervals may be too narrow. "
            f"It can be shared with other ages, by the key {listed(small.key.unique())}."
        )
    if "recruitment" in set(vague.key):
        yield "Check: the stock–recruit curve has become a straight or a level line, as the data show no bend in it."
    if len(others := vague[~vague.key.str.endswith(("_sd", "recruitment"))]):
        opening = "Check: the" if "catchability" in set(others.key) else "The"
        yield f"{opening} data say little of the {listed(others.parameter)}."
    if len(failed := tables["retro"].peel[~tables["retro"].converged.astype(bool)].unique()):
        yield f"Check: Mohn's rho leaves out peel {listed(map(str, failed))}, which did not converge."
    rho = tables["mohn"].set_index("series").rho
    if rho["ssb"] < MOHN_LIMITS[0] or rho["ssb"] > MOHN_LIMITS[1]:
        yield (
            f"Check: Mohn's rho of SSB is {rho['ssb']:.2f}, outside {MOHN_LIMITS[0]} to {MOHN_LIMITS[1]}: recent years "
            f"would have put the last SSB {percent(abs(rho['ssb']))} % too {'high' if rho['ssb'] > 0 else 'low'}."
        )
    if abs(rho["f"]) > WORST_RHO:
        yield f"Check: Mohn's rho of F is {rho['f']:.2f}, so the last F changes greatly with each year of data."


def gap(table: pd.DataFrame) -> tuple[float, float]:
    """Our SSB ÷ the file's own − 1: its median size, and its value in the last year of both."""
    apart = (table.ssb / table.stated_ssb - 1).dropna()
    return apart.abs().median(), apart.iloc[-1]
