import numpy as np
import pytest

from harvest_rules import ConstantF, IcesMsy
from mse import Equilibria, InputError, Scenario, Shocks, growth_rate, management_points, simulate
from operating_models import MyersCod
from operating_models.myers_cod import STOCKS
from operating_models.papers.myers_cod import MyersMertzFowlow, growth_when_scarce

FIRST_RELEASE = {"lifetime_alpha": False, "curve": "ricker", "fished_from": "maturity"}


def values(scenarios, statistic, **size):
    return simulate(scenarios, **size).summary.query("statistic == @statistic").value.to_numpy()


@pytest.mark.parametrize("keys", [{}, FIRST_RELEASE])
@pytest.mark.parametrize("stock", STOCKS)
def test_growth_from_a_very_low_stock_is_r_m_of_eq_8(stock, keys):
    model, (_, alpha, age, *_) = MyersCod(stock=stock, **keys), STOCKS[stock]
    alpha *= 1 if keys else 1 - model.survival
    assert growth_when_scarce(model) == pytest.approx(growth_rate(alpha, age, model.survival), abs=1e-4)


def test_table_1_is_eq_8_with_a_discount_to_maturity():
    paper = MyersMertzFowlow(1, 0)
    assert [paper.r_m(name) for name in STOCKS] == pytest.approx([each.r_m for each in STOCKS.values()], abs=0.01)


def test_every_stock_settles_unfished():
    scenarios = [Scenario(MyersCod(stock=name, noise=0), ConstantF(f=0)) for name in STOCKS]
    runs = simulate(scenarios, years=200, replicates=1).trajectories
    assert runs.query("year > 150").ssb.to_numpy() == pytest.approx(100_000, rel=1e-4)


def test_the_ices_rule_is_safe_on_every_stock():
    scenarios = [Scenario(MyersCod(stock=name), IcesMsy()) for name in STOCKS]
    assert values(scenarios, "risk3", replicates=250).max() < 0.1


@pytest.mark.parametrize("stock", ["labrador", "southern_gulf", "north_sea"])
def test_a_stock_dies_out_where_a_spawner_leaves_less_than_one(stock):
    f, (_, alpha, age, _, recruit_age) = Equilibria(MyersCod(stock=stock)).f_crash(), STOCKS[stock]
    p = MyersCod.survival
    assert alpha * (1 - p) * np.exp(-f * (age - recruit_age)) / (1 - p * np.exp(-f)) == pytest.approx(1)


@pytest.mark.parametrize(("warming", "age"), [(2, 7 - 0.94), (-1, 7.47), (20, 4)])
def test_temperature_sets_the_growth_rate_through_the_age_at_maturity(warming, age):
    model = MyersCod()
    assert growth_when_scarce(model, warming) == pytest.approx(growth_rate(model.slope, age, model.survival), abs=1e-4)


def test_warming_hastens_recovery_and_leaves_the_unfished_size():
    model = MyersCod(noise=0, depletion=0.05, recovery_ssb=50_000)
    assert model.past[-1].value("ssb") == pytest.approx(5000, rel=0.01)
    scenarios = [Scenario(model, ConstantF(f=0), shocks=Shocks(warming_step=step)) for step in (-2, 0, 2)]
    assert len(set(values(scenarios, "mean_ssb", replicates=1, years=4))) == 1  # no fish matures overnight
    assert (np.diff(values(scenarios, "recovery_years", replicates=1)) < 0).all()
    assert values(scenarios, "mean_ssb", replicates=1, years=200, window=(200, 200)) == pytest.approx(1e5, rel=1e-4)


@pytest.mark.parametrize(("stock", "catch"), [("labrador", 28689.4822338945), ("barents_sea", 51432.61406417708)])
def test_keys_restore_the_first_releases_model(stock, catch):
    scenario = Scenario(MyersCod(stock=stock, **FIRST_RELEASE), ConstantF(f=0.4))
    assert values(scenario, "mean_catch", years=30, replicates=20) == pytest.approx(catch, rel=1e-9)
    assert management_points(MyersCod(**FIRST_RELEASE)).msy_is_proxy


def test_an_unknown_stock_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'iceland'"):
        MyersCod(stock="island")


def test_the_stocks_are_table_1(shared):
    paper = (shared / "papers/myers-mertz-fowlow-1996-cod-growth.txt").read_text("utf-8")
    rows = [cells[3:] for line in paper.splitlines() if len(cells := line.split("\t")) == 7 and cells[0].isdigit()]
    mended = [[abs(float(cell.replace("è", "6").replace(",", "."))) for cell in row] for row in rows]
    assert mended == [list(stock[:4]) for stock in STOCKS.values()]
