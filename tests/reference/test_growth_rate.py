import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from mse.base.errors import InputError
from mse.reference.growth_rate import doubling_time, growth_rate, recovery_time, standardised_slope


def test_without_survivors_it_is_equation_4():
    alpha, age = np.array([[0.5], [12], [116]]), np.array([2, 3.5, 7])
    assert growth_rate(alpha, age) == pytest.approx(np.log(alpha) / age)


@given(st.floats(1e-4, 1e4), st.floats(0.5, 40), st.floats(0, 1))
def test_it_is_the_root_of_the_euler_lotka_equation(alpha, age, survival):
    root = brentq(lambda r: alpha * np.exp(-r * age) + survival * np.exp(-r) - 1, -max(20 / age, 1), 25)
    assert growth_rate(alpha, age, survival) == pytest.approx(root, abs=1e-10)


def test_it_is_the_growth_of_a_delayed_recruitment_model():
    spawners = [1.0] * 4
    for _ in range(300):
        spawners.append(0.8 * spawners[-1] + 3 * spawners[-4])
    assert growth_rate(3, 4, 0.8) == pytest.approx(np.log(spawners[-1] / spawners[-2]))


def test_a_spawner_that_just_replaces_itself_gives_no_growth():
    lifetime = standardised_slope(0.25, 4)
    assert growth_rate(lifetime * (1 - 0.8), 5.5, 0.8) == pytest.approx(0, abs=1e-12)


def test_times():
    assert doubling_time([np.log(2), 0, -0.1]) == pytest.approx([1, np.inf, np.inf])
    assert recovery_time(0.3, 10, 80) == pytest.approx(3 * doubling_time(0.3))
    assert recovery_time([0.3, 0, -0.3], 80, [10, 80, 10]).tolist() == [0, 0, 0]
    assert np.isnan(doubling_time(np.nan))


@pytest.mark.parametrize(
    ("function", "arguments", "name"),
    [
        (growth_rate, (0, 3), "alpha"),
        (growth_rate, (5, [3, np.nan]), "age_at_maturity"),
        (growth_rate, (5, 3, 1.2), "adult_survival"),
        (recovery_time, (0.3, 0, 10), "current"),
        (standardised_slope, (1, -1), "unfished_spr"),
    ],
)
def test_bad_input_is_refused(function, arguments, name):
    with pytest.raises(InputError, match=name):
        function(*arguments)
