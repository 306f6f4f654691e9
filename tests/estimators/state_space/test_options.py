"""The rarer options against the model written out plainly, and their continuation in the loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal, norm

import mse
from harvest_rules import IcesMsy
from mse.base.noise import Noise, Streams
from mse.estimators.state_space import diagnostics
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.fitting import ONE, Fit, _cold
from mse.estimators.state_space.inputs import BIOLOGY, LANDED_WEIGHT, Configuration, Inputs
from mse.estimators.state_space.loop_inputs import fitted_errors
from mse.estimators.state_space.objective import Objective
from mse.observation.series import SeriesModel
from mse.observation.survey import TOTALS, Survey
from operating_models import AssessedStock
from tests.closed_loop import ICES, assessments, failures

AGES, YEARS = np.arange(1, 4), np.arange(2000, 2005)
KNOWN = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
INDICES = ("total_numbers", "fishable_biomass", "total_catch", "total_landings")
RECRUITMENT = pytest.mark.parametrize("recruitment", ["constant", "hockey_stick"])


def small(recruitment):
    """The trawl has one missing value, whose variance is linked, and the sonar another, among known correlations."""
    random = np.random.default_rng(0)
    biology = {name: random.uniform(0.1, 0.5, (3, 5)) for name in (*BIOLOGY, LANDED_WEIGHT)}
    numbers = 1000 * np.exp(-0.5 * np.arange(3))[:, None] * random.lognormal(0, 0.2, (3, 5))
    trawl, sonar = numbers * random.lognormal(0, 0.2, (2, 3, 5))
    trawl[1, 2] = sonar[1, 3] = np.nan
    precisions = np.where(YEARS < 2002, random.uniform(5, 20, (3, 5)), np.nan)
    at_age = {"ages": AGES, "years": YEARS}
    series = (
        Survey(name="catch", measures="catch", values=numbers / 5, **at_age),
        Survey(name="trawl", values=trawl, weights=random.uniform(0.5, 2, (3, 5)), end=0.6, **at_age),
        Survey(name="sonar", values=sonar, weights=precisions, **at_age),
        *(
            Survey(name=kind, measures=kind, ages=AGES[:0], years=YEARS, values=numbers[row % 3][None] / 9, end=0.8)
            for row, kind in enumerate(INDICES)
        ),
    )
    keys = Configuration(
        f_correlation="independent",
        recruitment=recruitment,
        recruitment_breaks=(2002,) if recruitment == "constant" else None,
        catchability={"trawl": (1,), "sonar": (None,)},
        catchability_power={"trawl": (1, None, 2), "fishable_biomass": (1,)},
        variance_link={"catch": (1,), "trawl": (1,)},
        correlation={"trawl": (1,)},
        known_variance={"sonar": True},
        known_correlation={"sonar": {2001: KNOWN.tolist(), 2004: None}},
        extra_sd={"sonar": {2003: (None, None, 1)}, "catch": {2001: (1,)}, "fishable_biomass": {2002: (1,)}},
        catch_scaling=(2002, 2002),
        fixed={"n_sd": {2: 0.2}, "observation_sd": {"total_catch": 0.7}},
    )
    equations = Equations(Inputs(AGES, YEARS, True, (2, 3), biology, series), keys)
    theta, states, inverse = _cold(equations)
    theta = theta + 0.5 * np.linalg.cholesky(inverse) @ random.standard_normal(len(theta))
    return equations, theta, Objective(equations, np.tile(equations.observations(), (99, 1)), np.tile(states, (99, 1)))


def log_density(equations, theta, unknowns):
    """Of the observations and the unknowns, (trials, 26): the states, and then the trawl's missing value."""
    inputs, trials = equations.inputs, len(unknowns)
    p = {parameter.name: value for parameter, value in zip(equations.parameters, np.exp(theta), strict=True)}
    m, maturity, weight, catch_weight, f_before, m_before = (inputs.biology[name].T for name in BIOLOGY)
    log_n, log_f = np.split(unknowns[:, :-1].reshape(trials, 5, 5), [3], axis=2)
    n, f = np.exp(log_n), np.exp(log_f)[..., [0, 1, 1]]
    z, ssb = f + m, (n * np.exp(-f * f_before - m * m_before) * maturity * weight).sum(axis=2)
    caught = n * f / z * (1 - np.exp(-z))

    def normal(errors, sd):
        return norm.logpdf(errors, scale=sd).reshape(trials, -1).sum(axis=1)

    def linked(name, predicted):
        alpha, beta = p[f"observation_sd.{name}.1"], p[f"variance_link.{name}.1"]
        return np.sqrt(np.log(1 + alpha * predicted ** (beta - 2)))

    def in_year(year, factor):
        return np.where(year == YEARS, factor, 1)

    total = normal(np.diff(log_f, axis=1), p["f_sd.1"])
    if equations.configuration.recruitment == "constant":
        recruits = np.where(YEARS[1:] <= 2002, p["recruitment.1"], p["recruitment.2"])
    else:
        recruits = p["recruitment.a"] / (1 + (p["recruitment.b"] / ssb[:, :-1]) ** 20) ** (1 / 20)
    total += normal(log_n[:, 1:, 0] - np.log(recruits), p["n_sd.1"])
    survivors = (n * np.exp(-z))[:, :-1]
    survivors[..., -2] += survivors[..., -1]
    total += normal(log_n[:, 1:, 1:] - np.log(survivors[..., :-1]), 0.2)

    catch, trawl, sonar, *indices = (np.log(survey.values.T) for survey in inputs.series)
    predicted = caught / in_year(2002, p["catch_scaling.2002"])[:, None]
    sd = linked("catch", predicted) * in_year(2001, p["extra_sd.catch.1"])[:, None]
    total += normal(catch - np.log(predicted), sd)

    trawl = np.where(np.isnan(trawl), unknowns[:, -1, None, None], trawl)
    powers = [p["catchability_power.trawl.1"], 1, p["catchability_power.trawl.2"]]
    predicted = p["catchability.trawl.1"] * (n * np.exp(-0.3 * z)) ** powers
    sd = linked("trawl", predicted) / np.sqrt(inputs.series[1].weights.T)
    correlations = (0.5 ** p["correlation.trawl.1"]) ** abs(AGES[:, None] - AGES)
    total += multivariate_normal(cov=correlations).logpdf((trawl - np.log(predicted)) / sd).reshape(trials, -1).sum(1)
    total -= np.log(sd).sum(axis=(1, 2))

    for year, is_seen in enumerate(np.isfinite(sonar)):
        sd = inputs.series[2].weights[:, year] ** -0.5 if year < 2 else np.full(3, p["observation_sd.sonar.1"])
        sd[2] *= p["extra_sd.sonar.1"] if year == 3 else 1
        covariance = (KNOWN if 1 <= year <= 3 else np.eye(3)) * np.outer(sd, sd)
        total += multivariate_normal(cov=covariance[np.ix_(is_seen, is_seen)]).logpdf((sonar - log_n)[:, year, is_seen])

    fishable = (f / f.sum(axis=2, keepdims=True) * n * np.exp(-z / 2) * catch_weight).sum(axis=2)
    expected = (
        (n * np.exp(-0.4 * z)).sum(axis=2),
        fishable ** p["catchability_power.fishable_biomass.1"],
        (caught * catch_weight).sum(axis=2),
        (caught * inputs.biology[LANDED_WEIGHT].T).sum(axis=2),
    )
    for name, observed, true in zip(INDICES, indices, expected, strict=True):
        sd = p.get(f"observation_sd.{name}.1", 0.7) * in_year(2002, p.get(f"extra_sd.{name}.1", 1))
        total += normal(observed[:, 0] - np.log(p[f"catchability.{name}.1"] * true), sd)
    return total


@RECRUITMENT
def test_the_value_is_laplaces_approximation_of_the_plain_model(recruitment):
    equations, theta, objective = small(recruitment)
    (value,), _ = objective(theta[None], ONE)
    mode, h = np.append(objective.states[0], 6.0), 5e-4
    steps = h * np.eye(len(mode))

    def at(moves):
        return log_density(equations, theta, (mode + moves).reshape(-1, len(mode))).reshape(moves.shape[:-1])

    below, middle, above = at(np.outer([-1, 0, 1], steps[-1] / h))  # it is a parabola in the missing value
    mode[-1] -= (above - below) / 2 / (above - 2 * middle + below)
    assert_allclose((at(steps) - at(-steps)) / (2 * h), 0, atol=1e-4)
    corners = sum(a * b * at(a * steps[:, None] + b * steps) for a in (1, -1) for b in (1, -1))
    laplace = at(0 * steps)[0] - np.linalg.slogdet(-corners / (4 * h * h) / (2 * np.pi))[1] / 2
    assert -value == pytest.approx(laplace, abs=2e-5)


@RECRUITMENT
@pytest.mark.parametrize("exact", [True, False])
def test_the_gradient_is_that_of_the_value(recruitment, exact):
    _, theta, objective = small(recruitment)
    steps, lanes = 1e-6 * np.eye(len(theta)), np.arange(len(theta))
    up, down = (objective(theta + sign * steps, lanes, exact, 1e-20)[0] for sign in (1, -1))
    assert np.isfinite(up).all()
    assert_allclose(objective(theta[None], ONE, exact)[1][0], (up - down) / 2e-6, atol=1e-5, rtol=1e-6)


def test_the_banded_covariances_and_residuals_are_those_of_dense_algebra():
    equations, theta, objective = small("hockey_stick")
    objective(theta[None], ONE)
    found, rows = Fit.at(equations, theta, objective.states[0]), equations.rows
    whole = found.joint_covariance(5)
    assert_allclose(found.joint_covariance(2), whole[15:, 15:], rtol=1e-6, atol=1e-9)
    assert_allclose(found.yearly_covariances()[1], whole[5:10, 5:10], rtol=1e-6, atol=1e-9)

    work = found.objective().work
    e, dz, coefficients = (getattr(work, name).lanes[:, 0] for name in ("e", "dz", "coefficients"))
    of_z = np.zeros((len(e), len(found.states)))
    np.add.at(of_z, (np.arange(len(e)).repeat(np.diff(rows.entries)), rows.state), dz[: len(rows.state)])
    slopes = coefficients[rows.alpha, None] * of_z
    for j, earlier in enumerate(rows.earlier.tolist()):
        slopes[j] -= sum(coefficients[rows.alpha[j] + back] * of_z[j - back] for back in range(1, earlier + 1))
    residuals = diagnostics.residuals(found)[1]
    for j, residual in list(zip(equations.observed_rows, residuals, strict=True))[15:]:
        covariance = np.linalg.pinv(slopes[:j].T @ slopes[:j])
        error = e[j] - slopes[j] @ covariance @ slopes[:j].T @ e[:j]
        assert residual == pytest.approx(error / np.sqrt(1 + slopes[j] @ covariance @ slopes[j]), abs=1e-6)


def test_the_fitted_values_are_what_the_loop_would_expect():
    """The likelihood and the loop each have their own formulas."""
    equations, theta, objective = small("constant")
    objective(theta[None], ONE)
    found, biology = Fit.at(equations, theta, objective.states[0]), equations.inputs.biology
    fitted = np.exp(equations.observations() - diagnostics.residuals(found)[0])
    log_n, f = equations.at_age(found.states)
    weights = {"catch_weight": biology["catch_weight"], "landed_weight": biology[LANDED_WEIGHT]}
    for number, survey in list(enumerate(equations.inputs.series))[1:]:
        model = SeriesModel(survey, {}, lead=0, **fitted_errors(equations, theta[None], survey))
        expected = survey.expected(1, np.exp(log_n), f, biology["natural_mortality"], None, **weights)
        median = model.sample(expected, 1.0, Noise(Streams(None, range(1), 1), 0))
        is_its = [cell.series == number for cell in equations.cells]
        assert_allclose(median.T[survey.is_seen.T], fitted[is_its])


def test_the_loop_samples_linked_variances_and_known_correlations():
    equations, theta, _ = small("constant")
    keys = equations.configuration.but(known_correlation={"sonar": KNOWN.tolist()})
    equations, noise = Equations(equations.inputs, keys), Noise(Streams(0, range(20_000), 1), 0)
    values = dict.fromkeys(equations.parameters, 1.0)
    for parameter in values:
        values[parameter] = {"variance_link": 1.5, "observation_sd": 0.4, "correlation": 1.0}.get(parameter.kind, 1.0)
    theta = np.log([list(values.values())])
    expected = np.repeat([[1.0], [4.0], [100.0]], 20_000, axis=1)

    def errors(survey):
        model = SeriesModel(survey, {}, lead=0, **fitted_errors(equations, theta, survey))
        return np.log(model.sample(expected, 1.0, noise) / expected)

    _, trawl, sonar, *_ = equations.inputs.series
    variances = np.log(1 + 0.4 * np.array([1, 1 / 2, 1 / 10])) / trawl.recent_weights
    assert_allclose(errors(trawl).var(axis=1), variances, rtol=0.04)
    assert_allclose(np.corrcoef(errors(trawl))[0], [1, 0.5, 0.25], atol=0.025)
    assert_allclose(np.cov(errors(sonar)), 0.4**2 * KNOWN, atol=0.006)  # its last variances were estimated
    known = sonar.within((2000, 2001))
    assert_allclose(errors(known).var(axis=1), 1 / np.median(known.weights, axis=1), rtol=0.04)


@pytest.mark.parametrize("method", ["exact", "filter"])
def test_an_assessment_with_every_option_follows_the_stock_in_the_loop(examples, assessed, tmp_path, method):
    past, random = mse.read_assessment(assessed), np.random.default_rng(0)
    tables = {"f": past.fishing_mortality, "m": past.natural_mortality, "weight": past.stock_weight}
    tables |= {"spawning": past.maturity * past.stock_weight}
    tables |= {"catch_weight": past.catch_weight, "landed_weight": past.catch_weight}
    lines = [(examples / "simulated/surveys.csv").read_text("utf-8").rstrip()]
    for kind in TOTALS[1:]:
        index = Survey(name=kind, measures=kind, ages=AGES[:0], years=past.years, values=AGES[:0], start=0.8, end=0.8)
        values = index.expected(1, past.numbers, **tables)[0] * random.lognormal(0, 0.1, len(past.years))
        lines += [f"{kind},0.8,0.8,{year},{kind},{value}" for year, value in zip(past.years, values, strict=True)]
    (tmp_path / "surveys.csv").write_text("\n".join(lines))
    words = (
        f"model.survey_file={tmp_path / 'surveys.csv'}",
        "model.fbar_ages=[3,6]",
        *("catchability.biomass=[null]", "catchability_power.spring=true", "variance_link.catch=true"),
        *("known_correlation.autumn=0.3", "extra_sd.spring.2020=[1]", "fixed.observation_sd.total_catch=0.1"),
        *("recruitment=constant", "recruitment_breaks=[2005]"),
    )
    result = mse.assess(examples / "simulated", *words, peels=0, report=False, out=tmp_path / "fit")
    stock = AssessedStock(path=result.folder, f_msy=0.3)
    keys = {"observation": mse.Surveys(), "replicates": range(8), "years": 6}
    outcome, ratios = assessments(stock, IcesMsy(), mse.StateSpace(method=method), ICES, **keys)
    assert not failures(outcome).any()
    assert np.median(ratios) == pytest.approx(1, abs=0.03)
    assert mse.assess(result.folder, peels=0).info["log_likelihood"] == pytest.approx(result.info["log_likelihood"])
