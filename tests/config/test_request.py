"""Keywords and objects give what the command line's words give."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from harvest_rules import FortyTen, IcesMsy
from operating_models import AssessedStock, LifeHistory

SMALL = {"years": 4, "replicates": 3}
STUDY = {"study": "ices_tuning", "window": None, "trials": 4, "study.constraints": None, "study.confirm_replicates": 3}


def steady(stock, f=0.1):
    return mse.Advice(f=f)


def sliding(stock, f=0.1, btrigger=1.0):
    return mse.Advice(f=f * np.minimum(stock.ssb / btrigger, 1))


def assert_same(one, other):
    for name, table in one.tables.items():
        both = (each.drop(columns="yaml", errors="ignore") for each in (other.tables[name], table))  # spelt as given
        pd.testing.assert_frame_equal(*both)


def test_keywords_are_words(examples):
    path = examples / "at_age.csv"
    words = mse.run(str(path), "rule=ices_msy", "years=30", "limits.max_increase=0.2", "replicates=3")
    assert_same(words, mse.run(path, rule="ices_msy", years=30, limits={"max_increase": 0.2}, replicates=3))
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "keys",
    [
        {"model": LifeHistory(m=0.3), "rule": IcesMsy(f=0.15), "limits": mse.Limits(cap=9000)},
        {"model": {"use": "life_history", "m": 0.3}, "rule": {"use": IcesMsy, "f": 0.15}, "limits.cap": np.int64(9000)},
        {"model": LifeHistory, "model.m": 0.3, "rule": IcesMsy(), "rule.f": 0.15, "limits": {"cap": 9e3}},
    ],
)
def test_objects_are_options_with_their_keys(keys):
    words = ("model=life_history", "model.m=0.3", "rule=ices_msy", "rule.f=0.15", "limits.cap=9000")
    result = mse.run(**keys, **SMALL)
    assert_same(mse.run(*words, **SMALL), result)
    assert_same(mse.run(*result.info["command"][2:]), result)


def test_an_object_replaces_a_files_keys_and_a_function_takes_them():
    Path("exp.yaml").write_text("defaults: [override /rule: ices_msy]\nrule: {f: 0.11}\nwindow: [1, '${years}']\n")
    own, function = (mse.run("exp.yaml", model=LifeHistory(), rule=rule, **SMALL) for rule in (IcesMsy(), steady))
    assert own.info["scenarios"][0]["rule"]["f"] == own.points.f_target[0]
    assert (function.info["scenarios"][0]["rule"]["f"], function.info["settings"]["window"]) == (0.11, [1, 4])


def test_rules_of_every_kind_can_be_compared():
    def at(f):
        return lambda stock: mse.Advice(f=f)

    @dataclass(frozen=True)
    class Mine:
        f: float = 0.1

        def __call__(self, stock):
            return mse.Advice(f=self.f)

    def lowest(run):
        return run.f.min(axis=0)

    rules = [Mine(0.01), Mine(0.02), at(0.03), at(0.04), steady, "forty_ten", FortyTen(f=0)]
    summary = mse.run(LifeHistory(), compare=rules, statistics=[lowest], **SMALL).summary
    found = summary[summary.statistic == "lowest"]
    assert found.rule.is_unique
    assert found.value.iloc[[0, 1, 2, 3, 4, 6]].tolist() == pytest.approx([0.01, 0.02, 0.03, 0.04, 0.1, 0])


def test_entries_and_grids_take_objects_and_arrays():
    compare = {"v1.0, low": {"rule": {"use": steady}, "implementation": mse.Implementation(bias=1)}}
    table = mse.run(LifeHistory(), compare=compare, grid={"rule.f": np.array([0.1, 0.2])}, **SMALL).overview()
    assert dict(zip(table.rule, table.mean_f, strict=True)) == pytest.approx(
        {"v1.0, low f=0.1": 0.2, "v1.0, low f=0.2": 0.4}
    )


def test_a_sweep_takes_keywords():
    result = mse.run("-m", "rule.f=0.1,0.2", model=LifeHistory(), rule=steady, out=Path("sweep"), report=False, **SMALL)
    assert result.overview().mean_f.tolist() == pytest.approx([0.1, 0.2])
    assert result.folder == Path("sweep")


def test_every_command_takes_keywords_and_objects(examples):
    path = examples / "at_age.csv"
    stock = AssessedStock(path=path, blim=30_000)
    assert_same(mse.refpoints(stock, basis="catch"), mse.refpoints(path, "model.blim=30000", "basis=catch"))
    assert_same(mse.advise(stock, rule=IcesMsy()), mse.advise(path, "model.blim=30000", "rule=ices_msy"))
    assert_same(mse.inspect(AssessedStock(path=path, fbar_ages=(3, 4))), mse.inspect(path, "model.fbar_ages=[3,4]"))
    pairs = examples / "stock_recruit.csv"
    assert_same(mse.fit(pairs, model={"recruit_age": 2}), mse.fit(pairs, "model.recruit_age=2"))
    assert set(mse.check(LifeHistory(), rule=steady).checks.verdict) == {"passes"}
    assert set(mse.reproduce(paper=["arctic_cod"], replicates=20).claims.paper) == {"arctic_cod"}
    assert mse.report(mse.run(stock, **SMALL), out=Path("page")) == Path("page/report.html")


def test_a_study_of_objects_is_recommended_and_goes_on(examples):
    stock, keys = AssessedStock(path=examples / "at_age.csv"), STUDY | SMALL | {"out": "tuned", "report": False}
    first = mse.optimise(stock, rule=sliding, **keys)
    again = mse.run("tuned/recommended.yaml", rule=sliding).info["scenarios"][0]["rule"]
    assert again["f"] == first.pareto["rule.f"][0]
    assert len(mse.optimise(stock, rule=sliding, **keys | {"trials": 6}).trials) == 6


def test_a_study_does_not_go_on_with_other_code_of_the_same_name(examples):
    def with_share(share):
        return lambda stock, f=0.1, btrigger=1.0: mse.Advice(f=f * share)

    keys = STUDY | SMALL | {"out": "tuned", "report": False}
    mse.optimise(examples / "at_age.csv", rule=with_share(0.5), **keys)
    mse.optimise(examples / "at_age.csv", rule=with_share(0.5), **keys)
    with pytest.raises(mse.InputError, match="the code of"):
        mse.optimise(examples / "at_age.csv", rule=with_share(0.6), **keys)


@pytest.mark.parametrize(
    ("words", "keys", "message"),
    [
        ((IcesMsy(),), {}, "rule=…"),
        ((), {"year": 3}, "Did you mean 'years' or 'advice.year'"),
        ((), {"f": 0.3}, "'rule.f'"),
        ((), {"limits": {"max_increse": 0.2}}, "limits.max_increase"),
        ((), {"limits": 0.2}, "limits should hold keys"),
        ((), {"rule": LifeHistory()}, "as model="),
        ((), {"model": IcesMsy()}, "as rule="),
        ((), {"years": [1, 2]}, "years="),
        ((), {"out": 3}, "name of a folder"),
        (("--cfg", "job"), {}, "for the command line"),
        (("experiment=gulf_cod_strategies",), {"rule": steady}, "compare sets it"),
    ],
)
def test_refusals(words, keys, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(*words, **keys)


def test_a_word_sets_a_key_of_an_object_and_a_partial_function_is_a_rule():
    assert mse.run("rule.f=0.1", rule=IcesMsy(f=0.3), **SMALL).info["scenarios"][0]["rule"]["f"] == 0.1
    assert mse.run(rule=partial(steady, f=0.25), **SMALL).overview().mean_f[0] == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [(mse.Shortcut(), "as estimator="), (mse.Limits(cap=1), "as limits="), (np.poly1d([1]), "neither a function")],
)
def test_an_object_in_the_wrong_place_is_named(rule, cause):
    with pytest.raises(mse.InputError, match=cause):
        mse.run(rule=rule)
