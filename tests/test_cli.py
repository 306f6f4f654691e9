import subprocess
import sys

import pandas as pd
import pytest

import mse
from mse.cli import COMMANDS, main

SMALL = ["years=6", "replicates=4", "report=false"]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rn", "Unknown command 'rn'. Did you mean 'run'?"),
        ("run model=gulf_cd", "Did you mean 'gulf_cod'?"),
        ("run rule=constantf", "Did you mean 'constant_f'?"),
        ("run rule.ff=0.2", "Unknown key 'rule.ff'. Did you mean 'rule.f'?"),
        ("run f=0.2", "'rule.f'"),
        ("run replicate=5", "Did you mean 'replicates'?"),
        ("run rule.f=-0.1", "rule.f=-0.1 is not allowed"),
        ("run rule.f=high", "rule.f='high' is not allowed"),
        ("run rule.f=nan", "rule.f=nan is not allowed"),
        ("run rule.f=true", "rule.f=True is not allowed"),
        ("run rule.f=", "not of the form key=value"),
        ("run rule.f=0,2", "mse run -m"),
        ("run rule.f.x=1", "rule.f="),
        ("run replicates=0", "replicates=0 is not allowed"),
        ("run replicates=99999999999", "10000000"),
        ("run years=1001", "1000"),
        ("run years=1000 replicates=90000 keep=90000", "keep=90000"),
        ("run years=20 window=[11,30]", "window=[11, 30] lies outside the years 1 to 20"),
        ("run window=[9,3]", "ends before it starts"),
        ("run window=5", "window=5 is not allowed"),
        ("run seed=-1", "seed=-1"),
        ("run report=maybe", "report='maybe'"),
        ("run model=mackerel gear.mesh=120", "does not respond to gear.mesh"),
        ("run model=arctic_cod gear.mesh=120", "130 to 160"),
        ("run release.number=5", "releases"),
        ("run model=myers_cod model.stock=nort_sea", "Did you mean 'north_sea'?"),
        ("run model=myers_cod estimator=cohort", "needs a model with ages"),
        ("run model=assessment", "model.path"),
        ("run nowhere.csv", "nowhere.csv"),
        ("run nowhere.yaml", "nowhere.yaml"),
        ("run rule=nowhere.py", "there is no file nowhere.py"),
        ("run shocks.mortality_year=2030", "shocks.mortality_year lies outside"),
        ("run experiment=gulf_cod_strategies rule=ices_msy", "compare"),
        ("run experiment=gulf_cod_strategies rule.gain=1", "Unknown key 'rule.gain'"),
        ("run grid.rule.f=0.2", "should be a list"),
        ("run study=gulf_cod_seasons", "mse optimise"),
        ("run rule.f=${nothing}", "nothing"),
        ("run -m rule.f=0.2,-1", "rule.f=-1 is not allowed"),
        ("run -m seed=range(0,99999999999)", "jobs"),
        ("run -m rule.f=0.1,0.2 hydra/launcher=nope", "nope"),
        ("optimise", "study=NAME"),
        ("optimize study=gulf_cod_season", "Did you mean 'gulf_cod_seasons'?"),
        ("optimise study=gulf_cod_seasons trials=0", "trials=0"),
        ("optimise study=gulf_cod_seasons gear.mesh=120", "gear.mesh is searched"),
        ("optimise study=gulf_cod_seasons study.objectives.mean_cath=maximise", "Did you mean 'mean_catch'?"),
        ("optimise study=gulf_cod_seasons study.objectives.mean_catch=most", "maximise"),
        ("optimise study=gulf_cod_seasons study.parameters.gear.mesh.high=900", "gear.mesh=900"),
        ("optimise study=gulf_cod_seasons study.parameters.gear.mesh.high=9", "low below high"),
        ("optimise study=gulf_cod_seasons study.constraints.risk3=0.05", "{max: number}"),
        ("optimise study=gulf_cod_seasons study.sampler=TPE", "TPESampler"),
        ("optimise study=cod_robust model.stock=iceland", "no effect"),
        ("advise experiment=mackerel_effort", "takes one"),
        ("optimise study=ices_tuning", "model.path"),
        ("refpoints rule=ices_msy", "no effect"),
        ("refpoints f_cv=0.3", "stochastic=true"),
        ("inspect", "needs the path"),
        ("fit", "needs the path"),
        ("list icse_msy", "Unknown"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(words, message, capsys, tmp_path):
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_run_writes_the_promised_files(tmp_path, capsys):
    assert main(["run", "model=gulf_cod", "rule=constant_f", "rule.f=0.3", "years=6", "replicates=4"]) == 0
    (out,) = (tmp_path / "outputs").iterdir()
    assert capsys.readouterr().out.splitlines()[-1] == f"Report: {out.relative_to(tmp_path) / 'report.html'}"
    summary, by_year = pd.read_csv(out / "summary.csv"), pd.read_csv(out / "by_year.csv")
    assert list(summary)[:6] == ["model", "rule", "statistic", "value", "lower", "upper"]
    assert list(by_year) == ["model", "rule", "year", "variable", "mean", "q05", "q50", "q95"]
    assert {"ssb", "catch", "f", "recruits"} <= set(by_year.variable)
    assert (summary.model[0], summary.rule[0]) == ("gulf_cod", "constant_f")
    assert len(pd.read_parquet(out / "trajectories.parquet")) == 24
    assert list((out / "figures").glob("*.png"))
    assert {"config", "versions", "seed", "inputs"} <= mse.load(out).info.keys()


def test_a_multirun_joins_its_summaries(tmp_path):
    assert main(["run", "-m", "rule.f=0.2,0.4", "gear.mesh=100,130", "out=sweep", *SMALL]) == 0
    joined = pd.read_csv(tmp_path / "sweep" / "summary.csv").query("statistic == 'mean_f'")
    assert joined[["rule.f", "gear.mesh"]].to_numpy().tolist() == [[0.2, 100], [0.2, 130], [0.4, 100], [0.4, 130]]
    assert joined.value.tolist() == pytest.approx(joined["rule.f"].tolist())


@pytest.mark.parametrize(
    "command", [["run"], ["run", "-m", "seed=1,2"], ["optimise", "study=kobe_tuning", "window=null"]]
)
def test_another_runs_results_are_never_overwritten(command, tmp_path, capsys):
    assert main(["run", "out=first", *SMALL]) == 0
    before = {path: path.read_bytes() for path in (tmp_path / "first").iterdir()}
    assert main([*command, "out=first", *SMALL]) == 2
    assert "another run's results" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "first").iterdir()} == before


def test_paths_may_have_spaces_accents_and_brackets(tmp_path, examples):
    (stock := tmp_path / "Færøy torsk (2024), v=2.csv").write_bytes((examples / "at_age.csv").read_bytes())
    assert main(["run", stock.name, "out=résultats [1], a=b", *SMALL]) == 0
    assert list(mse.load(tmp_path / "résultats [1], a=b").info["inputs"]) == [stock.name]


def test_plug_ins_and_configs_in_the_working_folder_need_no_install(tmp_path, examples):
    for name in ("my_rule.py", "my_model.py", "my_statistic.py"):
        (tmp_path / name).write_bytes((examples / name).read_bytes())
    (tmp_path / "conf" / "estimator").mkdir(parents=True)
    (tmp_path / "conf" / "estimator" / "rough.yaml").write_text("_target_: mse.Shortcut\nsd: 0.4\n")
    own = ["rule=my_rule.py", "rule.caution=3", "model=my_model.py", "statistics=[my_statistic.py]", "estimator=rough"]
    assert main(["run", *own, "out=own", *SMALL]) == 0
    result = mse.load("own")
    row = result.summary.set_index("statistic").loc["worst_catch"]
    assert (row.model, row.rule) == ("whiting", "cautious")
    assert row.value == pytest.approx(result.trajectories.groupby("replicate").catch.min().mean())
    assert result.info["scenarios"][0]["estimator"]["sd"] == 0.4
    assert len(result.info["inputs"]) == 3


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def rule(stock:\n", "rule.py, line 1"),
        ("import nothing_of_this_name\n", "rule.py, line 1: ModuleNotFoundError"),
        ("def rule(stock):\n    return stock.sbb\n", "rule.py, line 2: AttributeError"),
        ("def one(stock): ...\ndef two(stock): ...\n", "rule=rule.py:two"),
        ("import mse\ndef rule(stock):\n    return mse.Advice(f=0, flags=['a'])\n", "dict of booleans"),
        ("import mse\ndef rule(stock):\n    return mse.Advice(catch=[1.0])\n", "one number a lane"),
        ("x = 1\n", "defines no rule"),
    ],
)
def test_a_fault_in_a_users_file_is_told_in_a_line(code, message, tmp_path, capsys):
    (tmp_path / "rule.py").write_text(code)
    assert main(["run", "model=life_history", "rule=rule.py", *SMALL]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_typed_keys_reach_the_compared_rules_that_take_them():
    result = mse.run("model=life_history", "compare=[ices_msy,constant_f,rb]", "rule.f=0.11", *SMALL)
    assert [scenario["rule"].get("f") for scenario in result.info["scenarios"]] == [0.11, 0.11, None]


def test_list_shows_options_and_keys(capsys):
    assert main(["list"]) == main(["list", "ices_msy"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("model=gulf_cod", "study=cod_robust", "rule.btrigger=null"))


def test_help_names_every_command_and_imports_nothing_heavy():
    code = "import sys; from mse.cli import main; main(['--help']); print('numpy' in sys.modules)"
    text = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert all(f"\n  {command} " in text for command in COMMANDS)
    assert text.endswith("False\n")


def test_a_typed_option_replaces_a_files_keys_but_a_tuned_rule_is_kept(tmp_path):
    text = (
        "defaults: [override /model: life_history, override /rule: ices_msy]\nrule: {f: 0.11}\nadvice: {data_lag: 2}\n"
    )
    (tmp_path / "tuned.yaml").write_text(text)
    tuned, other = mse.run("tuned.yaml", "advice=immediate", "compare=[ices_msy,forty_ten]", *SMALL).info["scenarios"]
    assert (tuned["rule"]["f"], tuned["advice"]["data_lag"]) == (0.11, 0)
    assert other["rule"]["f"] != 0.11


@pytest.mark.parametrize("words", [["compare=[old/hcr.py,new/hcr.py]"], ["-m", "rule=old/hcr.py,new/hcr.py"]])
def test_rules_of_one_name_in_two_files_stay_apart(words, tmp_path):
    for folder, f in (("old", 0.1), ("new", 0.4)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "hcr.py").write_text(f"import mse\ndef hcr(stock):\n    return mse.Advice(f={f})\n")
    table = mse.run(*words, "model=life_history", *SMALL).overview()
    assert dict(zip(table.rule, table.mean_f, strict=True)) == pytest.approx({"old/hcr.py": 0.1, "new/hcr.py": 0.4})


def test_null_can_be_swept_beside_a_number():
    assert main(["run", "-m", "model=life_history", "limits.cap=null,3000", "out=caps", *SMALL]) == 0
    assert mse.load("caps").overview()["limits.cap"].tolist() == ["null", "3000"]


def test_keys_of_one_name_in_two_groups_are_told_apart():
    grid = ("estimator=shortcut", "grid.estimator.sd=[0.1,0.3]", "grid.implementation.sd=[0,0.2]")
    assert (
        mse.run("model=life_history", *grid, *SMALL).overview().rule[1]
        == "constant_f estimator.sd=0.1 implementation.sd=0.2"
    )


def test_the_long_term_risk_stands_in_its_own_row(capsys, tmp_path):
    words = ["model=life_history", "grid.rule.f=[0,2]", "grid.model.blim=[1e9,2e9,1]", "years=12", "replicates=5"]
    assert main(["run", *words, "report=false", f"out={tmp_path / 'out'}"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("life_history")]
    assert {(row[1], row[-1]) for row in rows if row[3] == "f=0"} == {
        ("blim=1", "0"),
        ("blim=1e+09", "100"),
        ("blim=2e+09", "100"),
    }
