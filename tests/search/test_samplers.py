import sys

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import mse
from operating_models import LifeHistory

SMALL = {"model": "life_history", "rule": "constant_f", "years": 3, "replicates": 3, "trials": 16, "report": False}
SAMPLERS = [name for name in optuna.samplers.__all__ if name.endswith("Sampler") and "Base" not in name]


def study(sampler, objectives=("mean_catch",), **space):
    return {
        "parameters": {"rule": {"f": {"low": 0.1, "high": 0.5} | space}},
        "objectives": dict.fromkeys(objectives, "maximise"),
        "constraints": {"mean_f": {"max": 0.35}},
        "sampler": sampler,
        "population": 4,
        "confirm_replicates": 3,
    }


@pytest.mark.parametrize("objectives", [["mean_catch"], ["mean_catch", "mean_ssb"]])
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_each_of_optunas_samplers_searches_or_is_refused_before_any_work(sampler, objectives, tmp_path):
    try:
        assert len(mse.optimise(study=study(sampler, objectives), out=tmp_path, **SMALL).trials) == 16
    except mse.InputError as error:
        assert sampler not in ("NSGAIISampler", "NSGAIIISampler", "TPESampler", "RandomSampler", "QMCSampler")
        assert str(error).startswith("study.sampler")
        assert "\n" not in str(error)
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("sampler", "package"), [("CmaEsSampler", "cmaes"), ("GPSampler", "torch")])
def test_a_missing_package_is_named(sampler, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(mse.InputError, match=f"not installed: {package}"):
        mse.optimise(study=study(sampler), **SMALL)


def test_brute_force_tries_every_step_and_stops():
    result = mse.optimise(study=study("BruteForceSampler", step=0.1), **SMALL)
    assert sorted(set(result.trials["rule.f"].round(9))) == [0.1, 0.2, 0.3, 0.4, 0.5]
    assert len(result.trials) < 16
    assert result.pareto["rule.f"][0] == pytest.approx(0.3)


def test_the_journal_holds_what_optuna_dashboard_reads(tmp_path):
    result = mse.optimise(study=study("RandomSampler", ["mean_catch", "mean_ssb"]), out=tmp_path, **SMALL)
    storage = JournalStorage(JournalFileBackend(str(tmp_path / "study.journal")))
    stored = optuna.load_study(study_name=None, storage=storage)
    assert stored.metric_names == ["mean_catch", "mean_ssb"]
    excess = [trial.system_attrs["constraints"][0] for trial in stored.trials]
    assert excess == pytest.approx(list(result.trials["rule.f"] - 0.35))


@pytest.mark.parametrize("times", ["f_msy", "blim", "b0", "msy"])
def test_steps_of_a_reference_point_reach_the_top_of_their_range(times):
    space = study("BruteForceSampler", low=0.1, high=2.0, step=0.1, times=times)
    space["parameters"] = {"rule": {"f" if times == "f_msy" else "btrigger": space["parameters"]["rule"]["f"]}}
    result = mse.optimise(study=space | {"constraints": None}, **SMALL | {"trials": 200, "rule": "ices_msy"})
    tried = sorted(set(result.trials.iloc[:, 2] / getattr(mse.management_points(LifeHistory()), times)))
    assert tried == pytest.approx([step / 10 for step in range(1, 21)])
