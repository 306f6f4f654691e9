"""What the results about one stock show, in sentences made from their numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mse.base.wording import CURVES, LAST_TAC, POINTS, counted, listed, percent, point, rounded
from mse.results.contents import Contents
from mse.results.findings.adjustments import adjustments

SERIES = {"ssb": "spawning biomass", "recruits": "recruits", "f": "F", "catch": "catch"}


def refpoints_findings(result: Contents) -> Iterator[str]:
    """The points in use, MSY, whether the last F was overfishing, and the stochastic points if there are any."""
    points, last_f = result.reference_points.set_index("point"), result.info["last_f"]
    f, msy = points.f.dropna().map(rounded), points.loc["msy"]
    if "points_in_use" in result.tables:
        for name, value, basis in result.points_in_use.query("point in ('blim', 'f_msy')").to_numpy():
            if name == "blim":
                yield f"Rules and risks take {POINTS[name]} as {rounded(value)} t: {basis}."
            elif not np.isclose(value, msy.f):  # the next sentence gives the F_msy at equilibrium
                yield f"Rules and risks take {POINTS[name]} as {rounded(value)}: {basis}."
    if "msy" in f:
        yield (
            f"At equilibrium, yield is highest at F {f['msy']}: {rounded(msy['yield'])} t a year, from a spawning "
            f"biomass of {rounded(msy.ssb)} t. Unfished, that biomass is {rounded(points.ssb['unfished'])} t."
        )
        yield f"F in the last year was {rounded(last_f)}, which is {percent(last_f / msy.f)} % of that F."
    else:
        yield "Yield has no clear peak in the range of F tried, so there is no F_msy."
        yield f"F in the last year was {rounded(last_f)}."
    if result.info["overfishing"]["growth"]:
        yield "That is growth overfishing: a lower F would raise the yield per recruit."
    if result.info["overfishing"]["recruitment"]:
        yield "That is recruitment overfishing: a lower F would raise recruitment by over 5 %, and the yield with it."
    if not any(result.info["overfishing"].values()):
        yield "That is neither growth nor recruitment overfishing."
    if "crash" in f:
        yield f"The stock cannot replace itself at a constant F above {f['crash']}."
    if "msy_stochastic" in f:
        span = f"; F from {f['msy_lower']} to {f['msy_upper']} gives at least 95 % of it" if "msy_upper" in f else ""
        yield f"With noise and advice error, median yield is highest at F {f['msy_stochastic']}{span}."
        if result.info["scenarios"][0]["model"].get("path"):
            yield "By default those runs take ten years of biology and a mixture of curves, so their yields differ."
    if "p05" in f:
        unsafe = ", which is below the stochastic F_msy" * bool(points.f["p05"] < points.f["msy_stochastic"])
        yield f"The highest constant F that keeps the long-term risk within 5 % is {f['p05']}{unsafe}."


def inspection_findings(result: Contents) -> list[str]:
    """What the assessment covers, the stock's last state, and how well the file agrees with its own totals."""
    about, past = result.info["assessment"], result.history
    last, peak, ages, fbar = past.iloc[-1], past.loc[past.ssb.idxmax()], about["ages"], about["fbar_ages"]
    findings = [
        f"The assessment covers {past.year.iloc[0]}–{last.year:.0f} and ages {ages[0]} to {ages[-1]}, "
        f"{'with' if about['plus_group'] else 'without'} a plus group. F is over ages {fbar[0]} to {fbar[-1]}.",
        f"In {last.year:.0f}, spawning biomass was {rounded(last.ssb)} t, F was {rounded(last.f)} and the catch was "
        f"{rounded(last.catch)} t. Spawning biomass was highest in {peak.year:.0f}, at {rounded(peak.ssb)} t.",
    ]
    gaps = {name: (past[name] / past[f"stated_{name}"].where(lambda own: own > 0) - 1).abs().max() for name in SERIES}
    apart = [f"{percent(gap)} % for {SERIES[name]}" for name, gap in gaps.items() if np.isfinite(gap)]
    findings.append(
        f"The largest gap between the tables at age and the file's own totals is {listed(apart)}."
        if apart
        else "The file states no totals of its own to check the tables at age against."
    )
    return findings


def advice_findings(result: Contents) -> list[str]:
    """The TAC, its change, and where it leaves the stock against B_lim and B_trigger."""
    options, points = result.catch_options, result.info["points"]
    advice, limit, trigger = options.iloc[0], points["blim"], points["btrigger"]
    official = points.get("official")
    findings = [f"{advice.option} advises a TAC of {rounded(advice.tac)} t for year {advice.year}."]
    if np.isfinite(change := advice.tac_change):
        against = (
            f"{percent(abs(change))} % {'more' if change > 0 else 'less'} than" if abs(change) > 1e-9 else "the same as"
        )
        last = "TAC or catch"  # the first release did not record which
        if "assumptions" in result.tables:
            last = "TAC" if LAST_TAC in set(result.assumptions.assumption) else "catch"
        findings[0] += f" That is {against} the last {last}."
    sides = [
        f"{'at' if np.isclose(advice.next_ssb, level) else 'above' if advice.next_ssb > level else 'below'} "
        f"{label} ({rounded(level)} t)"
        for label, level in ((point("blim", official), limit), (point("btrigger", official), trigger))
    ]
    findings.append(
        f"In a forecast without noise, F is then {rounded(advice.f)}, and spawning biomass goes from "
        f"{rounded(advice.ssb)} t to {rounded(advice.next_ssb)} t a year later: {listed(sides)}."
    )
    if "p_below_blim" in options:
        findings.append(
            f"With uncertainty, that later biomass lies between {rounded(advice.next_ssb_lower)} t and "
            f"{rounded(advice.next_ssb_upper)} t in 95 % of forecasts. "
            f"It is below B_lim in {percent(advice.p_below_blim)} %."
        )
    findings += adjustments(advice.acted)
    if "assumptions" in result.tables:
        findings += _agreed_tacs(result.assumptions)
    return findings


def _agreed_tacs(assumptions: pd.DataFrame) -> list[str]:
    """Which year each was taken for, since advice that is a year out looks like any other."""
    agreed = assumptions[assumptions.basis.isin(["advice.agreed", "as given"])]
    tacs = [f"{rounded(row.value)} t for {row.year:.0f}" for row in agreed.itertuples()]
    return [f"The agreed TAC is taken as {listed(tacs)}."] if tacs else []


def fit_findings(result: Contents) -> list[str]:
    """The likeliest stock–recruit curve, its close rivals, and the slope at the origin."""
    fits = result.fits
    likelihood = fits[fits.quantity == "log_likelihood"].set_index("curve").value.rename(CURVES)
    best = likelihood.idxmax()
    findings = [f"The {best} curve has the highest likelihood."]
    if close := list(likelihood.index[likelihood > likelihood.max() - 2].drop(best)):
        findings[0] += f" But the data hardly tell it from the {listed(close)}: under 2 units of log likelihood apart."
    if len(slopes := fits.value[fits.quantity == "slope"]):
        findings.append(
            f"At a low stock, a tonne of spawners gives {rounded(slopes.min())} to {rounded(slopes.max())} thousand "
            f"recruits, by {counted(len(slopes), 'method')}."
        )
    return findings


def assessment_findings(result: Contents) -> Iterator[str]:
    """The last SSB and F with their intervals, and Mohn's rho; or that the fit has not converged."""
    if not result.info["converged"]:
        yield "The fit has not converged. Its numbers are shown only to help in finding out why."
        return
    about, past = result.info["assessment"], result.history
    last, fished = past.iloc[-1], past.dropna(subset="catch").iloc[-1]
    yield (
        f"Spawning biomass in {last.year:.0f} is {rounded(last.ssb)} t ({rounded(last.ssb_lower)} to "
        f"{rounded(last.ssb_upper)} t), which is {percent(last.ssb / past.ssb.max())} % of its highest."
    )
    yield (
        f"F over ages {about['fbar_ages'][0]} to {about['fbar_ages'][1]} was {rounded(fished.f)} "
        f"({rounded(fished.f_lower)} to {rounded(fished.f_upper)}) in {fished.year:.0f}, the last year with a catch."
    )
    if (mohn := result.mohn.set_index("series")).peels.any():
        rho = [f"{mohn.rho[name]:.2f} for {SERIES[name]}" for name in mohn.index]
        yield f"Over {counted(mohn.peels.iloc[0], 'peel')}, Mohn's rho is {listed(rho)}."


def check_findings(result: Contents) -> list[str]:
    """How many checks of a user's rule or model passed, and what each failure was."""
    checks = result.checks
    counts = checks.verdict.value_counts()
    findings = [f"Checks passed: {counts.get('passes', 0)} of {len(checks)}."]
    findings += [f"Fails: {row.check}. {row.detail}" for row in checks[checks.verdict == "fails"].itertuples()]
    if "skipped" in counts:
        findings.append(f"{counted(counts['skipped'], 'check')} could not be tried until that is mended.")
    return findings
