import json
import subprocess
import sys
import time

import moocore
import numpy as np
import optuna
import pandas as pd
import pytest
from filelock import FileLock
from optuna.storages.journal import JournalFileBackend, JournalStorage

import mse
from harvest_rules import ConstantF
from mse.engine.lanes import plan
from mse.engine.loop import run_chunk
from mse.reference.defaults import prepare
from mse.search import sampling
from operating_models import ArcticCod, LifeHistory

BASE = """\
defaults:
  - override /model: life_history
years: 20
replicates: 100
trials: 60
report: false
study:
  parameters: {rule: {f: {low: 0.05, high: 0.5}}}
  objectives: {mean_catch: maximise}
  constraints: {risk3: {max: 0.05}}
  population: 20
  confirm_replicates: 1000
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    (path := tmp_path_factory.mktemp("study") / "study.yaml").write_text(BASE)
    return f"study={path}"


def stored(folder):
    storage = JournalStorage(JournalFileBackend(str(folder / "study.journal")))
    return optuna.load_study(study_name=None, storage=storage)


def statistic(result, name):
    return result.summary[result.summary.statistic == name].value.to_numpy()


def test_the_front_reaches_99_percent_of_a_dense_grids_hypervolume():
    words = ("study=arctic_cod_mesh", "model.noise=0", "window=[41,60]", "study.constraints.risk3=null")
    front = mse.optimise(*words, "years=60", "replicates=1", "study.confirm_replicates=1").pareto
    model, objectives = ArcticCod(noise=0), ["mean_catch", "mean_catch_short"]
    grid = np.array(np.meshgrid(np.linspace(0.05, 0.7, 131), np.linspace(130, 160, 31))).reshape(2, -1)
    candidates = [prepare(mse.Scenario(model, ConstantF(f=f), gear=mse.Gear(mesh=mesh)), False) for f, mesh in grid.T]
    (chunk,) = plan(candidates, replicates=1, years=60, seed=0)
    catch = run_chunk(chunk).catch
    dense = np.column_stack([catch[40:].mean(axis=0), catch[:5].mean(axis=0)])
    worst = dense[moocore.is_nondominated(dense, maximise=True)].min(axis=0)
    volumes = [
        moocore.hypervolume(points, ref=worst, maximise=True) for points in (front[objectives].to_numpy(), dense)
    ]
    print(f"Share of the grid's hypervolume: {volumes[0] / volumes[1]:.4f}")
    assert volumes[0] / volumes[1] > 0.99


def test_one_objective_finds_ulltangs_msy(study):
    words = ("model=coastal_cod", "model.noise=0", "years=80", "window=[71,80]", "study.parameters.rule.f.high=2")
    best = mse.optimise(study, *words, "trials=200", "replicates=1", "study.constraints.risk3=null").pareto.iloc[0]
    assert (round(best.mean_catch, -2), round(best["rule.f"], 2)) == (28_200, 0.75)


@pytest.mark.validation
def test_the_recommended_rule_keeps_its_risk_limit_on_new_noise(study):
    """benchmarks/guarantee.py does the same on 200 searches."""
    recommended, unconfirmed = [], []
    for seed in range(20):
        result = mse.optimise(study, f"seed={seed}", "replicates=200", "trials=100", "study.confirm_replicates=null")
        recommended.append(result.pareto.query("recommended")["rule.f"].item())
        unconfirmed.append(result.trials.query("feasible").nlargest(1, "mean_catch")["rule.f"].item())
    model = LifeHistory()
    scenarios = [
        mse.Scenario(model, ConstantF(f=f), model_name=str(n)) for n, f in enumerate(recommended + unconfirmed)
    ]
    risk = statistic(mse.simulate(scenarios, years=20, replicates=40_000, seed=12345, keep=1), "risk3").reshape(2, 20)
    within = (risk <= 0.05).sum(axis=1)
    assert within[0] >= 19
    assert within[1] < within[0]
    assert risk[0].mean() > 0.02  # the margin is not bought by hardly fishing


def test_the_recommended_config_gives_the_confirmed_values(study, tmp_path):
    words = ("rule=ices_msy", "estimator=shortcut", "study.parameters.limits.max_increase={low:0.05,high:0.5}")
    result = mse.optimise(
        study, *words, "study.parameters.rule.close_below_blim={choices:[true,false]}", f"out={tmp_path}"
    )
    best, again = result.pareto.iloc[0], mse.run(str(tmp_path / "recommended.yaml"))
    assert best.recommended
    assert best.mean_catch != best.mean_catch_search
    assert (best.mean_catch, best.risk3) == pytest.approx((*statistic(again, "mean_catch"), *statistic(again, "risk3")))
    assert result.trials["rule.close_below_blim"].nunique() == 2
    assert [trial.values[0] for trial in stored(tmp_path).trials] == result.trials.mean_catch.tolist()


@pytest.mark.parametrize("sampler", ["NSGAIISampler", "NSGAIIISampler", "TPESampler", "QMCSampler", "RandomSampler"])
def test_a_study_in_two_sittings_is_the_study_in_one(study, sampler, tmp_path):
    words = (study, f"study.sampler={sampler}", "study.confirm_replicates=10")
    mse.optimise(*words, "trials=30", f"out={tmp_path}")
    pd.testing.assert_frame_equal(mse.optimise(*words, f"out={tmp_path}").trials, mse.optimise(*words).trials)


def test_the_seed_reaches_the_sampler(study):
    first, second = (mse.optimise(study, "trials=20", f"seed={seed}").trials["rule.f"] for seed in (0, 1))
    assert not first.isin(second).any()


@pytest.mark.validation
def test_a_killed_study_goes_on_with_the_same_command(study, tmp_path):
    command = [sys.executable, "-m", "mse", "optimise", study, "trials=1200", "replicates=500", "workers=1"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while not any(path.stat().st_size > 100_000 for path in tmp_path.rglob("study.journal")):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    (out,) = (tmp_path / "outputs").iterdir()
    before = stored(out).trials
    assert 0 < len(before) < 1200
    with (out / "study.journal").open("a") as file:
        file.write('{"op_code":4,"worker')  # as if the kill had come in mid-write
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert stored(out).trials[: len(before)] == before
    assert len(stored(out).trials) == len(mse.load(out).trials) == 1200


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_keeps_whole_generations(study, tmp_path):
    import resource

    command = [sys.executable, "-B", "-m", "mse", "optimise", study, "trials=200", f"out={tmp_path}"]
    expected = mse.optimise(study, "trials=200")  # and the kernels are cached by now

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    failed = subprocess.run(command, preexec_fn=small_disk, capture_output=True, text=True)
    assert (failed.returncode, len(failed.stderr.splitlines())) == (2, 2)
    assert len(stored(tmp_path).trials) in range(20, 200, 20)
    pd.testing.assert_frame_equal(mse.optimise(study, "trials=200", f"out={tmp_path}").trials, expected.trials)


def test_ctrl_c_loses_only_the_generation_under_way(study, tmp_path, monkeypatch):
    tell = sampling._tell

    def interrupted(searched, trial, *rest):
        if trial.number == 47:
            raise KeyboardInterrupt
        return tell(searched, trial, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sampling, "_tell", interrupted)
        mse.optimise(study, f"out={tmp_path}")
    assert len(stored(tmp_path).trials) == 40
    assert len(mse.optimise(study, f"out={tmp_path}").trials) == 60


def test_trials_from_a_sampler_that_has_since_changed_are_kept(study, tmp_path):
    first = mse.optimise(study, "trials=40", f"out={tmp_path}").trials
    logs = [json.loads(line) for line in (tmp_path / "study.journal").read_text().splitlines()]
    logs[-1] = logs[-2]  # a trial that this sampler would not have proposed there
    (tmp_path / "study.journal").write_text("".join(json.dumps(log) + "\n" for log in logs))
    values = mse.optimise(study, f"out={tmp_path}").trials["rule.f"]
    assert (values[:40].tolist(), len(values)) == ([*first["rule.f"][:39], first["rule.f"][38]], 60)


def test_a_changed_study_is_refused_with_the_difference(study, tmp_path, examples):
    (stock := tmp_path / "stock.csv").write_bytes((examples / "at_age.csv").read_bytes())
    words = (str(stock), study, "trials=20", f"out={tmp_path / 'out'}")
    mse.optimise(*words)
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    with pytest.raises(mse.InputError, match="replicates was 100 and is now 50"):
        mse.optimise(*words, "replicates=50")
    with pytest.raises(mse.InputError, match="already holds 20 trials"):
        mse.optimise(*words, "trials=10")
    with FileLock(tmp_path / "out" / ".lock"), pytest.raises(mse.InputError, match="Another mse command"):
        mse.optimise(*words)
    stock.write_bytes(stock.read_bytes().replace(b"62000.0", b"62001.0"))
    with pytest.raises(mse.InputError, match=r"the content of stock\.csv was"):
        mse.optimise(*words)
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_when_nothing_is_feasible_the_nearest_is_shown(study, tmp_path):
    result = mse.optimise(study, "study.parameters.rule.f.low=0.35", f"out={tmp_path}")
    assert not result.pareto[["feasible", "recommended"]].any(axis=None)
    assert result.pareto.risk3[0] == result.pareto.risk3.min()
    assert result.info["findings"][0].startswith("No rule is recommended")
    assert not (tmp_path / "recommended.yaml").exists()


def test_the_criterion_can_be_changed(study):
    words = (study, "study.objectives.mean_ssb=maximise")
    criteria = ("mean_catch", "compromise", "mean_ssb")
    f = [mse.optimise(*words, f"study.recommend={criterion}").pareto["rule.f"][0] for criterion in criteria]
    assert f[0] > f[1] > f[2]


@pytest.mark.parametrize("aggregate", ["mean", "worst", "regret"])
def test_scores_over_several_models(study, aggregate, tmp_path):
    models = "study.models={slow:{model:{m:0.15},weight:3},fast:{model:{m:0.4,unfished_ssb:1000}}}"
    words = (
        models,
        "study.test_models={weak:{model:{steepness:0.5}}}",
        "study.parameters.rule.f={low:0.2,high:2,times:f_msy}",
    )
    aims = (
        "study.objectives={mean_catch:null,relative_catch:maximise}",
        f"study.aggregate={aggregate}",
        "study.own_points=true",
    )
    result = mse.optimise(study, *words, *aims, f"out={tmp_path}")
    best, by_model = result.pareto.iloc[0], result.by_model.pivot(index="model", columns="statistic", values="value")
    assert result.by_model.groupby("set").model.unique().map(list).to_dict() == {
        "search": ["slow", "fast"],
        "test": ["weak"],
    }
    searched = by_model.loc[["slow", "fast"]]
    if aggregate == "mean":
        assert best[["relative_catch", "risk3"]].tolist() == pytest.approx(
            [0.75, 0.25] @ searched[["relative_catch", "risk3"]]
        )
    elif aggregate == "worst":
        assert (best.relative_catch, best.risk3) == pytest.approx((searched.relative_catch.min(), searched.risk3.max()))
    else:  # each model's own best, found by a search of that model alone
        own = [
            mse.optimise(study, f"model.m={m}", aims[0], "trials=200", "study.parameters.rule.f.high=1").trials.query(
                "feasible"
            )
            for m in (0.15, 0.4)
        ]
        regret = np.max([trials.relative_catch.max() for trials in own] - searched.relative_catch)
        assert best.regret_relative_catch == pytest.approx(regret, abs=0.01)
    again = mse.run(str(tmp_path / "recommended.yaml"))
    assert statistic(again, "relative_catch") == pytest.approx(searched.relative_catch.to_numpy())
    assert statistic(again, "mean_f") == pytest.approx(best["rule.f/f_msy"] * again.points.f_msy.to_numpy())


def test_tuning_hits_its_target_on_new_noise(tmp_path):
    mse.optimise("study=kobe_tuning", "report=false", f"out={tmp_path}")
    again = mse.run(str(tmp_path / "recommended.yaml"), "seed=7", "replicates=20000")
    assert statistic(again, "p_kobe_green").item() == pytest.approx(0.6, abs=0.02)


def test_a_noisier_survey_costs_catch_at_equal_risk():
    price = mse.optimise("study=price_of_not_knowing", "trials=100", "study.price.observation.index_sd=[0,0.8]").price
    assert (price.risk3 <= 0.05).all()
    assert price.loss.tolist() == [0, pytest.approx(1 - price.mean_catch[1] / price.mean_catch[0])]
    assert price.mean_catch_upper[1] < price.mean_catch_lower[0]


@pytest.mark.parametrize(
    "name",
    ["gulf_cod_seasons", "gulf_cod_biomass", "mackerel_precipice", "coastal_cod_release", "cod_robust", "ices_tuning"],
)
def test_our_studies_run_beside_their_baselines(name, examples):
    stock = [str(examples / "at_age.csv")] * (name == "ices_tuning")
    result = mse.optimise(*stock, f"study={name}", "trials=6", "replicates=5", "study.confirm_replicates=8")
    outline = result.info["study"]
    assert {*outline["parameters"], *outline["objectives"], *outline["constraints"]} <= set(result.pareto)
    assert len(result.baselines) > 0
    assert set(result.baselines.rule) < set(result.summary.rule)


def test_variants_of_one_stock_share_one_rule_and_advice_needs_one_of_them(study, tmp_path):
    models = "study.models={noisy:{model:{m:0.25}},exact:{model:{blim:9000},observation:perfect}}"
    words = (
        "rule=index_target",
        "observation=survey",
        "study.parameters.rule={f:null,catch:{low:0.2,high:1,times:msy}}",
    )
    result = mse.optimise(
        study, *words, models, "study.test_models={big:{model:{unfished_ssb:15e4}}}", f"out={tmp_path}"
    )
    first, *others = (scenario["rule"] for scenario in result.info["scenarios"])
    assert others == [first, first]
    again = mse.run(recipe := str(tmp_path / "recommended.yaml"))
    assert statistic(again, "catch_cv") == pytest.approx(statistic(result, "catch_cv")[:2])
    with pytest.raises(mse.InputError, match="2 scenarios"):
        mse.advise(recipe)
    assert mse.advise(recipe, "compare.noisy=null").info["scenarios"][0]["rule"] == first


def test_a_later_sitting_leaves_no_old_report(study, tmp_path):
    mse.optimise(study, "trials=20", "report=true", f"out={tmp_path}")
    assert (tmp_path / "report.html").exists()
    mse.optimise(study, f"out={tmp_path}")
    assert not [*tmp_path.glob("report.html"), *tmp_path.glob("figures/*")]


def test_a_wider_tie_gives_up_some_catch_for_the_next_objective(study):
    words = (study, "study.objectives.mean_ssb=maximise")
    strict, wide = (mse.optimise(*words, f"study.tie={tie}").pareto.iloc[0] for tie in (0, 0.1))
    assert 0.9 * strict.mean_catch <= wide.mean_catch < strict.mean_catch
    assert wide.mean_ssb > strict.mean_ssb


@pytest.mark.parametrize(
    ("key", "code"), [("model.blim=0.01", "key_out_of_scale"), ("study.constraints.risk3.max=5", "share_in_percent")]
)
def test_a_slip_of_the_unit_is_shown_before_the_first_trial(study, key, code, monkeypatch, capsys):
    shown_by_then = []

    def search(*arguments):
        shown_by_then.append(capsys.readouterr().err)
        return sampling.search(*arguments)

    monkeypatch.setattr("mse.commands.optimising.search", search)
    result = mse.optimise(study, key, trials=4, replicates=10)
    (check,) = (note for note in result.notes if note.code == code)
    assert shown_by_then == [f"{check}\n"]
