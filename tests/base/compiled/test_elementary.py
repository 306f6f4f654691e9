import numba
import numpy as np
import pytest
from scipy.special import ndtr

from mse import normal_ogive
from mse.base.compiled.elementary import exp_of, log

RANDOM = np.random.default_rng(0)


@numba.njit
def log_of(values):
    return np.array([log(value) for value in values])


def test_exp_and_log_are_within_two_units_of_the_last_place():
    x = np.concatenate([RANDOM.uniform(-700, 700, 50_000), RANDOM.normal(0, 1e-3, 50_000), [0]])
    np.testing.assert_array_max_ulp(exp_of(x), np.exp(x), 2)
    np.testing.assert_array_max_ulp(log_of(np.exp(x)), np.log(np.exp(x)), 2)


def test_what_is_out_of_range_stays_in_sight():
    np.testing.assert_array_equal(exp_of(np.array([np.nan, 720, np.inf])), [np.nan, np.inf, np.inf])
    assert 0 < exp_of(np.array(-np.inf)) < 1e-300
    assert np.isnan(log_of(np.array([0, -1, np.nan, np.inf]))).all()


def test_the_ogive_is_the_normal_distribution():
    length, half = RANDOM.uniform(0, 200, (15, 1001)), RANDOM.uniform(20, 90, 1001)
    assert normal_ogive(length, half, 7.5) == pytest.approx(ndtr((length - half) / 7.5), abs=1e-12)
