"""What an assessment knows of its own uncertainty, as a pool of plausible pasts for replicates to draw from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.estimators.state_space.diagnostics import log_series
from mse.estimators.state_space.fitting import Fit, fit
from mse.observation.series import SeriesModel
from mse.observation.survey import Survey

if TYPE_CHECKING:
    from mse.readers.assessment import Assessment

POOL = 1000
NEAR = 0.1  # our refit to the file's own last SSB, if its uncertainty is to stand for the file's
VAGUE = 2.0  # a parameter with a larger standard error is on a level stretch of the likelihood, and is not drawn
TABLES = (
    *("numbers", "fishing_mortality", "natural_mortality", "maturity", "stock_weight", "catch_weight"),
    *("landed_fraction", "landings_weight", "f_before_spawning", "m_before_spawning"),
)
_REFITS: WeakKeyDictionary["Assessment", Fit | None] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Pasts:
    """`tables` is the assessment with the pool as a last axis, of length 1 where a table is the same in all."""

    best: "Assessment"
    tables: "Assessment"
    source: str  # in words
    survival_sd: Array  # (ages, pool)
    last_f: Array  # at age, in the last year that was estimated, over its best estimate
    theta: Array | None = None  # (pool, parameters) of the state-space fit

    @property
    def count(self) -> int:
        return self.tables.numbers.shape[-1]

    @classmethod
    def of(cls, past: "Assessment", spread: float = 1.0) -> "Pasts | None":
        """Draws of a state-space fit, or the file's iterations. `spread` scales their log deviations."""
        if past.iterations:
            count = next(iter(past.iterations.values())).shape[-1]
            ratios = {name: np.tile(ratio, -(-POOL // count)) for name, ratio in past.iterations.items()}
            return cls._scaled(past, ratios, spread, f"one of the file's {count} iterations")
        if not (found := refit(past)):
            return None
        states, theta = _draws(found)
        (log_n, f), (best_n, best_f) = (found.equations.at_age(each) for each in (states, found.states))
        ratios = {"numbers": np.exp(log_n - best_n), "fishing_mortality": (f + 1e-300) / (best_f + 1e-300)}
        ratios = {name: np.moveaxis(ratio, 0, -1) for name, ratio in ratios.items()}
        pasts = cls._scaled(past, ratios, spread, "a joint draw from the state-space fit")
        theta = found.theta + spread * (theta - found.theta)
        return replace(pasts, theta=theta, survival_sd=spread * np.exp(_by_age(found, theta, "n_sd", past.ages)))

    @classmethod
    def assumed(cls, past: "Assessment", sd: float, count: int = POOL) -> "Pasts":
        """One history, and an error in the numbers that follow it."""
        draws = np.random.default_rng(0).standard_normal((len(past.ages) + 1, count))
        ratios = np.ones((len(past.ages), len(past.years) + 1, count))
        ratios[:, -1] = np.exp(sd * (draws[0] + draws[1:]) / np.sqrt(2) - sd**2 / 2)
        return replace(cls._scaled(replace(past, next_numbers=past.survivors), {"numbers": ratios}, 1.0, ""), best=past)

    @classmethod
    def _scaled(cls, past: "Assessment", ratios: dict[str, Array], spread: float, source: str) -> "Pasts":
        """The ratios to the best estimate may reach a year past its last."""
        years, count = len(past.years), next(iter(ratios.values())).shape[-1]
        ratios = {"numbers": np.ones((len(past.ages), years, count))} | {k: v**spread for k, v in ratios.items()}
        tables = {name: getattr(past, name)[..., None] for name in TABLES}
        tables |= {name: tables[name] * ratio[:, :years] for name, ratio in ratios.items()}
        following = np.full((len(past.ages), count), np.nan)
        if past.next_numbers is not None and ratios["numbers"].shape[1] > years:
            following = past.next_numbers[:, None] * ratios["numbers"][:, years]
        last_f = ratios.get("fishing_mortality", np.ones((len(past.ages), 1, count)))[:, -1]
        return cls(past, replace(past, next_numbers=following, **tables), source, np.zeros_like(following), last_f)

    @classmethod
    def mixed(cls, members: Sequence["Pasts"], weights: Sequence[float]) -> "Pasts":
        """An ensemble. Where a member starts later than the first, it has the first's earlier years."""
        first = members[0].best
        ends = np.round(POOL * np.cumsum(weights) / np.sum(weights)).astype(int)
        counts = np.diff(ends, prepend=0)
        for other in (member.best for member in members):
            own, wanted = ((*each.ages[[0, -1]], each.years[-1], *each.fbar_ages) for each in (other, first))
            if own != wanted:
                raise InputError(
                    "The files of an ensemble need the same ages, last year and Fbar ages. "
                    + " ".join(
                        "{} has {}–{}, {} and {}–{}.".format(a.name, *b) for a, b in ((first, wanted), (other, own))
                    )
                )

        def table(name: str, member: Pasts) -> Array:
            own = getattr(member.tables, name)[:, -len(first.years) :]
            earlier = getattr(first, name)[:, : len(first.years) - own.shape[1], None]
            return np.hstack([np.repeat(earlier, own.shape[-1], axis=-1), own])

        def joined(parts: Iterator[Array]) -> Array:
            return np.concatenate([x.take(range(n), -1, mode="wrap") for x, n in zip(parts, counts, strict=True)], -1)

        tables = {name: joined(table(name, member) for member in members) for name in TABLES}
        tables["next_numbers"] = joined(np.asarray(member.tables.next_numbers) for member in members)
        source = f"one of {len(members)} assessments"
        errors = (joined(getattr(member, name) for member in members) for name in ("survival_sd", "last_f"))
        return cls(first, replace(first, **tables), source, *errors)  # type: ignore[arg-type]

    @cached_property
    def fleets(self) -> tuple[SeriesModel, ...]:
        """The catch and the surveys, with what continues them: the fit's parameters, or else their residuals'."""
        past, found, fleets = self.best, refit(self.best), []
        for survey in past.timed_fleets():
            if found and (self.theta is not None or self.count == 1):
                theta = found.theta[None] if self.theta is None else self.theta
                log_q, sd, rho = _fitted_errors(found, theta, survey)
            else:
                log_q, sd, rho = _residual_errors(self.tables, survey)
            lead = int(survey.years[survey.is_seen.any(axis=0)][-1] - past.years[-1])
            weighed = {kind: _in_biomass(survey, past, f"{kind}_weight") for kind in ("stock", "catch")}
            weights = "catch" if survey.measures == "catch" else "stock"
            fleets.append(SeriesModel(survey, weighed, log_q, sd, rho, lead if lead >= -1 else None, weights=weights))
        return tuple(fleets)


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
    """States and parameters, a row each. They come in opposite pairs, so that their mean is the fit's."""
    from scipy.linalg import solve_banded

    random, count = np.random.default_rng(0), len(found.theta)
    is_drawn = np.diag(found.covariance) < VAGUE**2
    moves = np.zeros((count, POOL // 2))
    moves[is_drawn] = np.linalg.cholesky(found.covariance[np.ix_(is_drawn, is_drawn)]) @ random.standard_normal(
        moves[is_drawn].shape
    )
    upper = np.array([np.roll(diagonal, offset) for offset, diagonal in enumerate(found.factors)])[::-1]
    own = solve_banded((0, len(upper) - 1), upper, random.standard_normal((len(found.states), POOL // 2)))

    def about(centre: Array, deviations: Array) -> Array:
        return centre + np.stack([deviations.T, -deviations.T], axis=1).reshape(POOL, -1)

    return about(found.states, own + found.following @ moves), about(found.theta, moves)


def _by_age(found: Fit, theta: Array, kind: str, ages: Array, fleet: str = "", otherwise: float = 0.0) -> Array:
    """A parameter for each age, (ages, pool). An index of biomass has one."""
    values = np.full((max(len(ages), 1), len(theta)), otherwise)
    for place, (parameter, uses) in enumerate(found.equations.uses.items()):
        if parameter.kind == kind and fleet in uses:
            values[np.isin(ages, uses[fleet]) if len(ages) else 0] = theta[:, place]
    return values


def _fitted_errors(found: Fit, theta: Array, survey: Survey) -> tuple[Array, Array, Array]:
    def by_age(kind: str, otherwise: float) -> Array:
        return _by_age(found, theta, kind, survey.ages, survey.name, otherwise)

    log_q = by_age("catchability", 0.0 if survey.measures == "catch" else np.nan)
    sd = np.exp(by_age("observation_sd", np.nan)) / np.sqrt(survey.recent_weights)[:, None]
    return log_q, sd, np.roll(0.5 ** np.exp(by_age("correlation", 9.0)), 1, axis=0)


def _residual_errors(pasts: "Assessment", survey: Survey) -> tuple[Array, Array, Array]:
    own = survey.within(pasts.years[[0, -1]])
    names = {"f": "fishing_mortality", "m": "natural_mortality", "weight": "stock_weight"}
    columns, before = own.years - pasts.years[0], pasts.fishing_mortality * pasts.f_before_spawning
    spawning = np.exp(-before - pasts.natural_mortality * pasts.m_before_spawning) * pasts.maturity * pasts.stock_weight
    tables = {key: getattr(pasts, name)[:, columns] for key, name in names.items()}
    expected = own.expected(pasts.ages[0], pasts.numbers[:, columns], spawning=spawning[:, columns], **tables)
    errors = np.ma.masked_invalid(
        np.log(np.where(own.is_seen, own.values, np.nan)[..., None] / np.where(expected > 0, expected, np.nan))
    )
    log_q, sd = errors.mean(axis=1), errors.std(axis=1, ddof=1)
    standard = (errors - log_q[:, None]) / sd[:, None]
    rho = (standard * np.roll(standard, 1, axis=0)).mean(axis=1).filled(0).clip(0, 0.95)
    return log_q.filled(np.nan) * (survey.measures != "catch"), sd.filled(np.nan), rho


def _in_biomass(survey: Survey, past: "Assessment", name: str) -> Array:
    """By year. A missing value is interpolated between its age's neighbours in time."""
    filled = [
        np.interp(survey.years, survey.years[own >= 0], own[own >= 0]) if (own >= 0).any() else np.zeros(len(own))
        for own in survey.values
    ]
    if not len(survey.ages):
        return np.asarray(filled[0])
    weights = np.column_stack([getattr(past, name), past.observations.next_biology[name]])
    return (np.array(filled) * weights[np.ix_(survey.ages - past.ages[0], survey.years - past.years[0])]).sum(axis=0)
