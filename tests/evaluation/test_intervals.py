import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mse.evaluation.intervals import Tally


def tally(kind, values, parts=3):
    total = None
    for part in np.array_split(values, parts, axis=-1):
        total = Tally.of(kind, part).after(total)
    return total.interval()


@given(st.integers(3, 400), st.integers(1, 3))
def test_a_mean_has_scipys_t_interval(count, parts):
    values = 1e6 + np.random.default_rng(count).normal(size=count)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    np.testing.assert_allclose(tally("mean", values, parts), (values.mean(), *expected), rtol=1e-12)


@pytest.mark.parametrize("hits", [0, 1, 37, 200])
def test_a_share_has_scipys_wilson_interval(hits):
    expected = stats.binomtest(hits, 200).proportion_ci(method="wilson")
    np.testing.assert_allclose(tally("share", np.arange(200) < hits), (hits / 200, *expected), atol=1e-12)


def test_years_that_move_together_count_as_one_trial():
    replicates = np.arange(100) < 20
    np.testing.assert_allclose(tally("share", replicates * 1.0), tally("share", replicates))


def test_the_worst_year_is_found_over_all_batches():
    below = np.array([np.arange(90) < 20, np.arange(90) >= 63, np.arange(90) % 10 == 0])
    np.testing.assert_allclose(tally("worst year", below), tally("share", below[1]))


def test_a_share_of_years_is_covered_95_times_in_100():
    chances = np.random.default_rng(1).beta(0.5, 4.5, size=(4000, 200))
    interval = tally("share", np.random.default_rng(2).binomial(30, chances) / 30)
    assert np.mean((interval.lower <= 0.1) & (interval.upper >= 0.1)) == pytest.approx(0.95, abs=0.015)


def test_one_replicate_gives_a_mean_no_interval():
    assert np.isnan(tally("mean", np.array([3.0]), parts=1)[1:]).all()
