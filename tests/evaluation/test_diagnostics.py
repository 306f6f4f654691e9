from dataclasses import dataclass

import pytest

import mse
from operating_models import LifeHistory

SMALL = ("model=life_history", "rule=ices_msy", "years=6", "replicates=3")
STUDY = ("study=kobe_tuning", "window=null", "trials=4", "study.confirm_replicates=3")


def checks(result):
    return " ".join(note for note in result.notes if note.startswith("Check:"))


@pytest.mark.parametrize(
    "word",
    [
        *("model.blim=40", "model.btrigger=56", "model.collapse_ssb=1e+10", "rule.btrigger=56", "rule.f=30"),
        *("limits.cap=9", "limits.max_increase=20", "implementation.sd=10", "model.recruit_sd=50"),
        *("model.noise=10", "implementation.effort_cap=50"),
    ],
)
def test_a_value_in_another_unit_is_a_check(word):
    assert f"Check: {word} is" in checks(mse.run(*SMALL, word))


@pytest.mark.parametrize(
    "words",
    ["rule.multiplier=50 rule=rb", "release.number=10,000,000 model=coastal_cod", "advice.basis=landings"],
)
def test_other_slips_are_checks(words):
    assert f"Check: {words.partition('=')[0]}" in checks(mse.run(*SMALL, *words.replace(",", "").split()))


def test_a_whole_stage_that_nothing_uses_is_a_check():
    assert "observation.index_sd" in checks(mse.run(*SMALL, "observation=survey"))
    assert "estimator" in checks(mse.run(*SMALL, "rule=two_over_three", "estimator=shortcut"))
    assert not checks(mse.run(SMALL[0], *SMALL[2:], "compare=[two_over_three,ices_msy]", "estimator=shortcut"))


def test_a_printed_result_shows_its_checks():
    assert "Check: model.blim=40" in str(mse.run(*SMALL, "model.blim=40"))


def test_advice_checks_its_units_too():
    assert "advice.agreed=9 is far" in checks(mse.advise(*SMALL[:2], "advice.agreed=[9]"))


@pytest.mark.parametrize(
    "word",
    [
        *("study.constraints.risk3.max=5", "study.constraints.risk3.max=1", "study.constraints.catch_aav.max=15"),
        *("study.constraints.mean_catch.min=9", "study.objectives.p_kobe_green=60"),
        *("study.aggregate=worst", "study.own_points=true"),
    ],
)
def test_a_study_checks_its_own_keys(word):
    assert f"Check: {word.partition('=')[0]}" in checks(mse.optimise(SMALL[0], *SMALL[2:], *STUDY, word))


# A key, what it is idle beside, and what gives it an effect.
IDLE = [
    ("implementation.rho=0.5", "", "implementation.sd=0.1"),
    ("estimator.rho=0.1", "estimator=shortcut estimator.sd=0", "estimator.sd=0.1"),
    ("observation.index_rho=0.5", "rule=index_slope", "observation.index_sd=0.1"),
    ("model.recruit_rho=0.5", "model.recruit_sd=0", "model.recruit_sd=0.1"),
    ("model.recruit_sd=0.1", "model.noise=0", "model.noise=1"),
    ("model.ramp_years=9", "model=coastal_cod model.f_start=0", "model.f_start=0.3"),
    ("release.cost=2", "model=coastal_cod", "release.number=100"),
    ("release.schedule=[0,0,0,0,0,0,900]", "model=coastal_cod", "years=9"),
    ("observation.index_age_sd=0.3", "estimator=production", "estimator=cohort"),
    ("observation.catch_age_sd=0.3", "estimator=production", "estimator=cohort"),
    ("observation.length_sd=0.1", "rule=rb", "rule=rfb"),
    ("observation.index_sd=0.3", "estimator=shortcut", "estimator=production"),
    ("observation.catch_sd=0.3", "estimator=shortcut", "advice=ices"),
    ("observation.catch_bias=0.3", "", "rule=index_slope"),
    ("advice.last_tac=2000", "", "advice=ices"),
    ("advice.last_tac=2000", "limits.cap=9000", "limits.max_increase=0.1"),
    ("advice.last_tac=2000", "", "rule=two_over_three"),
    ("advice.last_tac=2000", "limits=stable advice.agreed=[6000]", "advice.agreed=[]"),
    ("advice.data_lag=1", "rule=constant_catch", "rule=ices_msy"),
]


@pytest.mark.validation
@pytest.mark.parametrize(("word", "beside", "cure"), IDLE)
def test_a_key_is_a_check_if_and_only_if_it_changes_nothing(word, beside, cure):
    for others, is_idle in ((beside.split(), True), ([*beside.split(), cure], False)):
        without, result = mse.run(*SMALL, *others), mse.run(*SMALL, *others, word)
        assert result.summary.equals(without.summary) == is_idle
        assert (word.partition("=")[0] in checks(result)) == is_idle


def test_a_key_that_acts_in_one_scenario_is_no_check():
    assert not checks(mse.run(*SMALL, "implementation.rho=0.5", "grid.implementation.sd=[0,0.1]"))


def test_the_spare_errors_of_a_whole_survey_are_only_noted():
    result = mse.run(*SMALL, "observation=survey", "estimator=production")
    assert not checks(result)
    assert "observation.catch_age_sd" in " ".join(result.notes)


def test_agreed_tacs_for_every_year_are_a_check():
    assert "the rule never acts" in checks(mse.run(*SMALL, "years=1", "advice.agreed=[6000]"))


def test_commands_choose_a_models_notes_by_type_and_not_by_wording():
    @dataclass(frozen=True, kw_only=True)
    class Reworded(LifeHistory):
        def notes(self):
            return (
                mse.Note("one.", "weight_trend", "biology", "medium"),
                mse.Note("Two.", "drawn_history", "uncertainty"),
                mse.Note("Three.", "recent_biology", "biology"),
                mse.Note("Year 1 is wet. Each replicate has rain. Try shocks.weight_trend.", "weather"),
            )

    def codes(result):
        return {note.code for note in result.notes} & {"weight_trend", "drawn_history", "recent_biology", "weather"}

    stock = Reworded()
    run = mse.run(stock, "shocks.weight_trend=0.01", years=2, replicates=2)
    assert codes(run) == {"drawn_history", "recent_biology", "weather"}
    assert codes(mse.refpoints(stock)) == {"weight_trend", "recent_biology", "weather"}
    assert codes(mse.advise(stock, "options.f=0")) == {"weight_trend", "weather"}
