"""Hydra's flags and keys, as its own manual has them."""

from datetime import datetime
from pathlib import Path

import pytest
import yaml
from hydra.core.hydra_config import HydraConfig

import mse
from mse.cli import main

SMALL = ("model=life_history", "years=3", "replicates=2", "report=false")


def test_cfg_prints_the_config_and_runs_nothing(capsys):
    assert main(["run", "rule=ices_msy", "rule.f=0.3", "years=7", "window=[1,${years}]", "--cfg", "job"]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["rule"]["f"], config["rule"]["btrigger"], config["window"]) == (0.3, None, [1, "${years}"])
    assert "hydra" not in config
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("run years=7 seed=${years} --cfg=job --resolve -p seed", "7\n"),
        ("run implementation=noisy -c job --package implementation", "# @package implementation\n_target_: mse.Impl"),
        ("optimise study=ices_tuning --cfg job -p study.constraints", "# @package study.constraints\nrisk3:\n"),
        ("run --cfg hydra", "hydra:\n  run:\n"),
        ("advise --cfg all --resolve", "hydra:\n  run:\n"),
    ],
)
def test_cfg_takes_hydras_other_flags(words, text, capsys):
    assert main(words.split()) == 0
    assert capsys.readouterr().out.startswith(text)


def test_a_printed_config_gives_the_same_run(capsys):
    words = [*SMALL, "rule=ices_msy", "estimator=shortcut", "advice=ices"]
    main(["run", *words, "--cfg", "job"])
    Path("printed.yaml").write_text(capsys.readouterr().out)
    assert mse.run("printed.yaml").summary.equals(mse.run(*words).summary)


@pytest.mark.parametrize("flag", [["--config-dir", "mine"], ["--config-dir=mine"], ["-cd", "mine"]])
def test_config_dir_adds_options_and_groups(flag, capsys):
    for name, text in {
        "estimator/rough": "defaults: [shortcut]\nsd: 0.4\n",
        "experiment/short": "# @package _global_\nseed: 5\n",
        "site/north": "# @package _global_\nrule: {f: 0.11}\n",
    }.items():
        (path := Path(f"mine/{name}.yaml")).parent.mkdir(parents=True)
        path.write_text(text)
    info = mse.run(*SMALL, *flag, "estimator=rough", "+experiment=short", "+site=north").info
    assert (info["scenarios"][0]["estimator"]["sd"], info["seed"], info["scenarios"][0]["rule"]["f"]) == (0.4, 5, 0.11)
    assert main(["list", "estimator", *flag]) == 0
    assert "estimator=rough" in capsys.readouterr().out


@pytest.mark.parametrize("key", ["hydra.run.dir", "out"])
@pytest.mark.parametrize("command", ["run", "advise"])
def test_the_folder_can_be_named_by_interpolation(command, key):
    words = SMALL if command == "run" else ("model=life_history", "report=false")
    assert main([command, *words, "rule.f=0.2", key + "=runs/${now:%Y}/${rule.f}_${hydra:runtime.choices.rule}"]) == 0
    assert (
        mse.load(f"runs/{datetime.now():%Y}/0.2_constant_f").notes == getattr(mse, command)(*words, "rule.f=0.2").notes
    )
    assert not Path("outputs").exists()
    assert not HydraConfig.initialized()


@pytest.mark.parametrize("text", ["out: here\n", "hydra: {run: {dir: here}}\n"])
def test_a_file_can_name_the_folder(text):
    Path("exp.yaml").write_text(text)
    assert main(["run", "exp.yaml", *SMALL]) == 0
    assert mse.load("here").kind == "run"


@pytest.mark.parametrize(
    ("words", "remark"),
    [
        ("hydra.sweep.dir=a", "hydra.sweep.dir has no effect without -m"),
        ("-m seed=1,2 hydra.run.dir=a", "hydra.run.dir has no effect with -m"),
        ("hydra.run.dir=a out=b", "hydra.run.dir has no effect, as out is given"),
        ("hydra/launcher=joblib", "no effect without -m"),
        ("hydra.job.chdir=true", "hydra.job.chdir has no effect"),
    ],
)
def test_a_key_of_hydras_that_does_nothing_is_a_check(words, remark):
    assert any(note.startswith("Check") and remark in note for note in mse.run(*SMALL, *words.split()).notes)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --info", "Ours are -m, --cfg"),
        ("run --cfg", "expected one argument"),
        ("run --resolve", "go with --cfg"),
        ("run --cfg job -p nothing", "Unknown --package"),
        ("run --cfg job rule.ff=1", "rule.f"),
        ("run --config-dir nowhere", "no such folder"),
        ("run hydra.run.folder=x", "hydra.run.folder"),
        ("run hydra.run.dir=${nothing}", "nothing"),
        ("advise -m", "mse run only"),
        ("run estimator.sd=0.3", "It goes with estimator=shortcut."),
        ("run estimator.nothing=0.3", "has no keys"),
        ("run rule.btrigger=3", "It goes with rule=ices_msy."),
        ("run replicates=2.5", "replicates=2.5 is not allowed"),
        ("run estimator=shortcut estimator=3", "Unknown estimator"),
        ("list rule.py", "--cfg job"),
    ],
)
def test_refusals(words, message, refusal):
    assert message in refusal(*words.split())


def test_a_number_may_be_typed_as_people_type_it(examples):
    settings = mse.run(*SMALL, "replicates=1e1", "years=4.0", "window=[2e0,4]").info["settings"]
    assert (settings["replicates"], settings["years"], settings["window"]) == (10, 4, [2, 4])
    header, *rows = (line for line in (examples / "at_age.csv").read_text().splitlines() if line.count(",") > 5)
    Path("two.csv").write_text("\n".join([f"stock,{header}", *(f"{n},{row}" for n in ("a", "0") for row in rows)]))
    assert mse.inspect("two.csv", "model.stock=0").info["assessment"]["name"] == "0"
