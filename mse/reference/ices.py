"""ICES's reference points for F, from EqSim's runs.

The procedure is that of the ICES Technical Guidelines, "ICES fisheries management reference points for category 1
and 2 stocks" (2021):

    F_p05   the F at which the advice rule gives a long-term P(SSB < B_lim) of 5 %
    F_pa    F_p05
    F_msy   the F with the highest median yield, but at most F_p05
    range   where the median yield is at least 95 % of that at F_msy, and up to F_p05 at most
    F_lim   the F that gives a P(SSB < B_lim) of 50 %, with no error and no trigger
"""

from typing import Any, NamedTuple

import numpy as np

from mse.management.points import ReferencePoints
from mse.population.model import OperatingModel
from mse.population.point_source import PointSource
from mse.reference.eqsim import EqSim

PEAK = PointSource("the stochastic F_msy", "eqsim")
PROXY = PointSource("F at 40 % of unfished spawners", "eqsim_proxy")
RANGE_END = PointSource("95 % of the median yield at F_msy", "eqsim")


class Point(NamedTuple):
    """A reference point: an F a year or an SSB in tonnes, and where it comes from."""

    value: float
    basis: PointSource


def usual_eqsim(model: OperatingModel[Any], points: ReferencePoints) -> EqSim:
    """The runs at EqSim's usual settings. They have all the model's noise, so a run without any aims at the same F."""
    if EqSim not in model.memo:
        model.memo[EqSim] = EqSim(model.but(noise=1.0).conditioning.for_eqsim(), points)
    return model.memo[EqSim]


def f_msy(runs: EqSim, proxy: float) -> Point:
    """ICES's F_msy: the peak of the median yield, or F_p05 if that is lower.

    Args:
        runs: The long runs.
        proxy: The F that stands in where the median yield has no peak.
    """
    if np.isnan(runs.f_msy):
        name = PROXY
        peak = Point(proxy, PointSource(f"{PROXY}, as median yield has no peak", PROXY.kind))
    else:
        name = PEAK
        peak = Point(runs.f_msy, PEAK)
    if runs.is_safe(peak.value):
        return _rounded(peak)
    f_p05 = runs.f_at_risk(trigger=True)
    if np.isnan(f_p05):
        unsafe = PointSource(f"{peak.basis}, though no F keeps the risk within 5 %", peak.basis.kind)
        return _rounded(Point(peak.value, unsafe))
    if peak.value <= f_p05:
        return _rounded(peak)
    return _rounded(Point(f_p05, PointSource(f"F_p05, which is below {name}", "eqsim_risk_limit")))


def f_points(runs: EqSim, proxy: float) -> dict[str, Point]:
    """F_msy, its range, F_pa and F_lim, by their keys. A point that no F gives is left out. See `f_msy` for `proxy`."""
    target = f_msy(runs, proxy)
    f_p05 = runs.f_at_risk(trigger=True)
    lower, upper = runs.range_about(runs.f_msy)
    if target.basis.kind == "eqsim_risk_limit":  # the range is then about the yield at F_p05
        lower, upper = runs.range_about(target.value)[0], f_p05
    capped = Point(f_p05, PointSource("F_p05", "eqsim_risk_limit"))
    points = {
        "f_msy": target,
        "f_msy_lower": Point(lower, RANGE_END),
        "f_msy_upper": capped if f_p05 <= upper else Point(upper, RANGE_END),
        "f_pa": Point(f_p05, PointSource("F_p05 under the advice rule", "eqsim_risk_limit")),
        "f_lim": Point(runs.f_lim, PointSource("half the years below B_lim, with no error", "eqsim")),
    }
    return {name: _rounded(point) for name, point in points.items() if np.isfinite(point.value)}


def _rounded(point: Point) -> Point:
    """To three digits, as ICES states them, and so that what is printed is what is used."""
    return point._replace(value=float(f"{point.value:.3g}"))
