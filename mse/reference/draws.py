"""What an assessment knows of its own uncertainty, as a pool of plausible histories for replicates to draw from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.estimators.state_space.diagnostics import log_series
from mse.estimators.state_space.fitting import Fit, fit
from mse.estimators.state_space.loop_inputs import by_age, fitted_errors
from mse.observation.series import SeriesModel
from mse.observation.survey import Survey

if TYPE_CHECKING:
    from mse.readers.assessment import Assessment

POOL = 1000  # histories
NEAR = 0.1  # our refit to the file's own last SSB, if its uncertainty is to stand for the file's
TABLES = (
    *("numbers", "fishing_mortality", "natural_mortality", "maturity", "stock_weight", "catch_weight"),
    *("landed_fraction", "landings_weight", "f_before_spawning", "m_before_spawning"),
)
_REFITS: WeakKeyDictionary["Assessment", Fit | None] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Draws:
    """A pool of plausible histories of an assessed stock. Each replicate takes one of them.

    Args:
        best: The assessment's best estimates.
        tables: The same assessment with tables of (ages, years, pool). The last axis has a length of 1 where a table
            is the same in all draws.
        source: What a draw is, in words.
        survival_sd: The SD of the process error in log survival, (ages, pool).
        last_f: F at age in the last year that was estimated, over its best estimate, (ages, pool).
        theta: The parameters of the state-space fit, (pool, parameters), if the draws come from one.
    """

    best: "Assessment"
    tables: "Assessment"
    source: str
    survival_sd: Array
    last_f: Array
    theta: Array | None = None

    @property
    def count(self) -> int:
        """The size of the pool."""
        return self.tables.numbers.shape[-1]

    @classmethod
    def of(cls, past: "Assessment", spread: float = 1.0) -> "Draws | None":
        """The file's iterations, or else joint draws from its state-space fit. None if it has neither.

        Args:
            past: The assessment.
            spread: A factor on the log deviations from the best estimate.
        """
        if past.iterations:
            count = next(iter(past.iterations.values())).shape[-1]
            repeats = -(-POOL // count)  # rounded up
            ratios = {name: np.tile(ratio, repeats) for name, ratio in past.iterations.items()}
            return cls._scaled(past, ratios, spread, f"one of the file's {count} iterations")
        if not (found := refit(past)):
            return None
        states, theta = _draws(found)
        log_n, f = found.equations.at_age(states)
        best_log_n, best_f = found.equations.at_age(found.states)
        ratios = {"numbers": np.exp(log_n - best_log_n), "fishing_mortality": (f + 1e-300) / (best_f + 1e-300)}
        ratios = {name: np.moveaxis(ratio, 0, -1) for name, ratio in ratios.items()}
        draws = cls._scaled(past, ratios, spread, "a joint draw from the state-space fit")
        theta = found.theta + spread * (theta - found.theta)
        survival_sd = spread * np.exp(by_age(found.equations, theta, "n_sd", past.ages))
        return replace(draws, theta=theta, survival_sd=survival_sd)

    @classmethod
    def assumed(cls, past: "Assessment", sd: float, count: int = POOL) -> "Draws":
        """One history, and a lognormal error with a mean of 1 in the numbers that follow it.

        Args:
            past: The assessment.
            sd: The log SD of the numbers at each age. Half of the variance is shared by all ages.
            count: The size of the pool.
        """
        normal = np.random.default_rng(0).standard_normal((len(past.ages) + 1, count))
        shared, by_age = normal[0], normal[1:]
        ratios = np.ones((len(past.ages), len(past.years) + 1, count))
        ratios[:, -1] = np.exp(sd * (shared + by_age) / np.sqrt(2) - sd**2 / 2)
        with_survivors = replace(past, next_numbers=past.survivors)
        return replace(cls._scaled(with_survivors, {"numbers": ratios}, 1.0, ""), best=past)

    @classmethod
    def _scaled(cls, past: "Assessment", ratios: dict[str, Array], spread: float, source: str) -> "Draws":
        """The best estimates times these ratios, (ages, years, pool), which may reach a year past the last."""
        ages, years = len(past.ages), len(past.years)
        count = next(iter(ratios.values())).shape[-1]
        ratios = {"numbers": np.ones((ages, years, count))} | {name: ratio**spread for name, ratio in ratios.items()}
        tables = {name: getattr(past, name)[..., None] for name in TABLES}
        tables |= {name: tables[name] * ratio[:, :years] for name, ratio in ratios.items()}
        following = np.full((ages, count), np.nan)
        if past.next_numbers is not None and ratios["numbers"].shape[1] > years:
            following = past.next_numbers[:, None] * ratios["numbers"][:, years]
        return cls(
            best=past,
            tables=replace(past, next_numbers=following, **tables),
            source=source,
            survival_sd=np.zeros_like(following),
            last_f=ratios.get("fishing_mortality", np.ones((ages, 1, count)))[:, -1],
        )

    @classmethod
    def mixed(cls, members: Sequence["Draws"], weights: Sequence[float]) -> "Draws":
        """An ensemble. Where a member starts later than the first, it has the first's earlier years.

        Args:
            members: The draws of several assessments of one stock.
            weights: Their shares of the pool, on any scale.
        """
        first = members[0].best
        for member in members:
            _require_same_shape(first, member.best)
        ends = np.round(POOL * np.cumsum(weights) / np.sum(weights)).astype(int)
        counts = np.diff(ends, prepend=0)

        def over_all_years(name: str, member: Draws) -> Array:
            later = getattr(member.tables, name)[:, -len(first.years) :]
            earlier = getattr(first, name)[:, : len(first.years) - later.shape[1], None]
            return np.hstack([np.repeat(earlier, later.shape[-1], axis=-1), later])

        def joined(parts: Iterable[Array]) -> Array:
            shares = [part.take(range(count), -1, mode="wrap") for part, count in zip(parts, counts, strict=True)]
            return np.concatenate(shares, axis=-1)

        tables = {name: joined(over_all_years(name, member) for member in members) for name in TABLES}
        tables["next_numbers"] = joined(np.asarray(member.tables.next_numbers) for member in members)
        return cls(
            best=first,
            tables=replace(first, **tables),  # type: ignore[arg-type]
            source=f"one of {len(members)} assessments",
            survival_sd=joined(member.survival_sd for member in members),
            last_f=joined(member.last_f for member in members),
        )

    @cached_property
    def series(self) -> tuple[SeriesModel, ...]:
        """The catch and the surveys, with what continues them: the fit's parameters, or else their residuals'."""
        past, found, models = self.best, refit(self.best), []
        for survey in past.timed_fleets():
            if found and (self.theta is not None or self.count == 1):
                theta = found.theta[None] if self.theta is None else self.theta
                errors = fitted_errors(found.equations, theta, survey)
            else:
                errors = dict(zip(("log_q", "sd", "rho"), _residual_errors(self.tables, survey), strict=True))
            lead = survey.lead_over(int(past.years[-1]))
            weighed = {kind: _in_biomass(survey, past, f"{kind}_weight") for kind in ("stock", "catch")}
            weights = "catch" if survey.measures == "catch" else "stock"
            interval = 1 if survey.measures == "catch" else survey.interval
            models.append(SeriesModel(survey, weighed, lead=lead, weights=weights, interval=interval, **errors))
        return tuple(models)

    @property
    def fleets(self) -> tuple[SeriesModel, ...]:
        """The name of `series` in earlier releases."""
        return self.series


Pasts = Draws  # its name in earlier releases


def _require_same_shape(first: "Assessment", other: "Assessment") -> None:
    def shape(past: "Assessment") -> str:
        return f"{past.ages[0]}–{past.ages[-1]}, {past.years[-1]} and {past.fbar_ages[0]}–{past.fbar_ages[1]}"

    is_alike = np.array_equal(first.ages, other.ages) and first.years[-1] == other.years[-1]
    if not is_alike or tuple(first.fbar_ages) != tuple(other.fbar_ages):
        raise InputError(
            "The files of an ensemble need the same ages, last year and Fbar ages. "
            f"{first.name} has {shape(first)}. {other.name} has {shape(other)}."
        )


def refit(past: "Assessment") -> Fit | None:
    """Ours of the file's own state-space fit, if it has one and ours comes near it."""
    if past not in _REFITS:
        _REFITS[past] = _refit(past)
    return _REFITS[past]


def _refit(past: "Assessment") -> Fit | None:
    if not past.observations.is_fitted:
        return None
    try:
        found = fit(past.inputs(), past.observations.configuration)
    except InputError:
        return None
    apart = log_series(found, found.states)["ssb"][len(past.years) - 1] - np.log(past.ssb[-1])
    return found if found.unsettled is None and abs(apart) < NEAR else None


def _draws(found: Fit) -> tuple[Array, Array]:
    """States and parameters from the fit's joint normal approximation, each (pool, values).

    The parameters are drawn first. The states move with them, and add a draw from their own distribution given the
    parameters. Draws come in opposite pairs, so that their mean is the fit's.
    """
    from scipy.linalg import solve_banded

    random, half = np.random.default_rng(0), POOL // 2
    is_drawn = ~found.is_vague
    root = np.linalg.cholesky(found.covariance[np.ix_(is_drawn, is_drawn)])
    parameter_moves = np.zeros((len(found.theta), half))
    parameter_moves[is_drawn] = root @ random.standard_normal((is_drawn.sum(), half))

    # With the states' Hessian H = U′U, the solution of U·x = z has the covariance H⁻¹.
    upper = np.array([np.roll(diagonal, offset) for offset, diagonal in enumerate(found.factors)])[::-1]
    state_moves = solve_banded((0, len(upper) - 1), upper, random.standard_normal((len(found.states), half)))
    state_moves = state_moves + found.following @ parameter_moves

    def about(centre: Array, deviations: Array) -> Array:
        return centre + np.stack([deviations.T, -deviations.T], axis=1).reshape(POOL, -1)

    return about(found.states, state_moves), about(found.theta, parameter_moves)


def _residual_errors(draws: "Assessment", survey: Survey) -> tuple[Array, Array, Array]:
    """Log catchability, log SD and correlation with the age before, (ages, pool), from each draw's residuals."""
    overlap = survey.within(draws.years[[0, -1]])
    columns = overlap.years - draws.years[0]
    f_before = draws.fishing_mortality * draws.f_before_spawning
    m_before = draws.natural_mortality * draws.m_before_spawning
    spawning = np.exp(-f_before - m_before) * draws.maturity * draws.stock_weight
    expected = overlap.expected(
        draws.ages[0],
        draws.numbers[:, columns],
        f=draws.fishing_mortality[:, columns],
        m=draws.natural_mortality[:, columns],
        weight=draws.stock_weight[:, columns],
        spawning=spawning[:, columns],
        catch_weight=draws.catch_weight[:, columns],
        landed_weight=(draws.landed_fraction * draws.landings_weight)[:, columns],
    )
    observed = np.where(overlap.is_seen, overlap.values, np.nan)[..., None]
    errors = np.ma.masked_invalid(np.log(observed / np.where(expected > 0, expected, np.nan)))
    # A refit weighs the values like this. With another mean, its catchability would not be the simulated one.
    weights = np.ones_like(overlap.values) if overlap.weights is None else np.nan_to_num(overlap.weights, nan=1.0)
    weights = np.broadcast_to(weights[..., None], errors.shape)
    log_q = np.ma.asarray(np.ma.average(errors, axis=1, weights=weights))
    sd = errors.std(axis=1, ddof=1)
    standard = (errors - log_q[:, None]) / sd[:, None]
    rho = (standard * np.roll(standard, 1, axis=0)).mean(axis=1).filled(0).clip(0, 0.95)
    return log_q.filled(np.nan) * (survey.measures != "catch"), sd.filled(np.nan), rho


def _in_biomass(survey: Survey, past: "Assessment", name: str) -> Array:
    """By year, with the assessment's weights of this name. No missing age or year is filled in."""
    if not len(survey.ages):
        return survey.summed(1.0)
    weights = np.column_stack([getattr(past, name), past.observations.next_biology[name]])
    return survey.summed(weights[np.ix_(survey.ages - past.ages[0], survey.years - past.years[0])])
