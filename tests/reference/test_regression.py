import numpy as np
import pytest
from scipy import optimize, stats

from mse.base.errors import InputError
from mse.reference.regression import regress

X, Z, NOISE = np.random.default_rng(1).normal(size=(3, 15))
Y = 2 + 0.5 * X - Z + NOISE


@pytest.mark.parametrize("unit", [1, 1e-18, 1e18])
def test_one_predictor_matches_scipy_in_any_unit(unit):
    fit, line = regress(Y, {"x": X * unit}), stats.linregress(X, Y)
    assert fit.coefficients["x"] * unit == pytest.approx(line.slope)
    assert fit.coefficients["intercept"] == pytest.approx(line.intercept)
    assert fit.standard_errors["x"] * unit == pytest.approx(line.stderr)
    assert fit.standard_errors["intercept"] == pytest.approx(line.intercept_stderr)
    assert fit.p_values["x"] == pytest.approx(line.pvalue)
    assert fit.r_squared == pytest.approx(line.rvalue**2)


def test_several_predictors_match_scipy():
    values, covariance = optimize.curve_fit(lambda _, x, z, c: x * X + z * Z + c, X, Y)
    fit = regress(Y, {"x": X, "z": Z})
    assert list(fit.coefficients.values()) == pytest.approx(values, rel=1e-5)
    assert list(fit.standard_errors.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-5)


def test_through_the_origin():
    fit = regress(Y, {"x": X}, intercept=False)
    assert fit.coefficients == pytest.approx({"x": X @ Y / (X @ X)})
    assert fit.r_squared == pytest.approx((X @ Y) ** 2 / (X @ X) / (Y @ Y))


@pytest.mark.parametrize(
    ("response", "predictors", "message"),
    [
        (Y, {"x": X[1:]}, "15 finite values for x"),
        (Y * np.nan, {"x": X}, "the response"),
        (Y[:2], {"x": X[:2]}, "more than 2"),
        (Y, {"x": X, "twice": 2 * X}, "collinear"),
        (Y, {"x": 0 * X}, "collinear"),
    ],
)
def test_bad_input_is_refused(response, predictors, message):
    with pytest.raises(InputError, match=message):
        regress(response, predictors)
