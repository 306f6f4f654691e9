import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import Advice
from tests.closed_loop import PAPERS, model, run, watch


def test_a_forecast_is_baranov_with_geometric_mean_recruits():
    rule, seen = watch(lambda stock: (stock.estimate.seasons[0].numbers[:, 0], stock.forecast(0.3, years=3)[:, 0]))
    result, tables = run("LifeHistory", rule, years=12), model().assessment
    numbers, forecast = seen[12]
    f, weight = 0.3 * tables.fishing_mortality[:, 0] / 0.2, tables.catch_weight[:, 0]
    for catch in forecast:
        survivors = numbers * np.exp(-f - 0.2)
        assert catch == pytest.approx(weight @ ((numbers - survivors) * f / (f + 0.2)))
        numbers = np.array([np.prod(result.recruits[2:, 0]) ** 0.1, *survivors[:-2], survivors[-2:].sum()])


@pytest.mark.parametrize("stock", PAPERS)
def test_with_perfect_knowledge_and_a_steady_f_this_year_is_foreseen(stock):
    rule, seen = watch(lambda stock: (stock.ssb, stock.biomass, stock.forecast(0.3)[0]), lambda _: Advice(f=0.3))
    result = run(stock, rule)
    for year in range(2, 11):
        assert_allclose(seen[year], [result.ssb[year - 1], result.biomass[year - 1], result.catch[year - 1]])
