import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import harvest_rules
import mse
from mse.reporting.pages.stock_pages import advice_sections
from mse.results.findings import findings
from tests.closed_loop import PAPERS, model, run


@pytest.fixture(scope="module")
def stock(examples):
    return str(examples / "at_age.csv")


@pytest.mark.parametrize(
    ("last_tac", "sentence"), [(1e8, "the cut in the TAC is limited"), (1, "the rise in the TAC is limited")]
)
def test_the_advice_says_when_a_limit_and_not_the_rule_sets_it(stock, last_tac, sentence):
    limits = ("limits.max_decrease=0.1", "limits.max_increase=0.1")
    result = mse.advise(stock, "rule.f=0.25", f"advice.last_tac={last_tac}", *limits)
    assert [sentence in finding for finding in findings(result) if "is limited" in finding] == [True]


def test_the_tac_is_baranovs_catch_of_next_years_stock(stock):
    past = mse.read_assessment(stock)
    alive = (past.numbers * np.exp(-past.fishing_mortality - past.natural_mortality))[:, -1]
    numbers = np.array([1e4, *alive[:-2], alive[-2:].sum()])
    f = 0.25 * past.fishing_mortality[:, -1] / past.fbar[-1]
    z = f + past.natural_mortality[:, -1]
    keys = ("model.recent_years=1", "model.curve_a=1e4", "model.curve_b=1", "rule.f=0.25")
    if past.next_numbers is not None:
        numbers = np.where(np.isnan(past.next_numbers), numbers, past.next_numbers)
    advice = mse.advise(stock, *keys).catch_options.iloc[0]
    assert advice.year == past.years[-1] + 1
    assert advice.tac == pytest.approx((numbers * f / z * (1 - np.exp(-z)) * past.catch_weight[:, -1]).sum())


def test_advice_is_the_first_tac_of_the_rule_that_was_tested(stock):
    keys = (stock, "rule=ices_msy", "rule.btrigger=200000", "limits=stable", "advice.agreed=[30000]")
    advice = mse.advise(*keys).catch_options.iloc[0]
    run = mse.run(*keys, "model.noise=0", "replicates=1", "years=3").trajectories
    assert (advice.tac, advice.next_ssb) == pytest.approx((run.tac[1], run.ssb[2]))
    assert advice.tac_change == pytest.approx(-0.2)
    assert "decrease limited" in advice.acted


def test_each_option_does_what_its_name_says(stock):
    result = mse.advise(stock, "rule=ices_msy", "model.blim=60000")
    options, last = result.catch_options.set_index("option"), mse.inspect(stock).history.iloc[-1]
    assert options.catch["F = 0"] == 0
    assert options.f["F = F_msy"] == result.info["points"]["f_target"]
    assert options.f["F as in the last assessed year"] == pytest.approx(last.f)
    assert options.catch["Last TAC or catch"] == pytest.approx(last.catch)
    assert options.next_ssb[["Next SSB = B_lim", "Next SSB = B_trigger"]].tolist() == pytest.approx([6e4, 8.4e4])


def checks(result):
    return " ".join(note for note in result.notes if note.startswith("Check:"))


def oracle(shared, name, **keys):
    folder = shared / "oracles" / name
    published = pd.read_csv(folder / "published.csv")
    return mse.advise(folder / "at_age.csv", rule="ices_msy", **keys).catch_options.set_index("option"), published


def test_the_blue_whiting_groups_table(shared):
    fs = [0.05, 0.1, *np.arange(15, 36) / 100, 0.45, 0.5]
    ours, theirs = oracle(
        shared,
        "catch_blue_whiting_2024",
        model={"fbar_ages": (3, 7), "f_msy": 0.32, "f_pa": 0.32, "f_lim": 0.88, "blim": 1.5e6, "bpa": 2.25e6},
        forecast={"recruit_years": (1996, 2023), "replace_recruits": 1, "weight_years": 3, "selection_years": 1},
        advice={"last_tac": 1_881_072},
        options={
            "f": ["f_msy", 0, "f_pa", "f_lim", "last", *fs],
            "next_ssb": ["blim", "bpa", "btrigger", 5_966_970],
            "tac_change": [0, -0.2, 0.25],
            "catch": [1_223_855, 1_912_196],
        },
    )
    rows = ["ices_msy", "F = F_msy", "F = 0", "F = F_pa", "F = F_lim"]
    rows += ["Next SSB = B_lim", "Next SSB = B_pa", "Next SSB = B_trigger", "F as in the last assessed year"]
    rows += ["Next SSB = 5966970", "Last TAC or catch", "Last TAC or catch -20 %", "Last TAC or catch +25 %"]
    rows += ["TAC = 1223855", "TAC = 1912196", *(f"F = {f:g}" for f in fs)]
    ours = ours.loc[rows]
    assert_allclose(ours.catch, theirs.catch_advice, rtol=1e-3, atol=5)  # their F = 0 takes 5 t
    assert_allclose(ours.next_ssb, theirs.ssb_next_year, rtol=1e-3)
    assert_allclose(ours.f, theirs.f_advice, rtol=1e-3, atol=5e-4)  # printed to three decimals


@pytest.mark.parametrize("cycle", ["ices", "immediate"])
def test_the_irish_sea_herring_groups_table(shared, cycle):
    ours, theirs = oracle(
        shared,
        "catch_irish_herring_2023",
        model={"fbar_ages": (4, 6), "f_msy": 0.266, "f_pa": 0.309, "f_lim": 0.397, "blim": 8500, "bpa": 11831},
        advice={"use": cycle, "agreed": [7309]},
        forecast={"recruit_years": (2011, 2020), "replace_recruits": 1, "weight_years": 3, "selection_years": 3},
        options={"f": ["f_msy", 0, "last", "f_lim", "f_pa"], "tac_change": [-0.15, 0, 0.15], "ssb": ["bpa", "blim"]},
    )
    ours = ours.iloc[[1, 2, 6, 7, 8, 3, 4, 5, 9, 10, 8]]
    assert_allclose(ours[["f", "catch", "ssb"]], theirs[["f_advice", "catch_advice", "ssb_advice_year"]], rtol=1e-3)
    assert_allclose(ours.next_ssb[:2], theirs.ssb_next_year[:2], rtol=1e-3)  # the others' next F is not known


@pytest.mark.parametrize(
    "cycle", [{"use": "ices", "last_tac": 4952}, {"use": "ices", "agreed": [4952]}, {"last_tac": 4952}]
)
def test_the_turbot_groups_table(shared, cycle):
    points = {"f_msy": 0.36, "f_msy_lower": 0.25, "f_msy_upper": 0.48, "f_pa": 0.43, "f_lim": 0.61}
    ours, theirs = oracle(
        shared,
        "catch_turbot_2018",
        model={"fbar_ages": (2, 6), "blim": 2974, "bpa": 4215, "btrigger": 6387, **points},
        advice=cycle,
        forecast={"intermediate_f": 0.32, "recruit_years": (1981, 2017), "weight_years": 1, "selection_years": 3},
        options={
            "f": [0, "f_pa", "f_msy_upper", "f_msy_lower", "f_msy", "f_lim", 0.32],
            "tac_change": [0, 0.15, -0.15],
            "next_ssb": ["blim", "bpa", "btrigger"],
        },
    )
    ours = ours.iloc[[1, 8, 9, 10, 2, 3, 4, 5, 6, 7, 11, 12, 13]]
    columns = ["f_advice", "catch_advice", "ssb_advice_year", "ssb_next_year"]
    assert_allclose(ours[["f", "catch", "ssb", "next_ssb"]], theirs[columns], rtol=1e-3)
    assert set(ours.year) == {2019}


FORECASTS = st.fixed_dictionaries(
    {},
    optional={
        "recruits": st.sampled_from([5e3, "median", "curve"]),
        "replace_recruits": st.integers(0, 2),
        "intermediate_f": st.sampled_from([0.1, "last"]),
        "weight_years": st.integers(1, 4),
    },
)


@pytest.mark.parametrize("rule", harvest_rules.__all__)
@settings(max_examples=25)
@given(
    lags=st.tuples(st.integers(0, 2), st.integers(0, 2)),
    agreed=st.lists(st.floats(0.5, 1.5), max_size=2),
    limits=st.sampled_from([mse.Limits(), mse.Limits(max_decrease=0.1, max_increase=0.1), mse.Limits(bank=0.1)]),
    keys=FORECASTS,
)
def test_advice_is_the_first_advice_of_the_loop_without_noise(examples, rule, lags, agreed, limits, keys):
    own = {"SeasonalF": ("GulfCod", {}), "Rfb": ("LifeHistory", {})}
    name, where = own.get(rule, ("AssessedStock", {"path": examples / "at_age.csv"}))
    noisy, quiet = model(name, **where), model(name, noise=0.0, **where)
    forecast = mse.Forecast(**keys) if rule != "SeasonalF" else mse.Forecast()
    intermediate = max(len(agreed), forecast.intermediate_f is not None)
    assume(forecast == mse.Forecast() or lags[1] + max(lags[0], 1) > intermediate)  # or the lag is lengthened
    catch = quiet.past[-1].value("catch").item()
    cycle = mse.AdviceCycle(data_lag=lags[0], advice_lag=lags[1], agreed=[catch * share for share in agreed], tac=True)
    stages = {"rule": getattr(harvest_rules, rule)(), "advice": cycle, "limits": limits, "forecast": forecast}
    advice = mse.catch_options(mse.Scenario(noisy, **stages), options={"f": [0]}).iloc[0]
    loop = run(quiet, years=advice.year - quiet.first_year() + 1, **stages)
    assert np.isfinite(loop.tac[len(agreed) :, 0]).sum() == 1
    assert advice.tac == pytest.approx(loop.tac[-1, 0], rel=1e-9)


def test_an_f_after_an_agreed_tac_has_a_tac_of_its_own(stock):
    advice = mse.advise(stock, "rule=ices_msy", "advice.agreed=[30000]").catch_options.iloc[0]
    assert advice.tac == advice.catch > 0


def test_an_index_rule_sees_no_survey_that_has_not_happened(shared):
    path = shared / "data/sam/cod-nsea-2021"
    result = mse.advise(path, "rule=two_over_three", "advice=ices", "advice.agreed=[16000]", "model.f_msy=0.28")
    assert (result.catch_options.year[0], result.catch_options.tac[0]) == (2022, pytest.approx(12_800))


@pytest.mark.parametrize(
    ("words", "check"),
    [
        ("advice=ices advice.agreed=[900000]", "cannot be caught"),
        ("advice.agreed=[900000]", "cannot be caught"),
        ("advice=ices", "leaves out the later estimates"),
        ("advice.agreed=[30000]", "has not happened"),
        ("forecast.intermediate_f=0.3", "advice.advice_lag is taken as 1"),
        ("rule.f=2.5 model.blim=60000", "B_lim clause"),
    ],
)
def test_what_would_mislead_is_a_check(stock, words, check):
    assert check in checks(mse.advise(stock, "rule=ices_msy", *words.split()))
    assert check not in checks(mse.advise(stock, "rule=ices_msy", "advice=ices", "advice.agreed=[30000]"))


def test_a_run_says_that_an_agreed_tac_cannot_be_caught(stock):
    assert "cannot be caught" in checks(mse.run(stock, "advice.agreed=[900000]", years=2, replicates=5))


def test_the_clause_gives_what_its_check_said(stock):
    words = (stock, "rule=ices_msy", "advice=ices", "advice.agreed=[30000]", "rule.f=2.5", "model.blim=60000")
    with_clause = mse.advise(*words, "rule.blim_clause=true")
    advice = with_clause.catch_options.iloc[0]
    assert advice.next_ssb == pytest.approx(60_000)
    assert f"would advise {advice.tac:,.0f} t" in checks(mse.advise(*words))
    assert "B_lim clause" not in checks(with_clause)


@pytest.mark.parametrize("name", [*PAPERS, "LifeHistory"])
def test_an_option_meets_its_target_or_is_flagged(name):
    scenario = mse.Scenario(model(name), harvest_rules.IcesMsy())
    ssb = model(name).past[-1].value("ssb").item() * np.array([1e-9, 0.5, 0.9, 50])
    for column, targets in {"next_ssb": ssb, "ssb": ssb, "catch": ssb, "f": np.array([0.1, 50])}.items():
        rows = mse.catch_options(scenario, options={column: targets.tolist()})[1:]
        assert (np.isclose(rows[column], targets, rtol=1e-6) != rows.acted.str.contains("out of reach")).all()
        assert not (column == "next_ssb" and rows.acted.iloc[1])


def test_landings_and_discards_share_the_catch_and_the_f(stock):
    past = mse.read_assessment(stock)
    advice = mse.advise(stock, "rule.f=0.3", "model.recent_years=1").catch_options.iloc[0]
    rows = (past.ages >= past.fbar_ages[0]) & (past.ages <= past.fbar_ages[1])
    f_at_age = 0.3 * past.fishing_mortality[rows, -1] / past.fbar[-1]
    assert advice.f_landings == pytest.approx((f_at_age * past.landed_fraction[rows, -1]).mean())
    assert (advice.f_landings + advice.f_discards, advice.landings + advice.discards) == pytest.approx(
        (0.3, advice.catch)
    )
    assert advice.ssb_change == pytest.approx(advice.next_ssb / advice.ssb - 1)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("options.f=[fmsy]", "f_msy_lower"),
        ("options.tac_change=[15]", "options.tac_change"),
        ("options.ff=[1]", "Did you mean 'options.f'"),
        ("model.f_msy=0.3 options.f=[f_lim]", "model.f_lim"),
        ("replicates=10", "stochastic=true"),
        ("forecast.recruit_years=[1900,2000]", "not within the assessed"),
        ("forecast.recruits=mean", "geometric_mean"),
        ("forecast.replace_recruits=9", "more than"),
        ("forecast.weight_years=99", "has only"),
    ],
)
def test_refusals(stock, word, message):
    with pytest.raises(mse.InputError, match=message):
        mse.advise(stock, *word.split())


def test_one_assessment_gives_one_advice_from_either_of_its_files(shared):
    """The FLStock holds 0.001 for every number discarded."""
    keys = {"rule": {"use": "ices_msy", "f": 0.28, "btrigger": 97777}, "advice": {"use": "ices", "agreed": 15911}}
    keys |= {"forecast": {"weight_years": 3, "selection_years": 3}, "model.f_msy": 0.28, "options.f": 0}
    sam = mse.advise(shared / "data/sam/cod-nsea-2021", **keys).catch_options.iloc[0]
    flr = mse.advise(shared / "data/flstock/ices-2021", "model.stock=cod.27.47d20", **keys).catch_options.iloc[0]
    assert (flr.tac, flr.landings) == pytest.approx((sam.tac, sam.landings), rel=0.005)


def test_a_selection_from_years_without_a_fishery_is_a_check(shared):
    words = (shared / "data/flstock/ices-2021", "model.stock=san.sa.4", "model.f_msy=0.3")
    assert "times Fbar" in checks(mse.advise(*words))


@pytest.mark.parametrize(
    ("word", "said"),
    [
        ("forecast.recruits=4e7", "forecast.recruits=4e+07 is far"),
        ("options.catch=20", "options.catch=20 is far"),
        ("options.next_ssb=70", "options.next_ssb=70 is far"),
        ("limits.max_increase_tonnes=0.2", "is far"),
        ("model.f_msy_upper=0.2", "F_msy (0.3) is above F_msy upper"),
        ("advice.last_tac=25000", "tac_in_force"),
    ],
)
def test_a_slip_is_a_check(stock, word, said):
    assert said in checks(mse.advise(stock, "model.f_msy=0.3", "advice=ices", "advice.agreed=2e4", word))


def test_a_year_is_not_taken_for_a_count_of_years(stock):
    with pytest.raises(mse.InputError, match="counts years"):
        mse.advise(stock, "forecast.recruit_years=1998")


def test_the_assumptions_are_those_that_were_given(stock):
    keys = {"advice": {"use": "ices", "agreed": 2e4, "basis": "landings"}, "limits.bank": 0.1, "limits.borrow": 0.1}
    result = mse.advise(stock, "model.f_msy=0.3", "forecast.recruits=[3e4,4e4]", tac_in_force=25_000, **keys)
    assumed, advice = result.assumptions.set_index("assumption"), result.catch_options.iloc[0]
    assert assumed.value["Recruits (thousands)"].tolist()[1:] == [3e4, 4e4, 4e4]
    assert assumed.loc["Landings (t)", ["value", "basis"]].tolist() == [pytest.approx(2e4), "the agreed TAC"]
    assert (advice.landings, advice.tac_change) == pytest.approx((advice.tac, advice.tac / 25_000 - 1))


def test_with_perfect_knowledge_the_recruits_are_the_models_own(stock):
    words = (stock, "model.f_msy=0.3", "model.curve=ricker", "advice.agreed=4e4")
    assumed = mse.advise(*words).assumptions.query("assumption == 'Recruits (thousands)'")
    run = mse.run(*words, "model.noise=0", "replicates=1", "years=3").trajectories
    assert assumed.value.tolist() == pytest.approx(run.recruits[1:].tolist())


def test_the_state_space_model_can_be_typed_and_is_fitted_to_the_real_data(assessed):
    words = (assessed, "model.f_msy=0.3", "rule=ices_msy", "advice=ices", "advice.agreed=[27000]", "options.f=0")
    typed = mse.advise(*words, "estimator=state_space")
    assert typed.info["scenarios"][0]["estimator"]["type"].endswith("StateSpace")
    assert typed.catch_options.equals(
        mse.advise(*words, "estimator=state_space", "observation=assessment").catch_options
    )
    tested = mse.run(
        *words[:-1], "estimator=state_space", "observation=assessment", "model.noise=0", years=2, replicates=1
    )
    assert typed.catch_options.tac[0] == pytest.approx(tested.trajectories.tac[1], rel=1e-3)


@pytest.mark.parametrize("word", ["estimator=shortcut", "estimator=cohort", "observation=survey"])
def test_simulated_errors_are_refused(stock, word):
    with pytest.raises(mse.InputError, match="no effect on this command"):
        mse.advise(stock, word)


@pytest.mark.parametrize("observation", ["perfect", "survey", "assessment"])
def test_the_last_catch_is_the_reported_one_however_the_stock_is_observed(assessed, observation):
    past = mse.read_assessment(assessed)
    reported = past.observations.catch.values[:, -1] @ past.catch_weight[:, -1]
    assert reported != pytest.approx(past.catch[-1], rel=0.005)
    words = (assessed, "model.f_msy=0.3", "rule.f=0", "limits.max_decrease=0.1")
    first_tacs = mse.run(*words, f"observation={observation}", years=1, replicates=3).trajectories.tac
    assert_allclose(first_tacs, 0.9 * reported)
    assert mse.advise(*words, "options.f=0").catch_options.tac[0] == pytest.approx(0.9 * reported)


@pytest.mark.parametrize("keys", ["", "observation=assessment", "estimator=state_space"])
def test_the_last_data_year_is_projected_with_the_files_own_f(shared, keys):
    """White hake's last reported catch is far from the fitted one. An F that took it moved the TAC by 8 %."""
    path = shared / "data/sam/whitehake"
    past = mse.read_assessment(path)
    words = (path, "rule=constant_f", "model.f_msy=0.2", "advice=ices", "forecast.intermediate_f=last", "options.f=0")
    result = mse.advise(*words, *keys.split())
    assumed = result.assumptions.set_index("assumption").value
    fbar_rows = (past.ages >= past.fbar_ages[0]) & (past.ages <= past.fbar_ages[1])
    assert assumed["F"] == pytest.approx(past.fishing_mortality[fbar_rows, -1].mean(), rel=1e-3)
    assert result.catch_options.tac[0] == pytest.approx(mse.advise(*words).catch_options.tac[0], rel=1e-3)
    assert "index_values" not in [note.code for note in result.notes]


@pytest.mark.parametrize("observation", ["perfect", "assessment"])
def test_a_rule_reads_the_reported_catch_of_the_history(assessed, observation):
    past, read = mse.read_assessment(assessed), []

    def reading(stock):
        read.append((stock.data.catch[-5:, 0], stock.data.catch_by_season(-1)[0]))
        return mse.Advice(catch=stock.last_tac)

    mse.run(assessed, "model.f_msy=0.3", rule=reading, observation=observation, years=1, replicates=2, workers=1)
    reported = (past.observations.catch.values[:, -5:] * past.catch_weight[:, -5:]).sum(axis=0)
    assert_allclose(read[-1][0], reported)
    assert_allclose(read[-1][1], reported[-2])


def test_an_index_rule_names_its_survey_and_the_years_of_its_values(shared):
    words = (shared / "data/sam/mackerel/fit.RData", "rule=two_over_three", "observation=assessment")
    result = mse.advise(*words, "model.f_msy=0.2", "options.f=0")
    (said,) = (note for note in result.notes if note.code == "index_values")
    assert all(part in said for part in ("SSB-egg-based-survey", "5,440,700 in 2010", "5,632,910 in 2013"))
    assert not result.assumptions.basis.str.contains("rule sees").any()


def test_the_report_gives_a_rules_share_in_the_unit_of_its_label(examples):
    result = mse.advise(examples / "at_age.csv", "rule=two_over_three", "model.f_msy=0.3", "options.f=0")
    columns = advice_sections(result)[0].tables[0].columns
    assert (columns["Assumption"][-1].text, columns["Value"][-1].text) == ("Largest change (%)", "20")
