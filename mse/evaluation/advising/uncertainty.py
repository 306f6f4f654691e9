"""The same forecast from many plausible starts, and with uncertain recruits."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mse.engine.lanes import Candidate
from mse.evaluation.advising.first_advice import FirstAdvice, first_advice
from mse.evaluation.advising.options import outcome
from mse.management.advice import Advice
from mse.management.forecast import Forecast
from mse.management.limits import Limits
from mse.management.rule import as_rule
from mse.population.fishing import Order

QUANTILES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


@dataclass(frozen=True, kw_only=True)
class _Seeded(Forecast):
    seed: int  # type: ignore[misc]


def uncertainty(first: FirstAdvice, options: list[list[Order]], replicates: int, seed: int) -> pd.DataFrame:
    """A row an option: quantiles of F and SSB if its TAC is taken, and the chance of then being below B_lim.

    The TAC of an F is the median of its catches, as ICES sets it.
    """
    scenario, points = first.candidate
    forecast = _Seeded(**scenario.forecast.but(draws=replicates).values(), seed=seed)
    idle = as_rule(lambda stock: Advice(f=0.0))
    scenario = replace(scenario, forecast=forecast, rule=idle, limits=Limits())
    estimate, rows = first_advice(Candidate(scenario, points)).estimate, []
    for orders in options:
        basis = first.stock.basis
        taken = estimate.forecast(orders, basis, first.stock.f_cap).taken
        draws = outcome(first, estimate, [Order(basis, float(np.median(each))) for each in taken])  # type: ignore[arg-type]
        row = {
            f"{name}_{label}": np.quantile(draws[name], share)
            for name in ("f", "catch", "ssb", "next_ssb")
            for label, share in QUANTILES.items()
        }
        rows.append(row | {"p_below_blim": np.mean(draws["next_ssb"] < points.blim)})
    return pd.DataFrame(rows)
