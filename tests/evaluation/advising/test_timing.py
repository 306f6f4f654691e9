"""The year of the advice, the years of the agreed TACs, and the intermediate year."""

import pytest

import mse

RULE = ("rule=ices_msy", "model.f_msy=0.3")
BLUE_WHITING = ("rule=ices_msy", "advice=ices", "model.f_msy=0.32", "model.btrigger=2250000", "model.blim=1500000")


@pytest.fixture(scope="module")
def stock(examples):
    return str(examples / "at_age.csv")


@pytest.fixture(scope="module")
def last(stock):
    return int(mse.read_assessment(stock).years[-1])


def advise(*words):
    return mse.advise(*words, "options.f=0")


def note(result, code):
    return next((note for note in result.notes if note.code == code), None)


@pytest.mark.parametrize(
    ("ahead", "keys", "same_as"),
    [
        (1, "advice=ices", "advice.data_lag=1"),
        (1, "advice=ices advice.agreed=[2e4]", "advice.data_lag=1 advice.last_tac=2e4"),
        (1, "", ""),
        (1, "advice.data_lag=3", "advice.data_lag=1"),
        (2, "advice=ices advice.agreed=[2e4]", "advice=ices advice.agreed=[2e4]"),
        (2, "advice.agreed=[2e4]", "advice.advice_lag=1 advice.agreed=[2e4]"),
        (2, "advice=ices forecast.intermediate_f=0.3", "advice=ices forecast.intermediate_f=0.3"),
        (3, "advice=ices advice.agreed=[2e4,3e4]", "advice=ices advice.advice_lag=2 advice.agreed=[2e4,3e4]"),
    ],
)
def test_the_lags_follow_from_the_year(stock, last, ahead, keys, same_as):
    words = (stock, *RULE, "limits.max_increase=0.1")
    dated = advise(*words, f"advice.year={last + ahead}", *keys.split()).catch_options
    assert dated.year[0] == last + ahead
    assert dated.equals(advise(*words, *same_as.split()).catch_options)


@pytest.mark.parametrize("keys", ["", "estimator=state_space"])
@pytest.mark.parametrize("path", ["sam/herring-us/fit.rds", "sam/mackerel/fit.RData"])
def test_naming_the_usual_year_changes_nothing(shared, path, keys):
    """The mackerel has a survey of the intermediate year, and the herring has none."""
    words = (shared / "data" / path, *RULE, "forecast.intermediate_f=last", *keys.split())
    usual = advise(*words, "advice=ices").catch_options
    assert advise(*words, f"advice.year={usual.year[0]}").catch_options.equals(usual)


def test_the_loop_first_advises_in_that_year(stock, last):
    words = (stock, *RULE, "advice=ices", f"advice.year={last + 1}")
    first = mse.run(*words, "model.noise=0", years=2, replicates=1).trajectories.iloc[0]
    assert (first.calendar_year, first.tac) == (last + 1, pytest.approx(advise(*words).catch_options.tac[0]))


@pytest.mark.parametrize(
    ("ahead", "keys", "said"),
    [
        (0, "", "should be from"),
        (7, "", "should be from"),
        (2, "", "needs an assumption"),
        (3, "advice.agreed=[2e4]", "for each year"),
        (1, "advice.agreed=[2e4,2e4]", "leave out those before"),
        (1, "advice.agreed=[2e4] advice.last_tac=2e4", "Give one"),
        (1, "forecast.intermediate_f=last", "no year to act on"),
        (1, "advice.advice_lag=1", "follows from advice.year"),
    ],
)
def test_a_year_that_the_other_keys_contradict_is_refused(stock, last, ahead, keys, said):
    with pytest.raises(mse.InputError, match=said):
        advise(stock, *RULE, f"advice.year={last + ahead}", *keys.split())


def test_every_command_says_the_year_of_each_tac(stock, last):
    words = (stock, *RULE, "advice=ices", "advice.advice_lag=2", "advice.agreed=[21000,22000]")
    advice = advise(*words)
    for result in (advice, mse.run(*words, years=3, replicates=2)):
        said = note(result, "advice_years")
        assert f"21,000 t is taken for {last + 1}" in said
        assert f"22,000 t is taken for {last + 2}" in said
        assert f"advice is for {last + 3}" in said
    assert f"21,000 t for {last + 1} and 22,000 t for {last + 2}" in advice._repr_html_()
    tacs = advice.assumptions[advice.assumptions.assumption.str.contains("TAC")]
    assert dict(zip(tacs.year, tacs.value, strict=True)) == {last + 1: 21_000, last + 2: 22_000}


@pytest.mark.validation
def test_blue_whiting_is_advised_for_the_year_after_its_preliminary_catch(shared):
    path = shared / "data/sam/blue-whiting-2024/model.RData"
    late = advise(path, *BLUE_WHITING, "advice.agreed=[1529754]")
    assert late.catch_options.year[0] == 2026
    assert "advice.year=2025" in note(late, "advice_a_year_late")

    groups_own = ("advice.data_lag=0", "forecast.recruit_years=[1996,2023]")
    groups_own += ("forecast.weight_years=3", "forecast.selection_years=1")
    result = advise(path, *BLUE_WHITING, "advice.year=2025", *groups_own)
    advice = result.catch_options.iloc[0]
    assert not note(result, "advice_a_year_late")
    assert (advice.year, advice.tac) == (2025, pytest.approx(1_447_054, rel=1e-3))
    assert advice.tac_change == pytest.approx(advice.tac / 1_881_072 - 1)  # the fitted catch is 1,976,996 t
    refitted = advise(path, *BLUE_WHITING, "advice.year=2025", *groups_own[1:], "estimator=state_space")
    assert refitted.catch_options.tac[0] == pytest.approx(1_447_054, rel=1e-3)


def test_an_implausible_intermediate_year_is_a_check_that_gives_its_effect(stock):
    words = (stock, *RULE, "advice=ices")
    at_last_f = advise(*words, "forecast.intermediate_f=last")
    usual_catch = at_last_f.assumptions.set_index("assumption").value["Catch (t)"]
    assert not note(at_last_f, "implausible_f")
    assert not note(advise(*words, f"advice.agreed={1.1 * usual_catch}"), "implausible_f")
    for keys, said in {
        f"advice.agreed={0.4 * usual_catch}": "F to fall",
        f"advice.agreed={2 * usual_catch}": "F to rise",
        "forecast.intermediate_f=0.01": "the assumed F",
    }.items():
        check = note(advise(*words, keys), "implausible_f")
        assert said in check
        assert f"would be {at_last_f.catch_options.tac[0]:,.0f} t" in check
        assert said in note(mse.run(*words, keys, years=2, replicates=20), "implausible_f")


@pytest.mark.validation
def test_cods_tac_would_halve_its_f(shared):
    words = (shared / "data/sam/cod-nsea-2021/fit.rds", "advice=ices", "advice.agreed=[15911]", "model.f_msy=0.28")
    assert "fall from 0.45 to 0.2" in note(advise(*words), "implausible_f")
