import shutil
from pathlib import Path

import pytest

import mse
from mse.cli import main

SIZE = ("years=3", "replicates=2", "report=false")
SMALL = ("model=life_history", *SIZE)
NAMES = ["Jón's cod.csv", "cod, 2024.csv", "cod ${x}.csv", "cod ${years}.csv", "cod\\${.csv", "'cod.csv", "a=b (1).csv"]


@pytest.mark.parametrize(
    ("word", "options"),
    [("advice=glob(*)", ["ices", "immediate"]), ("estimator=glob(s*,exclude=[sc*,st*])", ["shortcut"])],
)
def test_glob_sweeps_a_groups_options(word, options):
    assert mse.run("-m", word, *SMALL).overview()[word.partition("=")[0]].tolist() == options


@pytest.mark.parametrize(
    ("words", "folders"),
    [
        ([], ["0", "1"]),
        (["hydra.sweep.subdir=f_${rule.f}"], ["f_0.1", "f_0.2"]),
        (
            [
                "hydra.sweep.subdir=${hydra.job.override_dirname}",
                "hydra.job.config.override_dirname.exclude_keys=[model,years,replicates,report]",
            ],
            ["rule.f=0.1", "rule.f=0.2"],
        ),
        (["hydra/launcher=joblib", "hydra.launcher.n_jobs=1"], ["0", "1"]),
    ],
)
def test_hydras_keys_name_the_folders_of_a_sweep(words, folders):
    assert main(["run", "-m", "rule.f=0.1,0.2", "hydra.sweep.dir=sweep", *words, *SMALL]) == 0
    assert mse.load("sweep").kind == "multirun"
    assert [mse.load(f"sweep/{name}").info["config"]["rule"]["f"] for name in folders] == [0.1, 0.2]
    assert not Path("outputs").exists()


def test_a_file_can_list_the_sweep():
    Path("exp.yaml").write_text("hydra: {sweeper: {params: {rule.f: '0.1,0.2'}}}\n")
    assert mse.run("exp.yaml", "hydra.mode=MULTIRUN", *SMALL).overview().mean_f.tolist() == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("rule.f=glob(*)", "matches no option"),
        ("advice=glob(z*)", "matches no option"),
        ("rule.f=interval(0,1)", "mse optimise"),
        ("hydra.sweep.subdir=one", "a folder of its own"),
        ("hydra.sweep.dir=a,b", "cannot be swept"),
    ],
)
def test_refusals(word, message, refusal):
    assert message in refusal("run", "-m", "seed=1,2", word, *SMALL)


@pytest.mark.validation
@pytest.mark.parametrize("name", NAMES)
def test_any_file_name_can_be_swept_and_recommended(name, examples):
    shutil.copy(examples / "at_age.csv", name)
    for words in ([name], ["model=assessment", f"model.path={name}"]):
        assert list(mse.run(*words, "-m", "seed=1,2", *SIZE).info["inputs"]) == [name]
    study = ("study=ices_tuning", "window=null", "trials=4", "study.constraints=null", "study.confirm_replicates=2")
    mse.optimise(name, *study, *SIZE, out="tuned")
    assert list(mse.run("tuned/recommended.yaml").info["inputs"]) == [str(Path(name).absolute())]


def test_files_are_swept_by_commas_outside_quotes(examples):
    for name in NAMES[:2]:
        shutil.copy(examples / "at_age.csv", name)
    result = mse.run("-m", "model=assessment", f'model.path={NAMES[0]},"{NAMES[1]}"', *SIZE)
    assert result.overview()["model.path"].tolist() == NAMES[:2]


def test_rules_are_swept_from_files_of_any_name(examples):
    shutil.copy(examples / "my_rule.py", "Jón's ${rule}.PY")
    rules = mse.run("-m", "rule=Jón's ${rule}.PY,ices_msy", *SMALL).overview().rule
    assert rules.tolist() == ["Jón's ${rule}.PY", "ices_msy"]
