"""A model's answer of the wrong shape is refused, where it would be repeated or broadcast across the lanes."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mse
from harvest_rules import ConstantF
from mse.population.fishing import TABLES
from operating_models import ArcticCod, LifeHistory

AGES = 15


def run(model, replicates=6, **stages):
    """Two candidates, so that there are twice as many lanes as replicates."""
    scenarios = [mse.Scenario(model, ConstantF(f=f), **stages) for f in (0.1, 0.2)]
    return mse.simulate(scenarios, years=3, replicates=replicates, workers=1)


def changed_in_the_run(name, value):
    @dataclass(frozen=True, kw_only=True)
    class Changed(LifeHistory):
        def expose(self, state, season, now):
            stock = super().expose(state, season, now)
            return replace(stock, **{name: value}) if now.year and not now.noise.quiet else stock

    return Changed()


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("shape", [(AGES, 2), (AGES, 4), (12,), (1, 12), (AGES - 1, 1), (AGES, 12, 1), (AGES, 0)])
def test_a_table_of_the_wrong_shape_is_refused_by_name(name, shape):
    with pytest.raises(mse.InputError, match=rf"gave {name} of shape \({shape[0]},.* for 15 ages and 12 lanes"):
        run(changed_in_the_run(name, np.full(shape, 0.5)))


def test_a_table_by_replicate_is_shared_by_the_candidates():
    by_replicate = np.tile(np.linspace(0.1, 0.4, 6), (AGES, 1))
    narrow, wide = (run(changed_in_the_run("m", table)) for table in (by_replicate, np.tile(by_replicate, 2)))
    np.testing.assert_array_equal(narrow.trajectories.ssb, wide.trajectories.ssb)


def test_a_narrow_table_is_refused_before_the_model_can_widen_it():
    class Shifted(LifeHistory):
        def tables(self, now):
            return super().tables(now) | ({"selection": np.ones((AGES, 2))} if now.year else {})

    with pytest.raises(mse.InputError, match=r"shape \(15, 2\)"):
        run(Shifted(), gear=mse.Gear(shift=0.5))


def test_a_narrow_table_is_refused_in_simulated_equilibria():
    class Halves(LifeHistory):
        def tables(self, now):
            return super().tables(now) | ({"m": np.full((AGES, 2), 0.2)} if now.lanes > 1 else {})

    with pytest.raises(mse.InputError, match=r"m of shape \(15, 2\)"):
        mse.Equilibria(Halves(cannibalism=0.1)).at(np.array([0.1, 0.2, 0.3, 0.4]))


def curves(count):
    return mse.Curve.of("beverton_holt", np.full(count, 2e4), np.full(count, 1e4))


WRONG = {
    r"`start`.*numbers of shape \(15, 1\)": {"start": lambda self, now: LifeHistory.start(self, self.quiet())},
    "`advance`.*gave a NoneType.*a `State`": {"advance": lambda *_: None},
    "`expose`.*gave a dict.*an `Exposed`": {"expose": lambda *_: {}},
    r"recruits of shape \(2,\)": {"advance": lambda self, state, season, fished, now: fished.aged(np.ones(2))},
    "`history`.*no years": {"history": lambda self: []},
    r"`history`.*numbers of shape \(15, 2\)": {"history": lambda self: [LifeHistory.history(self)[0].tiled(2)]},
    "`history`.*2 seasons": {"history": lambda self: [mse.Year(2 * LifeHistory.history(self)[0])]},
    r"`history_by_replicate`.*\(15, 3\)": {"past_of": lambda self, now: [year.tiled(3) for year in self.past]},
    "`history_by_replicate`.*29 years": {"past_of": lambda self, now: self.past[1:]},
    r"`mean_survival_error`.*\(3,\)": {"mean_survival_error": lambda self: np.ones(3)},
    "`stock_recruit`.*several curves": {"stock_recruit": lambda self: curves(2)},
    "`stock_recruit_draws`": {"stock_recruit_draws": lambda self: replace(curves(4), b=np.ones(2))},
    r"`selection_draws`.*\(15, 2\).*\(15, 4\)": {
        "stock_recruit_draws": lambda self: curves(4),
        "selection_draws": lambda self: np.ones((AGES, 2)),
    },
}


@pytest.mark.parametrize("message", WRONG)
def test_every_other_answer_of_the_wrong_shape_is_refused(message):
    with pytest.raises(mse.InputError, match=message):
        run(type("Wrong", (LifeHistory,), WRONG[message])())


@pytest.mark.parametrize(
    ("hook", "errors"), [("start_errors", (np.ones((13, 2)), 1.0)), ("survival_error", np.ones((12, 1)))]
)
def test_the_errors_of_a_stochastic_forecast_are_checked(hook, errors):
    model = type("Wrong", (ArcticCod,), {hook: lambda *_: errors})()
    stages = {"forecast": mse.Forecast(draws=8), "advice": mse.AdviceCycle(data_lag=1, advice_lag=1)}
    with pytest.raises(mse.InputError, match=f"`{hook}`.*shape"):
        run(model, **stages)


def test_next_recruits_need_one_value_a_lane():
    with pytest.raises(mse.InputError, match=r"next_recruits of shape \(2,\)"):
        run(changed_in_the_run("next_recruits", np.ones(2)))
