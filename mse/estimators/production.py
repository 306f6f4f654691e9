"""A surplus-production assessment, fitted to the survey's biomass index and the reported catch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse.base.arrays import Array, Lanes
from mse.base.parameters import Positive
from mse.estimators.estimator import Assessed, Estimator, Evidence
from mse.estimators.solver import LEAST_VARIANCE, minimise, solve_lanes
from mse.management.estimate import AgeEstimate, Estimate, Projected
from mse.management.points import ReferencePoints
from mse.population.fishing import Order

GAIN_SD = 2.0  # of the prior on the gain's logit: any gain from 0.02 to 0.98 is plausible
LOW_GROWTH = 0.1  # below this, next year's biomass ÷ this year's bends so as never to reach zero


def surplus_rate(status: Array, shape: float) -> Array:
    """Pella and Tomlinson's production per tonne at this B/B_msy, as a share of that at B_msy.

    With b = B/B_msy and the shape n, it is 1 − (b^(n−1) − 1)/(n − 1). Fox's model, n = 1, is its limit 1 − ln b.
    """
    return 1 - (np.log(status) if shape == 1 else (status ** (shape - 1) - 1) / (shape - 1))


def kept_positive(growth: Array) -> tuple[Array, Array]:
    """A year's growth factor, bent smoothly where the catch would empty the sea; and its log's derivative."""
    slope = 1 / (LOW_GROWTH + np.abs(growth - LOW_GROWTH))
    return np.maximum(growth, LOW_GROWTH**2 * slope), slope


@dataclass(frozen=True)
class ProductionEstimate(Estimate):
    """A fitted stock, shown to rules in relative terms: its B_msy and F_msy stand for the run's own."""

    status: Array  # B/B_msy
    msy: Array  # t of catch
    harvest_rate: Array  # MSY/B_msy
    shape: float
    points: ReferencePoints
    landed_share: Lanes = 1.0

    @property
    def ssb(self) -> Array:
        """The fitted B/B_msy times the run's B_msy, in tonnes."""
        return self.status * self.points.b_msy

    @property
    def biomass(self) -> Array:
        """The fitted B/B_msy times the run's total biomass at MSY, in tonnes."""
        return self.status * self.points.total_at_msy

    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Projected:
        """The year under these orders: next biomass = biomass + production − catch. The catch is linear in F."""
        biomass = self.status * self.msy / self.harvest_rate
        catch_per_f = biomass * self.harvest_rate / self.points.f_msy
        catch_per_unit = {"f": catch_per_f, "catch": 1.0, "landings": 1 / self.landed_share}
        left = biomass * (1 + self.harvest_rate * surplus_rate(self.status, self.shape))

        catches: dict[int, Array] = {}
        # A biomass to leave gets what the other seasons spare, so it comes last.
        for season in sorted(range(len(orders)), key=lambda season: orders[season].kind == "leave"):
            kind, amount = orders[season]
            if kind == "leave":
                wanted = np.maximum(left - biomass * amount / self.ssb, 0)
            else:
                wanted = amount * catch_per_unit[kind]
            catches[season] = np.minimum(wanted, f_cap * catch_per_f)
            left = left - catches[season]

        growth, _ = kept_positive(left / biomass)
        by_season = [catches[season] for season in range(len(orders))]
        counted_share = 1 if basis == "catch" else self.landed_share
        return Projected(
            f=[catch / catch_per_f for catch in by_season],
            taken=[catch * counted_share for catch in by_season],
            next_year=lambda: replace(self, status=self.status * growth),
        )


@dataclass(frozen=True, kw_only=True)
class Production(Estimator):
    """A surplus-production model with process error. Its priors are centred on the truth, which is optimistic.

    B(y + 1) = B(y) + production − catch predicts each survey, and log B then moves towards that survey by a
    share, the gain, as in a Kalman filter. With no gain, a fit to a flat history misses a collapse.
    The parameters are log MSY, log harvest rate at MSY, log index at B_msy and logit gain. The variance
    of the prediction errors is concentrated out.
    """

    uses_points: ClassVar[bool] = True
    reads_one_survey: ClassVar[bool] = True
    gives_ages: ClassVar[bool] = False

    shape: Annotated[float, Field(ge=0.2, le=5)] = 1.0  # Pella–Tomlinson's n: 1 is Fox and 2 is Schaefer
    years: Annotated[int, Field(ge=6)] = 30  # the latest so many surveys are fitted
    prior_sd: Positive = 0.2  # of log MSY, log harvest rate at MSY and log index at B_msy, about the true ones

    def __call__(self, evidence: Evidence) -> Assessed:
        """The stock in the last survey year. A lane whose fit fails is given the priors' means."""
        data, points = evidence.data, evidence.points
        index = np.maximum(data.index[-self.years :], 1e-12 * points.total_at_msy)
        catch = data.catch[: len(data.index) - 1][1 - len(index) :]
        share = _landed_share(evidence.truth, points.f_msy)
        msy, even_odds = points.msy / share, np.ones(index.shape[1])
        prior = np.log(np.broadcast_arrays(msy, msy / points.total_at_msy, points.total_at_msy, even_odds))
        fitted, failed = self.fit(index, catch, prior, prior if evidence.memory is None else evidence.memory)
        fitted = np.where(failed, prior, fitted)
        status, _ = self.filter(fitted, index, catch)
        estimate = ProductionEstimate(status, np.exp(fitted[0]), np.exp(fitted[1]), self.shape, points, share)
        return Assessed(estimate, failed, fitted)

    def values_a_lane(self, ages: int, years: int) -> int:
        """About how many numbers a fit holds for each lane."""
        return 16 * min(self.years, years)

    def fit(self, index: Array, catch: Array, prior: Array, start: Array) -> tuple[Array, Array]:
        """The four parameters, and the lanes that failed. `catch` is a year shorter than `index`."""
        return minimise(self._linearise, _step, start, (index, catch, prior))

    def filter(self, parameters: Array, index: Array, catch: Array) -> tuple[Array, Array]:
        """The last B/B_msy; and for each later survey, its log prediction's four derivatives and its error."""
        msy, rate, index_at_msy, odds = np.exp(parameters)
        gain, seen = odds / (1 + odds), np.log(index / index_at_msy)
        level, slopes = seen[0], np.zeros_like(parameters)  # log B/B_msy, and the derivatives of its index
        terms = np.empty((len(catch), len(parameters) + 1, len(msy)))
        for year, removed in enumerate(catch * (rate / msy)):
            status = np.exp(level)
            surplus, fished = surplus_rate(status, self.shape), removed / status
            change = rate * surplus - fished
            growth, bend = kept_positive(1 + change)
            feedback = bend * (fished - rate * (1 + (self.shape - 1) * (1 - surplus)))
            slopes *= 1 + feedback
            slopes[:3] += bend * fished, bend * change, -feedback
            error = seen[year + 1] - level - np.log(growth)
            terms[year, :-1], terms[year, -1] = slopes, error
            trust = (1 - gain) * (year + 1) / (year + 2)  # early predictions rest on few surveys
            slopes *= trust
            slopes[3] += trust * gain * error
            level = seen[year + 1] - trust * error
        return np.exp(level), terms

    def _linearise(self, parameters: Array, index: Array, catch: Array, prior: Array) -> list[Array]:
        _, terms = self.filter(parameters, index, catch)
        products = sum((year[:, None] * year for year in terms), np.zeros(1))
        variance = products[-1, -1] / len(terms) + LEAST_VARIANCE
        away, precision = parameters - prior, np.array([[self.prior_sd**-2]] * 3 + [[GAIN_SD**-2]])
        return [
            (len(terms) * np.log(variance) + sum(precision * away**2)) / 2,
            products[-1, :-1] / variance - precision * away,
            products[:-1, :-1] / variance + np.eye(len(away))[..., None] * precision,
        ]


def _step(damping: Array, slope: Array, curvature: Array) -> Array:
    return solve_lanes(curvature + np.eye(len(slope))[..., None] * damping, slope)


def _landed_share(truth: AgeEstimate, f: Lanes) -> Lanes:
    """Landings ÷ catch from one recruit that is fished at this F all its life."""
    stock = truth.seasons[0]
    if stock.landed_weight is None:
        return 1.0
    f = f / len(truth.seasons)
    z = sum(stock.table(season.m) + stock.table(season.selection) * f for season in truth.seasons)
    alive = np.exp(z - np.cumsum(z, axis=0)) * np.ones_like(stock.numbers)
    if stock.plus_group:
        alive[-1] /= -np.expm1(-np.asarray(z)[-1])
    fished = replace(stock, numbers=alive).fish(f)
    return fished.landings / fished.catch
