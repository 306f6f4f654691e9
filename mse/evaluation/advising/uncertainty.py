"""The same forecast from many plausible starts, and with uncertain recruits."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mse.engine.lanes import Candidate
from mse.evaluation.advising.first_advice import FirstAdvice, first_advice
from mse.evaluation.advising.options import outcome
from mse.management.advice import Advice
from mse.management.estimate import AgeEstimate
from mse.management.forecast import Forecast
from mse.management.limits import Limits
from mse.management.rule import Perceived, as_rule
from mse.population.fishing import Order

QUANTILES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


@dataclass(frozen=True, kw_only=True)
class _Seeded(Forecast):
    seed: int  # type: ignore[misc]


def uncertainty(first: FirstAdvice, options: list[list[Order]], replicates: int, seed: int) -> pd.DataFrame:
    """A row an option: quantiles of F and SSB if its TAC is taken, and the chance of then being below B_lim.

    A TAC is the same in every draw, and each takes it if it can. That of an F is the median of its catches, as ICES
    sets it.

    Args:
        first: The advice from the best estimates.
        options: The orders of each row of the table.
        replicates: How many forecasts to draw.
        seed: Of those draws.
    """
    scenario, points = first.candidate
    forecast = _Seeded(**scenario.forecast.but(draws=replicates).values(), seed=seed)
    no_fishing = as_rule(lambda stock: Advice(f=0.0))  # only the estimate is wanted
    scenario = replace(scenario, forecast=forecast, rule=no_fishing, limits=Limits())
    estimate = first_advice(Candidate(scenario, points)).estimate
    rows = []
    for orders in options:
        draws = outcome(first, estimate, _as_tacs(orders, estimate, first.stock))
        row: dict[str, float] = {}
        for name in ("f", "catch", "ssb", "next_ssb"):
            row |= {f"{name}_{label}": np.quantile(draws[name], share) for label, share in QUANTILES.items()}
        rows.append(row | {"p_below_blim": np.mean(draws["next_ssb"] < points.blim)})
    return pd.DataFrame(rows)


def _as_tacs(orders: list[Order], draws: AgeEstimate, stock: Perceived) -> list[Order]:
    taken = draws.forecast(orders, stock.basis, stock.f_cap).taken
    tacs = []
    for order, by_draw in zip(orders, taken, strict=True):
        tonnes = np.ravel(order.amount)[0] if order.kind == stock.basis else np.median(by_draw)
        tacs.append(Order(stock.basis, float(tonnes)))  # type: ignore[arg-type]
    return tacs
