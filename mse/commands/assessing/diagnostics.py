"""What to beware of in an assessment: in its data, and in its fit to them."""

from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd

from mse.base.notes import Note
from mse.base.wording import counted, listed, percent, rounded
from mse.commands.assessing.tables import described
from mse.estimators.state_space.fitting import Fit

MOHN_LIMITS = (-0.15, 0.2)  # of SSB, for a long-lived stock (Hurtado-Ferro et al. 2015)
WORST_RHO = 0.5  # of F
OUTLIER = 4.5  # SDs: one in 150,000 by chance
SHORT = 15  # years
LEAP = 20  # times, from one year's weights or catch to the next
MANY_ZEROS = 0.1  # of a series' other values
WIDEST = 1000.0  # of the last SSB's interval, as upper ÷ lower, beyond which the stock's size is not determined


def failure(found: Fit, history: pd.DataFrame) -> Note | None:
    """The Check that voids a fit, if it has not converged or leaves the size of the stock open."""
    blamed, parameters = found.unsettled, found.equations.parameters
    if not history.ssb_upper.iloc[-1] < WIDEST * history.ssb_lower.iloc[-1]:
        kinds = [parameter.kind for parameter in parameters]
        sets_the_level = np.equal(kinds, "catch_scaling" if "catch_scaling" in kinds else "catchability")
        blamed = parameters[np.argmax(np.diag(found.covariance) * sets_the_level)]
    if not blamed:
        return None
    text = (
        "the fit has not converged, and no other command will use it. The likely cause is the "
        f"{described(found, blamed)}. Look at its data, or simplify it by the key {blamed.kind}."
    )
    return Note(text, "not_converged", "assessment", "critical")


def of_the_data(found: Fit, history: pd.DataFrame) -> Iterator[Note]:
    """Gaps, zeros and leaps in what was fitted."""
    inputs = found.inputs
    catch, *surveys = inputs.series
    has_catch = catch.is_seen.any(axis=0)
    if len(blank := catch.years[~has_catch]):
        text = (
            f"the catch of {listed(map(str, blank))} is zero or missing, so it is taken as unknown, and F as going on. "
            "For a closed fishery, give a small catch."
        )
        yield Note(text, "catch_missing", "assessment", "medium")
    for age, is_seen in zip(catch.ages, catch.is_seen[:, has_catch], strict=True):
        if is_seen.any() and found.equations.f_of_age[age - inputs.ages[0]] < 0:
            yield Note(
                f"f_states leaves age {age} unfished, so its catch is not used.", "age_unfished", "keys", "minor"
            )
        elif is_seen.any() and not is_seen[-3:].any():
            text = f"age {age} has no catch in the last years. That counts as unknown, so its F goes on as before."
            yield Note(text, "age_without_recent_catch", "assessment", "low")
    for series in inputs.series:
        if zeros := np.sum(series.values == 0):
            text = f"{series.name} has {counted(zeros, 'zero')}. Zeros count as missing, as errors are lognormal."
            yield Note(text, "zeros_missing", "surveys", "low" if zeros > MANY_ZEROS * series.is_seen.sum() else "info")
    last_survey = max(survey.years[survey.is_seen.any(axis=0)][-1] for survey in surveys)
    if last_survey < catch.years[-1] - 1:
        text = f"no survey goes past {last_survey}, so the later years rest on the catch alone, and may be far out."
        yield Note(text, "surveys_ended", "surveys", "medium")
    if has_catch.sum() < SHORT:
        text = f"{has_catch.sum()} years of catch are few. The intervals may be too narrow, and there are fewer peels."
        yield Note(text, "few_years", "assessment", "low")
    by_year = {name: inputs.biology[name].mean(axis=0) for name in ("stock_weight", "catch_weight")}
    by_year["the reported catch"] = history.reported_catch.to_numpy()
    for name, values in by_year.items():
        before, after = values[:-1], values[1:]
        for leap in np.flatnonzero((before > 0) & (after > LEAP * before))[:1]:
            year, times = inputs.years[leap + 1], rounded(after[leap] / before[leap])
            text = f"{name} in {year} is {times} times that of the year before. Is it in another unit?"
            yield Note(text, "leap_in_data", "units", "critical")


def of_the_fit(found: Fit, tables: dict[str, pd.DataFrame]) -> Iterator[Note]:
    """Outliers, parameters that the data do not determine, and retrospective bias."""
    observed = tables["observations"]
    outliers = observed[observed.residual.abs() > OUTLIER].sort_values("residual", key=abs, ascending=False)
    if len(outliers):
        cells = listed(
            f"{each.survey} at age {each.age} in {each.year} ({each.residual:+.1f} SD)"
            for each in outliers.itertuples()
        )
        text = f"the model cannot explain {cells}. Look for a slip or a break there: it may move every estimate."
        yield Note(text, "outliers", "assessment", "low")
    names = [parameter.name for parameter in compress(found.equations.parameters, found.is_vague)]
    yield from _of_vague_parameters(tables["parameters"][tables["parameters"].name.isin(names)])
    yield from _of_the_peels(tables["retro"], tables["mohn"].set_index("series").rho)


def _of_vague_parameters(vague: pd.DataFrame) -> Iterator[Note]:
    is_sd, is_curve = vague.key.str.endswith("_sd"), vague.key == "recruitment"
    if is_sd.any():
        text = (
            f"the data cannot tell the {listed(vague.parameter[is_sd])} from zero, so the intervals may be too narrow. "
            f"It can be shared with other ages, by the key {listed(vague.key[is_sd].unique())}."
        )
        yield Note(text, "sd_near_zero", "assessment", "low")
    if is_curve.any():
        text = "the stock–recruit curve has become a straight or a level line, as the data show no bend in it."
        yield Note(text, "curve_without_bend", "recruitment", "low")
    if len(others := vague[~is_sd & ~is_curve]):
        matters = "catchability" in set(others.key)
        text = f"{'the' if matters else 'The'} data say little of the {listed(others.parameter)}."
        yield Note(text, "parameters_vague", "assessment", "low" if matters else "info")


def _of_the_peels(retro: pd.DataFrame, rho: pd.Series) -> Iterator[Note]:
    if len(failed := retro.peel[~retro.converged.astype(bool)].unique()):
        text = f"Mohn's rho leaves out peel {listed(map(str, failed))}, which did not converge."
        yield Note(text, "peels_not_converged", "assessment", "medium")
    lowest, highest = MOHN_LIMITS
    if rho["ssb"] < lowest or rho["ssb"] > highest:
        text = (
            f"Mohn's rho of SSB is {rho['ssb']:.2f}, outside {lowest} to {highest}. That is retrospective bias: recent "
            f"years would have put the last SSB {percent(abs(rho['ssb']))} % too {'high' if rho['ssb'] > 0 else 'low'}."
        )
        yield Note(text, "retrospective_bias_ssb", "assessment", "medium")
    if abs(rho["f"]) > WORST_RHO:
        text = f"Mohn's rho of F is {rho['f']:.2f}, so the last F changes greatly with each year of data."
        yield Note(text, "retrospective_bias_f", "assessment", "medium")


def gap(history: pd.DataFrame) -> tuple[float, float]:
    """Our SSB ÷ the file's own − 1: its median size, and its value in the last year of both."""
    apart = (history.ssb / history.stated_ssb - 1).dropna()
    return apart.abs().median(), apart.iloc[-1]
