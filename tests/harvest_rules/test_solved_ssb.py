"""Where fishing precedes spawning, a rule's F and its SSB are solved together."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from harvest_rules import ArcticCodPlan, Escapement, FortyTen, HockeyStick, IcesMsy
from mse.management.fixed_point import fixed_point
from tests.closed_loop import model, run
from tests.stocks import constant_stock, made_up

CURVE = {"curve_a": 2.0, "curve_b": 2.5e4, "target_method": "equilibrium"}


def autumn_spawner(**keys):
    return constant_stock(made_up(f_before_spawning=0.7, m_before_spawning=0.7), 0.8, (3, 6), **CURVE | keys)


def first_year(stock, rule, **stages):
    return run(stock, rule, years=1, replicates=range(1), **stages)


def north_sea_herring(folder):
    """The stock of 2022 as the working group has it, with fleets A and B as one. The other two then catch nothing."""
    inputs = pd.read_csv(folder / "inputs.csv", keep_default_na=False)
    tables = inputs.set_index(["quantity", "fleet", "year", "age"]).value.sort_index()

    def at_age(quantity, year, fleet=""):
        return tables[quantity, fleet, year].to_numpy()

    f = {fleet: at_age("f", 2021, fleet) for fleet in "ABCD"}
    alive = at_age("numbers", 2021) * np.exp(-sum(f.values()) - at_age("m", 2021))
    numbers = np.array([33_014_169, *alive[:-2], alive[-2:].sum()])
    f_at_age = f["A"] + f["B"]
    catch_weight = sum(f[fleet] * at_age("catch_weight", 2022, fleet) for fleet in "AB") / f_at_age
    table = {
        name: at_age(name, 2022) for name in ("maturity", "stock_weight", "f_before_spawning", "m_before_spawning")
    }
    table |= {"age": np.arange(9), "numbers": numbers, "natural_mortality": at_age("m", 2022), "selectivity": f_at_age}
    table |= {"catch_weight": catch_weight, "landings_weight": catch_weight, "landed_fraction": 1.0}
    curve = {"curve_a": numbers[0] / 8e5, "curve_b": 8e5}  # a hockey stick, whose plateau is their recruits
    stock = constant_stock(pd.DataFrame(table), 1.0, (2, 6), **curve, f_msy=0.26, btrigger=1.4e6)
    return replace(stock, tables_at_age=replace(stock.assessment, next_numbers=numbers))


def test_the_herring_working_groups_advice(shared):
    folder = shared / "oracles/catch_herring_fleets_2021"
    theirs = pd.read_csv(folder / "expected.csv", index_col="option").loc["fmsyAR_no_transfer"]
    expected = pytest.approx((theirs.f26, theirs.ssb, theirs.catch_A + theirs.catch_B), rel=1e-5)
    stock = north_sea_herring(folder)
    advice = mse.catch_options(mse.Scenario(stock, IcesMsy()), options={"f": 0}).iloc[0]
    loop = first_year(stock, IcesMsy())
    assert (advice.f, advice.ssb, advice.tac) == expected
    assert (loop.f.item(), loop.ssb.item(), loop.catch.item()) == expected
    assert first_year(stock, IcesMsy(ssb_at="last_f")).f.item() == 0.26  # the last F leaves more than B_trigger


@pytest.mark.parametrize("name", ["autumn spawner", "GulfCod", "Mackerel"])
@pytest.mark.parametrize("kind", [IcesMsy, HockeyStick, FortyTen])
def test_each_years_f_is_the_rules_at_that_years_ssb(name, kind):
    stock = autumn_spawner(varied=True, noise=1.0) if name == "autumn spawner" else model(name)
    trigger = mse.management_points(stock).b0
    rule, limit = {
        IcesMsy: (IcesMsy(f=0.6, btrigger=trigger), 0),
        HockeyStick: (HockeyStick(f=0.6, limit=trigger / 10, trigger=trigger), trigger / 10),
        FortyTen: (FortyTen(f=0.6, limit=0.1, trigger=1.0, line="f"), trigger / 10),
    }[kind]
    loop = run(stock, rule, years=8, replicates=range(5))
    assert_allclose(loop.f, 0.6 * np.clip((loop.ssb - limit) / (trigger - limit), 0, 1), atol=1e-7)
    assert ((loop.f > 0) & (loop.f < 0.59)).any()


@pytest.mark.parametrize("max_f", [None, 0.1])
def test_escapement_goes_by_the_ssb_that_its_catch_leaves(max_f):
    stock = autumn_spawner(varied=True, noise=1.0)
    escapement = first_year(stock, IcesMsy(f=0.0)).ssb.item() / 2
    rule = Escapement(escapement=escapement, fraction=0.5, max_f=max_f)
    loop = run(stock, rule, years=6, replicates=range(5))
    surplus_share = 0.5 * np.maximum(loop.ssb - escapement, 0)
    is_capped = np.isclose(loop.f, max_f or np.inf)
    assert_allclose(loop.catch[~is_capped], surplus_share[~is_capped], rtol=1e-5)
    assert (loop.catch[is_capped] < surplus_share[is_capped]).all()
    assert is_capped.any() == bool(max_f)


def test_the_arctic_plan_is_solved_too():
    stock = autumn_spawner()
    solved, at_last_f = (first_year(stock, ArcticCodPlan(bpa=1e6, ssb_at=at)) for at in ("advised_f", "last_f"))
    assert solved.catch.item() > 1.2 * at_last_f.catch.item()


def test_a_fishery_that_would_take_ssb_below_blim_stays_closed():
    stock = autumn_spawner()
    unfished, fished = (first_year(stock, IcesMsy(f=f, btrigger=1.0)).ssb.item() for f in (0.0, 0.3))

    def f_with(blim):
        return first_year(stock, IcesMsy(f=0.3, btrigger=1.0, close_below_blim=True, blim=blim)).f.item()

    assert [f_with(blim) for blim in (0.99 * fished, (fished + unfished) / 2, 1.01 * unfished)] == [0.3, 0, 0]


def test_the_limits_go_by_the_ssb_that_the_rule_saw():
    """At the last F the stock is below the trigger, and at the advised F above it."""
    stock = autumn_spawner()
    at_last_f, at_advised_f = (first_year(stock, IcesMsy(f=f, btrigger=1.0)).ssb.item() for f in (0.8, 0.1))
    rule = IcesMsy(f=0.1, btrigger=(at_last_f + at_advised_f) / 2)
    loop = first_year(stock, rule, limits=mse.Limits(max_decrease=0.2, above_ssb="btrigger"))
    assert loop.catch.item() == pytest.approx(0.8 * stock.past[-1].value("catch").item())


def test_the_fixed_point_has_its_closed_form_whatever_the_other_lanes():
    """x = a · exp(−x) is Lambert's W(a)."""
    from scipy.special import lambertw

    a = np.geomspace(1e-6, 50, 40)
    together = fixed_point(lambda x: a * np.exp(-x), highest=a)
    assert_allclose(together, lambertw(a).real, rtol=1e-8)
    assert_array_equal(together[5:6], fixed_point(lambda x: a[5:6] * np.exp(-x), highest=a[5:6]))
