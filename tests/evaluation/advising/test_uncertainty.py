import numpy as np
import pytest
from scipy.stats import norm

import mse
from harvest_rules import ConstantF
from tests.stocks import constant_stock, made_up


def test_the_spread_of_one_year_class_is_that_of_its_starting_numbers():
    """Only one age spawns and nothing is caught, so next year's SSB is lognormal, with the best as its median."""
    table = made_up(maturity=[0, 0, 0, 1, 0, 0, 0])
    keys = {"curve_a": 2.0, "curve_b": 2.5e4, "noise": 1.0, "numbers_sd": 0.3, "target_method": "equilibrium"}
    stock = constant_stock(table, 0.3, (3, 6), varied=True, blim=30_000.0, **keys)
    row = mse.catch_options(mse.Scenario(stock, ConstantF(f=0.0)), stochastic=True, replicates=40_000).iloc[0]
    exact = norm(np.log(row.next_ssb), 0.3)
    found = [row.next_ssb_lower, row.next_ssb_median, row.next_ssb_upper]
    assert found == pytest.approx(np.exp(exact.ppf([0.025, 0.5, 0.975])), rel=0.01)
    assert 0.05 < row.p_below_blim == pytest.approx(exact.cdf(np.log(30_000)), abs=0.01)


@pytest.mark.parametrize("recruits", ["resample", "geometric_mean"])
def test_uncertain_recruits_come_from_their_years(examples, recruits):
    """With the starting numbers known, only the advice year's recruits vary."""
    path = examples / "at_age.csv"
    words = (path, "model.numbers_sd=0", "model.f_msy=0.3", "advice=ices", "advice.agreed=[0]", "rule.f=0")
    keys = {"forecast.recruit_years": (2010, 2012), "stochastic": True, "replicates": 20_000}
    pool = mse.inspect(path).history.set_index("year").recruits.loc[2010:2012]

    def ssb(thousands):
        """The class of the intermediate year is the only assumed one that spawns in the advice year."""
        return mse.advise(*words, **{"forecast.recruits": float(thousands)}).catch_options.ssb[0]

    row = mse.advise(*words, **keys, **{"forecast.recruits": recruits}).catch_options.iloc[0]
    lognormal = np.exp(norm(np.log(pool).mean(), np.log(pool).std()).ppf([0.025, 0.5, 0.975]))
    expected = [ssb(each) for each in (sorted(pool) if recruits == "resample" else lognormal)]
    assert [row.ssb_lower, row.ssb_median, row.ssb_upper] == pytest.approx(expected, abs=0.02 * np.ptp(expected))


def test_the_tac_is_held_and_the_f_varies(examples):
    table = mse.advise(examples / "at_age.csv", "model.f_msy=0.3", stochastic=True, options={"f": [0.3]}).catch_options
    assert table.catch_lower[1] == pytest.approx(table.catch_upper[1])
    assert table.f_median[1] == pytest.approx(0.3, rel=1e-3)
    assert table.f_lower[1] < 0.3 < table.f_upper[1]


@pytest.mark.parametrize("row", [0, 1])
def test_each_draw_takes_the_tac_if_it_can(examples, row):
    """The median draw cannot take it, but the larger stocks can."""
    words = (examples / "at_age.csv", "model.f_msy=0.3", "advice.f_cap=0.5")
    tac = 1.1 * mse.advise(*words, "options.f=0.5").catch_options.catch[1]
    keys = {"rule": {"use": "constant_catch", "catch": tac}, "options.catch": tac, "stochastic": True}
    advice = mse.advise(*words, **keys).catch_options.iloc[row]
    assert advice.catch_median < 0.95 * tac
    assert (advice.tac, advice.catch_upper) == pytest.approx((tac, tac))
