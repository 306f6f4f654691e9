from copy import deepcopy

import pandas as pd
import pytest

import mse
from mse.base.notes import checks
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.request import request
from mse.search.full.from_file import suited_to_file

SMALL = (
    *("study=ices_full", "trials=20", "replicates=16", "study.confirm_replicates=48", "study.test_replicates=8"),
    *("study.front_size=3", "study.constraints.risk3.max=0.4", "model.f_msy=0.3", "years=12", "window=[8,12]"),
    "long=[12,12]",
)


def suited(path, *words):
    builder = Builder(compose(request([path, "study=ices_full", "model.f_msy=0.3", *words], {})))
    given = deepcopy(builder.config.values)
    config, notes = suited_to_file(builder.config, builder)
    assert builder.config.values == given
    builder, notes = builder.for_config(config), " ".join(notes)
    return builder.from_nodes(builder.nodes({})), builder.config.values["study"], notes


def test_the_whole_evaluation_of_a_depleted_stock(assessed, tmp_path):
    blim = 1.3 * mse.load(assessed).history.ssb.iloc[-1]
    result = mse.optimise(assessed, *SMALL, f"model.blim={blim:.0f}", "advice.agreed=[15000]", out=tmp_path)
    assert result.info["scenarios"][0]["estimator"]["method"] == "exact"
    assert result.robustness.model.nunique() == 5  # the study's four, and the other recruitment
    years = result.trajectories.assign(below=result.trajectories.ssb < blim).groupby(["rule", "year"]).below.mean()
    recovery = result.recovery.set_index("rule").year
    assert recovery["no_fishing"] == 2025 + years["no_fishing"].loc[lambda risk: risk > 0.05].index.max()
    for rule, year in recovery.items():  # blank only where the last year is still unsafe
        last_unsafe = years[rule].loc[lambda risk: risk > 0.05].index.max()
        assert pd.isna(year) if last_unsafe == 12 else year == 2025 + last_unsafe
    assert recovery.fillna(float("inf"))["recommended"] >= recovery["no_fishing"]
    assert result.info["assessment_kind"] == "own"
    advice = mse.advise(tmp_path / "recommended.yaml").catch_options
    assert advice.year[0] == 2026
    assert result.catch_options.tac[0] == pytest.approx(advice.tac[0])
    assert result.info["findings"][-1].startswith("Advice: for 2026")
    again = mse.run(tmp_path / "recommended.yaml")
    pd.testing.assert_series_equal(again.summary.value, result.summary.query("rule == 'recommended'").value, rtol=1e-3)
    assert again.trajectories.query("year == 2").tac.to_numpy() == pytest.approx(advice.tac[0], rel=0.02)
    assert all(title in (tmp_path / "report.html").read_text("utf-8") for title in ("Robustness", "Catch options"))


def test_a_file_without_surveys_gets_an_assumed_one_and_is_told(examples):
    scenario, study, notes = suited(examples / "at_age.csv")
    assert (type(scenario.estimator), scenario.observation.index_sd) == (mse.StateSpace, 0.2)
    assert "survey with assumed errors" in notes
    assert scenario.forecast.intermediate_f == "last"
    assert any(name.startswith("B_lim is") for name in study["test_models"])


def test_what_is_typed_stands(examples):
    scenario, study, notes = suited(
        examples / "at_age.csv", "estimator=shortcut", "advice.agreed=[9000]", "model.blim=3e4"
    )
    assert (type(scenario.estimator), scenario.forecast.intermediate_f, study["screen"]) == (mse.Shortcut, None, None)
    assert not notes
    assert not any("B_lim" in name or "creep" in name for name in study["test_models"])


def test_cod_is_tuned_to_its_present_recruitment_unless_told_otherwise(shared):
    scenario, study, notes = suited(cod := shared / "data/sam/cod-nsea-2021")
    assert scenario.model.fit_years == (1997, 2019)
    assert "recruitment as in 1963–2019" in study["test_models"]
    assert "refitted every year, to the catch at age, IBTS" in notes
    scenario, study, _ = suited(cod, "model.fit_years=null")
    assert scenario.model.fit_years is None
    assert "recruitment as in 1997–2019" in study["test_models"]


def test_an_assessment_with_too_many_ages_gets_the_shortcut(shared):
    scenario, _, notes = suited(shared / "data/ss3/simple_small")
    assert scenario.estimator == mse.Shortcut()
    assert "a shortcut" in notes


def test_another_models_real_surveys_are_used_by_a_conditioned_stand_in(shared):
    scenario, _, _ = suited(shared / "data/asap/pollock")
    standing = scenario.estimator.standing(scenario.model, scenario.observation)
    assert isinstance(scenario.observation, mse.Surveys)
    assert standing.ratio < 0.8
    assert standing.conditioned_ratio == pytest.approx(1, abs=0.02)


def test_a_stand_in_is_named_in_the_first_lines_and_does_not_set_the_tac(examples, tmp_path):
    path, small = examples / "at_age.csv", ("trials=6", "replicates=4", "study.confirm_replicates=8")
    words = (*SMALL, *small, "study.test_models=null", "study.constraints.risk3.max=0.9", "advice.agreed=[9000]")
    result = mse.optimise(path, *words, "model.blim=1e4", out=tmp_path, report=False)
    assert result.info["assessment_kind"] == "stand_in"
    assert result.info["findings"][1].startswith("Assessment: a stand-in")
    assert "the real surveys" in result.info["findings"][1]
    assert checks(result.notes)[0].code == "stand_in"
    from_file = mse.advise(tmp_path / "recommended.yaml", "estimator=perfect").catch_options
    assert result.catch_options.tac[0] == pytest.approx(from_file.tac[0], rel=1e-9)


@pytest.mark.parametrize(("year", "intermediate_f"), [(0, None), (1, "last")])
def test_only_a_year_before_the_advice_is_fished_at_the_last_f(examples, year, intermediate_f):
    first_year = mse.read_assessment(examples / "at_age.csv").years[-1] + 1
    scenario, *_ = suited(examples / "at_age.csv", "estimator=shortcut", f"advice.year={first_year + year}")
    assert (scenario.first_advice, scenario.forecast.intermediate_f) == (1 + year, intermediate_f)


@pytest.mark.parametrize(
    ("keys", "years", "short", "window"),
    [
        ("advice.year={first}", 20, [1, 5], [11, 20]),
        ("advice.agreed=[9000]", 21, [2, 6], [12, 21]),
        ("advice.agreed=[9000,9000] advice.advice_lag=2", 22, [3, 7], [13, 22]),
        ("advice.year={first} years=41 window=[32,41]", 41, [1, 5], [32, 41]),
        ("advice.year={first} years=21 short=[2,6]", 21, [2, 6], [12, 21]),
    ],
)
def test_the_windows_count_from_the_first_managed_year(examples, keys, years, short, window):
    path = examples / "at_age.csv"
    words = keys.format(first=mse.read_assessment(path).years[-1] + 1).split()
    given = compose(request([path, "study=ices_full", "model.f_msy=0.3", "estimator=shortcut", *words], {}))
    values = suited_to_file(given)[0].values
    assert (values["years"], values["short"], values["window"]) == (years, short, window)
    if "short" not in keys:
        assert values["study"]["test_models"]["five year classes fail"]["shocks"]["failure_years"] == short


def test_the_short_term_of_a_study_starts_with_its_advice(examples, tmp_path):
    path = examples / "at_age.csv"
    first = int(mse.read_assessment(path).years[-1]) + 1
    words = (*SMALL, "trials=6", "study.test_models=null", "estimator=shortcut", f"advice.year={first}")
    result = mse.optimise(path, *words, "model.blim=1e4", out=tmp_path, report=False)
    for each in (result, mse.run(tmp_path / "recommended.yaml")):
        short = each.summary.query("statistic == 'mean_catch_short'").iloc[0]
        assert (short.first_year, short.last_year) == (1, 5)
