"""The kernel against the model written out plainly, on a small stock that has every feature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm

from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.fitting import ONE, _cold
from mse.estimators.state_space.inputs import BIOLOGY, Configuration, Inputs
from mse.estimators.state_space.objective import Objective
from mse.observation.survey import Survey

YEARS = np.arange(2000, 2006)
F_STATE = [0, 1, 2, 2]
CASES = pytest.mark.parametrize(
    ("first_age", "recruitment", "f_correlation", "plus_group"),
    [(1, "walk", "ar1", True), (0, "ricker", "equal", True), (2, "beverton_holt", "independent", False)],
)


def small(first_age, recruitment, f_correlation, plus_group):
    random, ages = np.random.default_rng(0), first_age + np.arange(4)
    biology = {name: random.uniform(0.1, 0.5, (4, 6)) for name in BIOLOGY}
    numbers = 1000 * np.exp(-0.5 * np.arange(4))[:, None] * random.lognormal(0, 0.2, (4, 6))
    gappy = numbers * random.lognormal(-3, 0.2, (4, 6))
    gappy[1, 2] = gappy[0, 3] = np.nan
    series = (
        Survey(name="catch", measures="catch", ages=ages, years=YEARS[:-1], values=numbers[:, :-1] / 5),
        Survey(name="trawl", ages=ages, years=YEARS, values=gappy, weights=random.uniform(0.5, 2, (4, 6)), end=0.6),
        Survey(
            name="sonar", ages=ages[:2], years=YEARS[1:], values=numbers[:2, 1:], start=0.5, end=0.5, plus_group=True
        ),
        Survey(name="eggs", measures="ssb", ages=ages[:0], years=YEARS, values=numbers[2:3]),
        Survey(name="echo", measures="biomass", ages=ages[:0], years=YEARS, values=numbers[1:2], end=0.2),
    )
    keys = Configuration(
        f_sd=(1, 2),
        f_correlation=f_correlation,
        recruitment=recruitment,
        correlation={"trawl": (1, 2)},
        observation_sd={"trawl": (1, 2), "eggs": ("both",), "echo": ("both",)},
        catch_scaling=(2002, 2002),
    )
    equations = Equations(Inputs(ages, YEARS, plus_group, (ages[1], ages[2]), biology, series), keys)
    theta, states, _ = _cold(equations)
    theta = theta + random.normal(0, 0.1, len(theta))
    return equations, theta, Objective(equations, np.tile(equations.observations(), (99, 1)), np.tile(states, (99, 1)))


def log_density(equations, theta, states):
    """Of the states, (trials, states), and the observations."""
    inputs, keys, p = equations.inputs, equations.configuration, dict(zip(equations.parameters, theta, strict=True))
    m, maturity, weight, _, f_before, m_before = (inputs.biology[name].T for name in BIOLOGY)
    log_n, log_f = np.split(states.reshape(len(states), 6, 7), [4], axis=2)
    n, f = np.exp(log_n), np.exp(log_f)[..., F_STATE]
    z, ssb = f + m, (n * np.exp(-f * f_before - m * m_before) * maturity * weight).sum(axis=2)

    def normal(errors, sd):
        return norm.logpdf(errors, scale=np.exp(sd)).reshape(len(states), -1).sum(axis=1)

    sds, apart = np.exp([p["f_sd", "", label] for label in (1, 2, 2)]), abs(np.subtract.outer(range(3), range(3)))
    rho = np.tanh(p.get(("f_correlation", "", None), 0))
    correlation = rho ** (apart if keys.f_correlation == "ar1" else apart > 0)
    total = multivariate_normal(cov=correlation * np.outer(sds, sds)).logpdf(np.diff(log_f, axis=1)).sum(axis=-1)

    expected, parents = n[:, :-1, 0], ssb[:, np.maximum(np.arange(1, 6) - inputs.ages[0], 0)]
    if keys.recruitment != "walk":
        a, b = np.exp([p["recruitment", "", name] for name in "ab"])
        expected = a * parents * (np.exp(-b * parents) if keys.recruitment == "ricker" else 1 / (1 + b * parents))
    total += normal(log_n[:, 1:, 0] - np.log(expected), p["n_sd", "", 1])
    survivors = (n * np.exp(-z))[:, :-1]
    survivors[..., -2] += survivors[..., -1] * inputs.plus_group
    total += normal(log_n[:, 1:, 1:] - np.log(survivors[..., :-1]), p["n_sd", "", 2])

    catch, trawl, sonar, eggs, echo = (np.log(survey.values.T) for survey in inputs.series)
    scale = p["catch_scaling", "", 2002] * (YEARS[:-1, None] == 2002)
    total += normal(catch + scale - np.log(n * f / z * (1 - np.exp(-z)))[:, :-1], p["observation_sd", "catch", 1])
    errors = trawl - [p["catchability", "trawl", label] for label in (1, 2, 3, 3)] - log_n + 0.3 * z
    place = np.cumsum([0, *np.exp([p["correlation", "trawl", label] for label in (1, 2, 2)])])
    for year, seen in enumerate(np.isfinite(trawl)):
        sds = (
            np.exp([p["observation_sd", "trawl", label] for label in (1, 2, 2, 2)])
            / inputs.series[1].weights[:, year] ** 0.5
        )
        covariance = 0.5 ** abs(place[:, None] - place) * np.outer(sds, sds)
        total += multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(errors[:, year, seen])
    alive = (n * np.exp(-0.5 * z))[:, 1:]
    alive = np.stack([alive[..., 0], alive[..., 1:].sum(axis=2)], axis=2)
    total += normal(sonar - p["catchability", "sonar", 1] - np.log(alive), p["observation_sd", "sonar", 1])
    biomass = (n * np.exp(-0.1 * z) * weight).sum(axis=2)
    for name, seen, true in (("eggs", eggs, ssb), ("echo", echo, biomass)):
        total += normal(seen[:, 0] - p["catchability", name, 1] - np.log(true), p["observation_sd", "", "both"])
    return total


@CASES
def test_the_value_is_laplaces_approximation_of_the_plain_model(first_age, recruitment, f_correlation, plus_group):
    equations, theta, objective = small(first_age, recruitment, f_correlation, plus_group)
    (value,), _ = objective(theta[None], ONE)
    mode, h = objective.states[0], 1e-3
    steps = h * np.eye(len(mode))

    def at(moves):
        return log_density(equations, theta, (mode + moves).reshape(-1, len(mode))).reshape(moves.shape[:-1])

    assert_allclose((at(steps) - at(-steps)) / (2 * h), 0, atol=1e-4)
    corners = sum(a * b * at(a * steps[:, None] + b * steps) for a in (1, -1) for b in (1, -1))
    laplace = at(0 * steps)[0] - np.linalg.slogdet(-corners / (4 * h * h) / (2 * np.pi))[1] / 2
    assert -value == pytest.approx(laplace, abs=2e-5)


@CASES
@pytest.mark.parametrize("exact", [True, False])
def test_the_gradient_is_that_of_the_value(first_age, recruitment, f_correlation, plus_group, exact):
    _, theta, objective = small(first_age, recruitment, f_correlation, plus_group)
    steps, lanes = 1e-5 * np.eye(len(theta)), np.arange(len(theta))
    up, down = (objective(theta + sign * steps, lanes, exact)[0] for sign in (1, -1))
    assert_allclose(objective(theta[None], ONE, exact)[1][0], (up - down) / 2e-5, atol=2e-6)


def test_a_lane_does_not_depend_on_its_neighbours():
    _, theta, objective = small(1, "ricker", "ar1", True)
    trials = theta + np.random.default_rng(1).normal(0, 0.5, (11, len(theta)))
    trials[3] = np.nan
    together = objective(trials, np.arange(11))
    alone = [objective(trials[[lane]], np.array([20 + lane])) for lane in range(11)]
    for found, apart in zip(together, zip(*alone, strict=True), strict=True):
        np.testing.assert_array_equal(found, np.concatenate(apart))
    assert np.isfinite(together[0]).sum() == 10
