import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.base.compiled.series import geometric_mean, median_change
from mse.population import kernels
from tests import numpy_reference as reference


@st.composite
def stocks(draw):
    """Numbers, M, selection, weight and F, with zeros among them and tables that lanes may share."""
    ages, lanes = draw(st.integers(1, 25)), draw(st.sampled_from([1, 3, 17, 256, 600]))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))

    def table(top, width):
        return top * random.random((ages, width)) ** 2 * (random.random((ages, width)) > 0.1)

    widths = [
        draw(st.sampled_from([width for width in (1, 2, 3, 25, 128, lanes) if lanes % width == 0])) for _ in range(3)
    ]
    f = draw(st.sampled_from([1e-9, 1e-3, 0.5, 4.0])) * random.random(lanes)
    return table(1e6, lanes), table(1.5, widths[0]), table(2.0, widths[1]), table(10.0, widths[2]), f


@given(stocks())
def test_baranov_and_weigh_agree_with_numpy(stock):
    numbers, m, selection, weight, f = stock
    np.testing.assert_allclose(
        kernels.baranov(numbers, m, selection, f), reference.baranov(numbers, m, selection, f), rtol=1e-13
    )
    np.testing.assert_allclose(kernels.weigh(numbers, weight), reference.weigh(numbers, weight), rtol=1e-13)


@given(stocks())
def test_the_solver_finds_the_f_behind_a_catch(stock):
    numbers, m, selection, weight, f = stock
    catch = reference.weigh(reference.baranov(numbers, m, selection, f)[1], weight)
    solved, capped = kernels.solve_f(numbers, m, selection, weight, catch, False, 5.0)
    np.testing.assert_allclose(solved, np.where(catch > 0, f, 0), rtol=1e-9)
    assert not capped.any()


@given(stocks(), st.booleans(), st.floats(0.01, 1.2))
def test_the_solver_agrees_with_bisection_on_any_target(stock, leave, share):
    numbers, m, selection, weight, _ = stock
    target = share * reference.weigh(numbers, weight) * np.linspace(0.5, 0.999, numbers.shape[1])
    solved, capped = kernels.solve_f(numbers, m, selection, weight, target, leave, 5.0)
    expected, expected_capped = reference.solve_f(numbers, m, selection, weight, target, leave, 5.0)
    np.testing.assert_allclose(solved, expected, rtol=1e-9, atol=1e-13)
    np.testing.assert_array_equal(capped, expected_capped)


@given(stocks(), st.integers(0, 599))
def test_a_lane_gives_the_same_bits_alone_as_among_others(stock, lane):
    numbers, m, selection, weight, f = stock
    lane %= len(f)
    alone = [np.ascontiguousarray(table[..., [lane % table.shape[-1]]]) for table in stock]
    together = kernels.baranov(numbers, m, selection, f)[1]
    np.testing.assert_array_equal(together[:, [lane]], kernels.baranov(*alone[:3], alone[4])[1])
    catch = kernels.weigh(together, weight)
    solved = kernels.solve_f(numbers, m, selection, weight, catch, False, 5.0)[0]
    assert solved[lane] == kernels.solve_f(*alone[:4], catch[[lane]], False, 5.0)[0][0]


@pytest.mark.parametrize("spoilt", range(4))
def test_a_nan_is_never_hidden(spoilt):
    inputs = [np.full((3, 40), 0.5), np.full((3, 40), 0.5), np.full((3, 40), 0.5), np.full(40, 0.5)]
    inputs[spoilt][..., 7] = np.nan
    for output in kernels.baranov(*inputs):
        assert np.isnan(output).any(axis=0).nonzero()[0].tolist() == [7]
    solved, _ = kernels.solve_f(*inputs[:3], np.ones((3, 1)), inputs[3] / 10, False, 5.0)
    assert np.isnan(solved).nonzero()[0].tolist() == [7]


def test_a_huge_mortality_leaves_next_to_nothing():
    survivors, caught = kernels.baranov(np.ones((1, 2)), np.zeros((1, 1)), np.ones((1, 1)), np.array([800.0, 1e9]))
    assert (survivors < 1e-300).all()
    np.testing.assert_allclose(caught, 1)


@given(st.integers(2, 70), st.sampled_from([1, 300]), st.integers(0, 2**32))
def test_the_median_change_and_the_geometric_mean_agree_with_numpy(years, lanes, seed):
    series = np.random.default_rng(seed).lognormal(10, 2, (years, lanes))
    changes = abs(np.diff(series, axis=0)) / series[:-1]
    np.testing.assert_array_equal(median_change(series), np.median(changes, axis=0))
    np.testing.assert_allclose(geometric_mean(series), np.exp(np.log(series).mean(axis=0)), rtol=1e-13)


@given(stocks())
def test_mean_z_agrees_with_numpy(stock):
    numbers, m, selection, weight, f = stock
    m, selection = (np.tile(table, len(f) // table.shape[1]) for table in (m, selection))
    dying, total = (reference.weigh(each, weight) for each in (numbers * (m + selection * f), numbers))
    np.testing.assert_allclose(kernels.mean_z(*stock) * total, dying, rtol=1e-12)


def test_survival_is_right_to_the_last_places_on_both_sides_of_the_fraction():
    z = np.linspace(1e-9, 2 * kernels.PADE_TO, 4001)
    survivors, caught = kernels.baranov(np.ones((1, len(z))), np.zeros((1, 1)), np.ones((1, 1)), z)
    np.testing.assert_allclose(survivors[0], np.exp(-z), rtol=5e-15)
    np.testing.assert_allclose(caught[0], -np.expm1(-z), rtol=1e-15)
