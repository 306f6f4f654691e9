import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from harvest_rules import IcesMsy
from mse import InputError, Limits
from tests.closed_loop import run, scripted


def limited(tacs, **limits):
    result = run("LifeHistory", scripted(*tacs), {"advice.last_tac": 1000.0}, len(tacs), limits=Limits(**limits))
    return result, {name: (np.flatnonzero(years[:, 0]) + 1).tolist() for name, years in result.events.items()}


def test_change_is_held_against_the_last_tac_that_was_set():
    result, acted = limited([5000, 5000, 1500, 0], max_decrease=0.1, max_increase=0.2)
    assert_allclose(result.catch[:, 0], [1200, 1440, 1500, 1350])
    assert (acted["limits: increase limited"], acted["limits: decrease limited"]) == ([1, 2], [4])


def test_change_is_held_in_tonnes_too_and_the_tighter_limit_wins():
    tonnes = {"max_decrease_tonnes": 700.0, "max_increase_tonnes": 300.0}
    assert_allclose(limited([5000, 0, 0, 5000], **tonnes)[0].catch[:, 0], [1300, 600, 0, 300])
    assert_allclose(limited([5000] * 3, max_increase=0.25, **tonnes)[0].catch[:, 0], [1250, 1550, 1850])


def test_banking_and_borrowing_in_alternate_years_is_settled_the_next():
    result, _ = limited([1000, 2000, 1500, 1000], bank=0.1, borrow=0.1, alternate=True)
    assert_allclose(result.catch[:, 0], [900, 2000 + 100 + 200, 1500 - 200 - 150, 1000 + 150 + 100])


def test_a_closed_fishery_reopens_freely():
    assert_allclose(limited([0, 3000], max_increase=0.2)[0].catch[:, 0], [0, 3000])


def test_the_floor_and_the_cap_have_the_last_word():
    result, acted = limited([0, 1600, 9000], max_increase=0.2, floor=1500.0, cap=1700.0)
    assert_allclose(result.catch[:, 0], [1500, 1600, 1700])
    assert (acted["limits: floor"], acted["limits: cap"]) == ([1], [3])


def test_at_low_ssb_only_the_cap_holds():
    result, acted = limited([0, 9000], max_decrease=0.1, floor=500.0, cap=2000.0, borrow=0.1, above_ssb=1e9)
    assert_allclose(result.catch[:, 0], [0, 2000])
    assert acted["limits: suspended"] == [1, 2]


def test_the_fleet_banks_and_borrows_to_stay_near_its_last_quota():
    result, acted = limited([2000, 1000, 1000, 0, 1000], bank=0.1, borrow=0.2)
    assert_allclose(result.catch[:, 0], [1800, 1400, 1000, 0, 700])  # a debt outlasts a closure
    assert (acted["limits: banked"], acted["limits: borrowed"]) == ([1, 5], [2, 3])


@pytest.mark.parametrize("stock", ["LifeHistory", "GulfCod"])
@pytest.mark.parametrize("interval", [1, 3])
def test_quota_is_conserved(stock, interval):
    keys = {"limits.bank": 0.1, "limits.borrow": 0.15, "advice.interval": interval}
    result = run(stock, IcesMsy(f=0.15), keys, years=40)
    balance = np.cumsum(result.tac - result.catch, axis=0) / result.tac
    assert_allclose([balance.min(), balance.max()], [-0.15, 0.1])


def test_limits_that_never_bind_change_nothing():
    wide = {"limits.max_decrease": 1.0, "limits.max_increase": 1e6, "limits.floor": 0.0, "limits.cap": 1e9}
    assert_array_equal(run("Mackerel", IcesMsy(), wide).catch, run("Mackerel", IcesMsy(), {"advice.tac": True}).catch)


@pytest.mark.parametrize(
    "keys",
    [{"limits.floor": 2.0, "limits.cap": 1.0}, {"limits.above_ssb": 1.0}, {"limits.cap": 1.0, "advice.tac": False}],
)
def test_limits_that_cannot_work_are_refused(keys):
    with pytest.raises(InputError, match="limits"):
        run("LifeHistory", IcesMsy(), keys)
