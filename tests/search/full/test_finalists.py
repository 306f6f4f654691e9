import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.search import problem
from mse.search.full.finalists import next_step
from mse.search.study import Goal

STEPS = list(range(-12, 13))
STUDY = {
    "parameters": {"rule": {"f": {"low": 0.02, "high": 0.6}}},
    "objectives": {"mean_catch": "maximise"},
    "constraints": {"risk3": {"max": 0.05}},
    "population": 20,
}
KEYS = {"model": {"use": "life_history", "blim": 35_000}, "years": 20, "window": [11, 20], "report": False}


def screened(bias, **keys):
    """The screen's fleet takes less or more than the real one, so it finds a rule that is too bold or too shy."""
    study = STUDY | {"screen": {"implementation": {"bias": bias}}} | keys.pop("study", {})
    return mse.optimise(**KEYS, study=study, replicates=100, trials=40, **keys)


@given(st.integers(-13, 12), st.integers(-12, 12))
def test_the_walk_ends_on_the_best_safe_step_in_few_runs(last_safe, peak):
    tried, step = {}, 0
    while step is not None:
        assert step not in tried
        tried[step] = {"safe": step <= last_safe, "catch": -abs(step - peak - 0.1)}
        table = pd.DataFrame.from_dict(tried, orient="index").sort_index()
        step = next_step(table, Goal("catch", "catch", -1, "mean"), STEPS)
    assert len(tried) < len(STEPS) / 2
    assert list(table[table.safe].nlargest(1, "catch").index) == [min(last_safe, peak)] * (last_safe in STEPS)


@pytest.mark.validation
@pytest.mark.parametrize("bias", [-0.4, 0.0, 0.7])
def test_a_biased_screen_costs_neither_safety_nor_the_best_rule(bias):
    result = screened(bias)
    fs = [result.pareto["rule.f"][0], *np.arange(0.06, 0.2, 0.005).round(3)]
    truth = mse.run(**KEYS, grid={"rule": {"f": [float(f) for f in fs]}}, replicates=10_000, seed=7, keep=1).summary
    catch, risk = (truth.value[truth.statistic == name].to_numpy() for name in ("mean_catch", "risk3"))
    assert risk[1] < 0.05 < risk[-1]
    assert result.pareto.recommended[0]
    assert risk[0] <= 0.05
    assert catch[0] > 0.95 * catch[risk <= 0.05].max()


@pytest.mark.validation
def test_a_kill_in_any_stage_costs_only_that_stage(tmp_path, monkeypatch):
    study = {"test_models": {"overshoot": {"implementation": {"bias": 0.3}}}, "test_replicates": 50}
    study |= {"baselines": {"today": {"rule": {"f": 0.2}}}, "confirm_replicates": 400}
    whole, write, stages = screened(0.3, study=study, out=tmp_path / "whole"), mse.search.journal.write, []

    def then_killed(result, folder):
        stages.append(write(result, folder))
        raise KeyboardInterrupt

    monkeypatch.setattr(mse.search.journal, "write", then_killed)
    for _ in range(20):
        try:
            screened(0.3, study=study, out=tmp_path / "broken")
            break
        except KeyboardInterrupt:
            continue
    assert len(stages) == len(set(stages)) == len(whole.pareto) + 5  # the screen, baselines, record and two tests
    for name, table in mse.load(tmp_path / "broken").tables.items():
        pd.testing.assert_frame_equal(table, mse.load(whole.folder).tables[name])
    assert mse.load(tmp_path / "broken").info["findings"] == whole.info["findings"]
    assert not (tmp_path / "broken" / ".stages").exists()


def test_the_finalists_futures_are_not_the_screens(monkeypatch):
    seeds, plan = [], problem.plan
    monkeypatch.setattr(problem, "plan", lambda *given, **keys: seeds.append(given[3]) or plan(*given, **keys))
    screened(0.1)
    assert len(set(seeds)) == 3
