"""The same forecast from many plausible starts, and with uncertain recruits."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mse.base.arrays import Lanes
from mse.base.noise import Noise, Streams
from mse.engine.lanes import Candidate
from mse.evaluation.advising.first_advice import FirstAdvice, first_advice
from mse.evaluation.advising.options import outcome
from mse.management.advice import Advice
from mse.management.estimate import AgeEstimate
from mse.management.forecast import Forecast, Hindsight
from mse.management.limits import Limits
from mse.management.rule import as_rule
from mse.population.fishing import Order

QUANTILES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


@dataclass(frozen=True, kw_only=True)
class _Uncertain(Forecast):
    streams: Streams

    @property
    def assumes_recruits(self) -> bool:
        return True

    def replaced(self, known: Hindsight) -> int:
        return Forecast(**{name: getattr(self, name) for name in Forecast().values()}).replaced(known)

    def begin(self, estimate: AgeEstimate, known: Hindsight) -> AgeEstimate:
        """With the model's own errors: in F, in the numbers at the ages that were estimated, and in survival."""
        model, estimate = known.model, super().begin(estimate, known)
        now = replace(model.quiet(lanes=len(self.streams.replicates)), noise=Noise(self.streams))
        (error, f_error), stock = model.start_errors(now), estimate.seasons[0]
        error[: len(estimate.behind) + self.replaced(known)] = 1
        usual, rows = stock.table(stock.selection), model.fbar_rows()
        level = (usual * f_error)[rows].sum(axis=0) / usual[rows].sum(axis=0)
        estimate = estimate.holding(numbers=stock.numbers * error, selection=usual * f_error / level)

        def survival(year: int) -> Lanes:
            return model.survival_error(Noise(self.streams, year))

        return replace(estimate, last_f=[f * level for f in estimate.last_f], survival_error=survival)

    def assume(self, known: Hindsight, estimate: AgeEstimate, after: int) -> Lanes:
        """Resampled if the forecast says so, and otherwise lognormal about its assumption with the same years' SD."""
        noise, name = Noise(self.streams).once, f"forecast recruits {after}"
        pool = np.maximum(self.pool(known, estimate)[:, 0], 1e-100)
        if self.recruits == "resample":
            return pool[noise.choice(name, len(pool))]
        sd = np.log(pool).std(ddof=1) if len(pool) > 1 else 0.0
        return super().assume(known, estimate, after) * np.exp(sd * noise.normal(name))


def uncertainty(first: FirstAdvice, options: list[list[Order]], replicates: int, seed: int) -> pd.DataFrame:
    """A row an option: quantiles of F and SSB if its TAC is taken, and the chance of then being below B_lim.

    The TAC of an F is the median of its catches, as ICES sets it.
    """
    scenario, points = first.candidate
    forecast = _Uncertain(
        **scenario.forecast.values(), streams=Streams(seed, range(replicates), scenario.advice.lag + 2)
    )
    idle = as_rule(lambda stock: Advice(f=0.0))
    scenario = replace(scenario, forecast=forecast, rule=idle, limits=Limits())
    estimate, rows = first_advice(Candidate(scenario, points), replicates).estimate, []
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
