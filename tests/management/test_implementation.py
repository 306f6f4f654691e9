import numpy as np
import pytest
from numpy.testing import assert_allclose

from harvest_rules import BiomassTarget, ConstantCatch, ConstantF
from tests.closed_loop import run


@pytest.mark.parametrize(("rule", "variable"), [(ConstantF(f=0.2), "f"), (ConstantCatch(catch=2000.0), "catch")])
def test_the_error_falls_on_what_was_ordered(rule, variable):
    keys = {"implementation.sd": 0.2, "implementation.rho": 0.5, "implementation.bias": 0.1}
    error = getattr(run("LifeHistory", rule, keys, 2, range(4000)), variable) / getattr(rule, variable)
    assert error.mean() == pytest.approx(1.1, rel=0.015)
    assert np.log(error).std() == pytest.approx(0.2, rel=0.04)
    assert np.corrcoef(np.log(error))[0, 1] == pytest.approx(0.5, abs=0.04)


def test_under_a_biomass_target_the_error_is_in_the_effort():
    exact, biased = (run("Mackerel", BiomassTarget(), {"implementation.bias": bias}).f[0] for bias in (0.0, 0.2))
    assert_allclose(biased, 1.2 * exact)


def test_the_effort_cap_is_for_the_whole_year_and_is_counted():
    capped = run("GulfCod", ConstantF(f=0.6), {"implementation.effort_cap": 0.4})
    assert_allclose(capped.ssb, run("GulfCod", ConstantF(f=0.4, summer_share=0.25)).ssb)
    assert capped.events["fishery: effort cap"].all()


def test_a_tac_that_is_not_there_meets_the_f_cap():
    result = run("LifeHistory", ConstantCatch(catch=1e7), {"advice.f_cap": 2.0})
    assert_allclose(result.f, 2)
    assert ((result.catch > 0) & (result.catch < result.biomass)).all()
    assert result.events["fishery: F cap"].all()
