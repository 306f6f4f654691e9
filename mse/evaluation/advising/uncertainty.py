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

QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}


@dataclass(frozen=True, kw_only=True)
class _Uncertain(Forecast):
    streams: Streams

    @property
    def assumes_recruits(self) -> bool:
        return True

    def replaced(self, known: Hindsight) -> int:
        return Forecast(**{name: getattr(self, name) for name in Forecast().values()}).replaced(known)

    def begin(self, estimate: AgeEstimate, known: Hindsight) -> AgeEstimate:
        """With the errors of the model's own starting numbers, at the ages that were estimated."""
        model, estimate = known.model, super().begin(estimate, known)
        quiet = model.quiet(lanes=len(self.streams.replicates))
        exact, drawn = (model.start(now).numbers for now in (quiet, replace(quiet, noise=Noise(self.streams))))
        error = np.divide(drawn, exact, out=np.ones_like(drawn), where=exact > 0)
        error[: len(estimate.behind) + self.replaced(known)] = 1
        return estimate.holding(numbers=estimate.seasons[0].numbers * error)

    def assume(self, known: Hindsight, estimate: AgeEstimate, after: int) -> Lanes:
        """Resampled if the forecast says so, and otherwise lognormal about its assumption with the same years' SD."""
        noise, name = Noise(self.streams).once, f"forecast recruits {after}"
        pool = np.maximum(self.pool(known, estimate)[:, 0], 1e-100)
        if self.recruits == "resample":
            return pool[noise.choice(name, len(pool))]
        sd = np.log(pool).std(ddof=1) if len(pool) > 1 else 0.0
        return super().assume(known, estimate, after) * np.exp(sd * noise.normal(name))


def uncertainty(first: FirstAdvice, quotas: list[list[Order]], replicates: int, seed: int) -> pd.DataFrame:
    """A row an option: quantiles of F and SSB if its TAC is taken, and the chance of then being below B_lim."""
    scenario, points = first.candidate
    forecast = _Uncertain(**scenario.forecast.values(), streams=Streams(seed, range(replicates), 1))
    idle = as_rule(lambda stock: Advice(f=0.0))
    scenario = replace(scenario, forecast=forecast, rule=idle, limits=Limits())
    estimate, rows = first_advice(Candidate(scenario, points), replicates).estimate, []
    for orders in quotas:
        draws = outcome(first, estimate, orders)
        row = {
            f"{name}_{label}": np.quantile(draws[name], share)
            for name in ("f", "catch", "ssb", "next_ssb")
            for label, share in QUANTILES.items()
        }
        rows.append(row | {"p_below_blim": np.mean(draws["next_ssb"] < points.blim)})
    return pd.DataFrame(rows)
