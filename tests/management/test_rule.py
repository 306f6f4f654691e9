from dataclasses import dataclass

import pytest

import mse
from harvest_rules import ConstantF
from operating_models import LifeHistory

MODEL = LifeHistory()


def mean_catch(rule):
    return mse.simulate(mse.Scenario(MODEL, rule), years=5, replicates=3).summary.value[0]


def test_a_function_a_dataclass_and_a_rule_are_alike():
    def function(stock, f=0.3):
        return mse.Advice(f=f)

    @dataclass(frozen=True)
    class Plain:
        f: float = 0.1

        def __call__(self, stock):
            return mse.Advice(f=self.f)

    assert mean_catch(function) == mean_catch(Plain(0.3)) == mean_catch(ConstantF(f=0.3))


def test_a_parameter_named_after_a_reference_point_is_filled_from_the_model():
    expected = mean_catch(ConstantF(f=mse.management_points(MODEL).f_msy))
    assert mean_catch(lambda stock, f_msy: mse.Advice(f=f_msy)) == expected
    with pytest.raises(mse.InputError, match=r"'effort' .* needs a default"):
        mean_catch(lambda stock, effort: mse.Advice(f=effort))


def test_a_rule_cannot_change_the_record():
    def meddling(stock):
        stock.ssb[:] = 0

    with pytest.raises(ValueError, match="read-only"):
        mean_catch(meddling)


def in_place(stock, f=0.3):
    f *= 0.5
    return mse.Advice(f=f)


@dataclass(frozen=True)
class Derived:
    f: float = 0.3

    def __post_init__(self):
        object.__setattr__(self, "half", self.f / 2)

    def __call__(self, stock):
        return mse.Advice(f=self.half)


@pytest.mark.parametrize("rule", [in_place, Derived()])
def test_a_rule_gives_in_a_grid_what_it_gives_alone(rule):
    scenarios = [mse.Scenario(MODEL, rule).but({"rule.f": f}) for f in (0.2, 0.6)]
    assert mse.simulate(scenarios, years=5, replicates=3).overview().mean_f.tolist() == pytest.approx([0.1, 0.3])
