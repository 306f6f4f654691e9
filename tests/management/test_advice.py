import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import Advice, InputError
from mse.management.advice import CLOSED, is_quota, rescaled
from mse.population.fishing import Order


def orders(basis="catch", **advice):
    return Advice(**advice).orders(("winter", "summer"), "winter", basis)


def test_one_value_is_for_the_whole_year():
    assert orders(f=0.4) == [("f", 0.2)] * 2
    assert orders("landings", catch=100.0) == [("landings", 50)] * 2
    assert orders(leave=100.0) == [("leave", 100), CLOSED]


def test_kinds_mix_by_season():
    mixed = orders(catch={"summer": 10.0}, f={"winter": 0.1})
    assert mixed == [("f", 0.1), ("catch", 10)]
    assert not is_quota(mixed, "catch")
    assert is_quota(orders(catch={"summer": 10.0}), "catch")


@pytest.mark.parametrize(
    ("advice", "message"), [({}, "needs one of"), ({"f": 1, "catch": 1}, "both"), ({"f": {"sumer": 1}}, "'summer'")]
)
def test_advice_that_makes_no_sense_is_refused(advice, message):
    with pytest.raises(InputError, match=message):
        orders(**advice)


def test_rescaling_keeps_the_split_and_the_closures():
    quotas = [Order("catch", np.array([1.0, 0])), CLOSED, Order("catch", np.array([3.0, 0]))]
    first, closed, last = rescaled(quotas, np.array([8.0, 8]))
    assert closed is CLOSED
    assert_allclose([first.amount, last.amount], [[2, 4], [6, 4]])
