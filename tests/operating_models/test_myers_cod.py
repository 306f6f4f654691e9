import numpy as np
import pytest

from harvest_rules import ConstantF
from mse import Equilibria, InputError, Scenario, growth_rate, management_points, simulate
from operating_models import MyersCod
from operating_models.myers_cod import STOCKS
from operating_models.papers.myers_cod import growth_when_scarce


@pytest.mark.parametrize("lifetime", [False, True])
@pytest.mark.parametrize("stock", STOCKS)
def test_growth_from_a_very_low_stock_is_r_m_of_eq_8(stock, lifetime):
    model, (_, alpha, age, _) = MyersCod(stock=stock, lifetime_alpha=lifetime), STOCKS[stock]
    alpha *= 1 - model.survival if lifetime else 1
    assert growth_when_scarce(model) == pytest.approx(growth_rate(alpha, age, model.survival), abs=1e-4)


def test_as_printed_labrador_cod_cycles_unfished_and_the_run_says_so():
    printed, lifetime = (
        simulate(Scenario(MyersCod(noise=0, lifetime_alpha=each), ConstantF(f=0)), years=400, replicates=1)
        for each in (False, True)
    )
    assert printed.trajectories.ssb[200:].max() > 7 * printed.trajectories.ssb[200:].min()
    assert lifetime.trajectories.ssb[200:].to_numpy() == pytest.approx(100_000, rel=1e-3)
    assert [any("cycle" in note for note in run.notes) for run in (printed, lifetime)] == [True, False]


def test_as_printed_its_yield_has_no_peak():
    assert (np.diff(Equilibria(MyersCod()).at(np.array([0.4, 1, 2, 5])).catch) > 0).all()
    assert management_points(MyersCod()).msy_is_proxy


def test_an_unknown_stock_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'iceland'"):
        MyersCod(stock="island")


def test_the_stocks_are_table_1(shared):
    paper = (shared / "papers/myers-mertz-fowlow-1996-cod-growth.txt").read_text("utf-8")
    rows = [cells[3:] for line in paper.splitlines() if len(cells := line.split("\t")) == 7 and cells[0].isdigit()]
    mended = [[abs(float(cell.replace("è", "8").replace(",", "."))) for cell in row] for row in rows]
    assert mended == [list(stock) for stock in STOCKS.values()]
