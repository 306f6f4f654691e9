"""ICES's reference points for F, from the long-term runs: F_msy and its range are held to F_p05, which is F_pa."""

from typing import Any, NamedTuple

import numpy as np

from mse.management.points import ReferencePoints
from mse.population.model import OperatingModel
from mse.reference.eqsim import LongTerm


class Found(NamedTuple):
    value: float
    basis: str


def usual_long_term(model: OperatingModel[Any], points: ReferencePoints) -> LongTerm:
    """With the whole of the model's noise, so that a run without any aims at the same F."""
    if LongTerm not in model.memo:
        model.memo[LongTerm] = LongTerm(model.but(noise=1.0).conditioning.for_eqsim(), points)
    return model.memo[LongTerm]


def f_msy(runs: LongTerm, proxy: float) -> Found:
    """`proxy` stands in where median yield has no peak."""
    peak = Found(runs.f_msy, "the stochastic F_msy")
    if np.isnan(peak.value):
        peak = Found(proxy, "F at 40 % of unfished spawners, as median yield has no peak")
    if runs.is_safe(peak.value):
        return _rounded(peak)
    cap = runs.f_at_risk(trigger=True)
    if np.isnan(cap):
        return _rounded(peak._replace(basis=f"{peak.basis}, though no F keeps the risk within 5 %"))
    return _rounded(peak if peak.value <= cap else Found(cap, f"F_p05, which is below {peak.basis.split(',')[0]}"))


def f_points(runs: LongTerm, proxy: float) -> dict[str, Found]:
    """Those that exist."""
    target, cap = f_msy(runs, proxy), runs.f_at_risk(trigger=True)
    lower, upper = runs.range_about(runs.f_msy)
    if target.basis.startswith("F_p05"):  # the range is then about the yield at the cap
        lower, upper = runs.range_about(target.value)[0], cap
    found = {
        "f_msy": target,
        "f_msy_lower": Found(lower, "95 % of the median yield at F_msy"),
        "f_msy_upper": Found(cap, "F_p05") if cap <= upper else Found(upper, "95 % of the median yield at F_msy"),
        "f_pa": Found(cap, "F_p05 under the advice rule"),
        "f_lim": Found(runs.f_lim, "half the years below B_lim, with no error"),
    }
    return {name: _rounded(each) for name, each in found.items() if np.isfinite(each.value)}


def _rounded(found: Found) -> Found:
    """As ICES states them, and so that what is printed is what is used."""
    return found._replace(value=float(f"{found.value:.3g}"))
