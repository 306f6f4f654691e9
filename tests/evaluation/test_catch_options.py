import numpy as np
import pytest

import mse


@pytest.fixture(scope="module")
def stock(examples):
    return str(examples / "at_age.csv")


def test_the_tac_is_baranovs_catch_of_next_years_stock(stock):
    past = mse.read_assessment(stock)
    alive = (past.numbers * np.exp(-past.fishing_mortality - past.natural_mortality))[:, -1]
    numbers = np.array([1e4, *alive[:-2], alive[-2:].sum()])
    f = 0.25 * past.fishing_mortality[:, -1] / past.fbar[-1]
    z = f + past.natural_mortality[:, -1]
    keys = ("model.recent_years=1", "model.curve_a=1e4", "model.curve_b=1", "rule.f=0.25")
    if past.next_numbers is not None:
        numbers = np.where(np.isnan(past.next_numbers), numbers, past.next_numbers)
    advice = mse.advise(stock, *keys).catch_options.iloc[0]
    assert advice.year == past.years[-1] + 1
    assert advice.tac == pytest.approx((numbers * f / z * (1 - np.exp(-z)) * past.catch_weight[:, -1]).sum())


def test_advice_is_the_first_tac_of_the_rule_that_was_tested(stock):
    keys = (stock, "rule=ices_msy", "rule.btrigger=200000", "limits=stable", "advice.agreed=[30000]")
    advice = mse.advise(*keys).catch_options.iloc[0]
    run = mse.run(*keys, "model.noise=0", "replicates=1", "years=3").trajectories
    assert (advice.tac, advice.next_ssb) == pytest.approx((run.tac[1], run.ssb[2]))
    assert advice.tac_change == pytest.approx(-0.2)
    assert "decrease limited" in advice.acted


def test_each_option_does_what_its_name_says(stock):
    result = mse.advise(stock, "rule=ices_msy", "model.blim=60000")
    options, last = result.catch_options.set_index("option"), mse.inspect(stock).history.iloc[-1]
    assert options.catch["F = 0"] == 0
    assert options.f["F = F_msy"] == result.info["points"]["f_msy"]
    assert options.f["F as in the last assessed year"] == pytest.approx(last.f)
    assert options.catch["Last TAC or catch"] == pytest.approx(last.catch)
    assert options.next_ssb[["Next SSB = B_lim", "Next SSB = B_trigger"]].tolist() == pytest.approx([6e4, 8.4e4])
