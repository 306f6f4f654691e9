import numpy as np
import pytest

from mse import Exposed, InputError
from mse.population.fishing import Order

NUMBERS = np.array([[100.0, 200.0], [50.0, 80.0], [20.0, 10.0]])


def stock(**changes):
    tables = {"m": 0.2, "selection": np.array([0.5, 1, 1]), "weight": np.array([1.0, 2, 3])}
    return Exposed(numbers=NUMBERS, **tables | changes)


def test_spawners_suffer_their_own_shares_of_f_and_m():
    exposed = stock(spawner_weight=np.array([0.0, 1, 3]), f_before_spawning=0.1, m_before_spawning=0.5)
    assert exposed.fish(0.4).ssb[0] == pytest.approx((50 + 60) * np.exp(-0.04 - 0.1))


def test_landings_and_discards_share_one_z_and_an_order_can_count_either():
    exposed = stock(landed_weight=np.array([0.0, 1, 3]))
    fished = exposed.fish(exposed.f_for(Order("landings", 30.0))[0])
    np.testing.assert_allclose(fished.landings, 30)
    np.testing.assert_allclose(fished.survivors, stock().fish(fished.f).survivors)
    assert (fished.catch > 40).all()


@pytest.mark.parametrize("plus_group", [False, True])
def test_ageing_keeps_the_oldest_only_in_a_plus_group(plus_group):
    aged = stock(m=0.0, plus_group=plus_group).fish(0.0).aged(7.0)
    assert aged[:, 0].tolist() == [7, 100, 50 + 20 * plus_group]


def test_a_table_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match=r"shape \(2,\) for 3 ages"):
        stock(m=np.array([0.1, 0.2])).fish(0.1)
