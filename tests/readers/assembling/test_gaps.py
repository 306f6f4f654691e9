import numpy as np
import pytest

from mse import InputError, read_assessment
from tests.readers.made_up import CATCH_WEIGHT, CAUGHT, MATURITY, WEIGHT, F, M, N, assert_is_the_stock, noted, write_taf


def with_cells(table, value, *cells):
    table = table.copy()
    table[tuple(np.transpose(cells))] = value
    return table


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"maturity": with_cells(MATURITY, 1.002, (4, 2))}, "maturity is up to 1.002 in 1 cell, and is taken as 1"),
        ({"catage": with_cells(CAUGHT, -1, (0, 0), (1, 0))}, "catch_numbers is -1 in 2 cells"),
        ({"wstock": with_cells(WEIGHT, np.nan, (2, 3), (3, 7))}, "stock_weight is missing in 2 cells, and is interp"),
        ({"natmort": with_cells(M, -9, (2, 3))}, "natural_mortality is -9 in 1 cell"),
        ({"maturity": with_cells(MATURITY, np.nan, *((0, year) for year in range(8)))}, "maturity is missing at age 1"),
    ],
)
def test_a_few_odd_cells_cost_a_check(tmp_path, changes, said):
    assert_is_the_stock(stock := read_assessment(write_taf(tmp_path, **changes)))
    assert noted(stock, f"Check: {said}")


def test_a_missing_weight_lies_between_its_neighbours_or_continues_their_growth(tmp_path):
    rising = CATCH_WEIGHT * np.linspace(1, 1.7, 8)
    gappy = with_cells(rising, np.nan, (3, 4), *((0, year) for year in range(8)))
    weights = read_assessment(write_taf(tmp_path, wcatch=gappy)).catch_weight
    np.testing.assert_allclose(weights, [rising[1] ** 2 / rising[2], *rising[1:]])


def test_a_younger_plus_group_covers_the_older_ages(tmp_path):
    stock = read_assessment(write_taf(tmp_path, fatage=F[:3], natmort=M[:3]))
    np.testing.assert_allclose([stock.fishing_mortality, stock.natural_mortality], [F[[0, 1, 2, 2, 2]], M])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"wcatch": with_cells(CATCH_WEIGHT, np.nan, *((2, year) for year in range(5)))}, "So are 4 more cells"),
        ({"natage": with_cells(N, np.nan, (2, 3))}, "numbers is missing at age 3 in 2004"),
        ({"fatage": with_cells(F, -1, (2, 3))}, "fishing_mortality is missing at age 3 in 2004"),
        ({"maturity": with_cells(MATURITY, 1.1, (4, 2))}, "maturity is above 1"),
        ({"propf": with_cells(F, 1.4, (4, 2))}, "Or give model.f_before_spawning"),
    ],
)
def test_many_gaps_and_any_in_the_results_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read_assessment(write_taf(tmp_path, **changes))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"wcatch": with_cells(CATCH_WEIGHT, 2100, (2, 7))}, "catch_weight is far from its usual value at age 3"),
        ({"natmort": M * (np.arange(8) < 7)}, "natural_mortality is far from its usual value at age 1"),
        ({"maturity": MATURITY * (np.arange(8) < 7)}, "SSB is zero in"),
        ({"natage": N / np.where(np.arange(8) < 4, 1000, 1)}, "numbers in"),
    ],
)
def test_a_slip_is_a_check(tmp_path, changes, said):
    assert noted(read_assessment(write_taf(tmp_path, **changes)), f"Check: {said}")


def test_without_totals_the_catch_at_age_tests_the_numbers(tmp_path):
    (write_taf(tmp_path, natage=N / 10, catage=CAUGHT) / "output/summary.csv").unlink()
    assert noted(read_assessment(tmp_path), "Check: N and F give 0.1 times the file's own catch at age")
