"""Each replicate is one plausible past."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from harvest_rules import ConstantF, IcesMsy
from operating_models import AssessedStock
from tests.closed_loop import run, watch


def checks(result):
    return " ".join(note for note in result.notes if note.startswith("Check:"))


def first_ssb(stock, replicates=4000):
    return run(stock, ConstantF(f=0.3), years=1, replicates=range(replicates)).ssb[0]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_draws_have_sams_own_spread(shared):
    cod = AssessedStock(path=shared / "data/sam/nscod-test", f_msy=0.3)
    assert np.log(first_ssb(cod)).std() == pytest.approx(0.110, rel=0.05)
    hake = AssessedStock(path=shared / "data/sam/whitehake").pasts.tables
    assert np.log(hake.ssb[-1]).std() == pytest.approx(0.185, rel=0.05)
    theirs = pd.read_csv(shared / "oracles/sam_fit_whitehake/states.csv")
    assert_allclose(np.log(hake.numbers).std(axis=2).T.ravel(), theirs.log_n_sd, rtol=0.12)


@pytest.mark.parametrize("scenario", ["catch_exact", "fixed_f"])
def test_the_stochastic_forecast_is_sams(shared, scenario):
    """Its fixed F is a median, and ours a TAC, so there only the medians can agree."""
    keys = {"recruits": "resample", "recruit_years": 10, "intermediate_f": "last", "selection_years": 1}
    ours = mse.advise(
        shared / "data/sam/nscod-test",
        model={"recent_years": (2011, 2015), "f_msy": 0.3},
        forecast=keys,
        options={"catch": 40_000} if scenario == "catch_exact" else {"f": 0.2},
        stochastic=True,
        replicates=20_000,
    ).catch_options.iloc[1]
    theirs = pd.read_csv(shared / "oracles/sam_forecast_nscod/forecast.csv").set_index(["scenario", "year", "quantity"])
    for name, place in {
        "ssb": (2016, "ssb"),
        "next_ssb": (2017, "ssb"),
        "f": (2016, "fbar"),
        "catch": (2016, "catch"),
    }.items():
        own = theirs.loc[(scenario, *place)]
        assert ours[f"{name}_median"] == pytest.approx(own["median"], rel=0.02), name
        if scenario == "catch_exact":
            assert [ours[f"{name}_lower"], ours[f"{name}_upper"]] == pytest.approx([own.low, own.high], rel=0.06), name


def test_a_replicate_is_the_same_whatever_else_is_run(assessed):
    stock = AssessedStock(path=assessed, f_msy=0.3, resample=True, residuals="smoothed")
    keys = {"observation": "assessment", "advice": "ices", "years": 6}
    alone = mse.run(stock, rule="two_over_three", replicates=7, workers=1, **keys).trajectories
    among = mse.run(stock, rule="two_over_three", grid={"rule": {"max_change": [0.1, 0.2]}}, replicates=300, **keys)
    among = among.trajectories[among.trajectories.rule.str.endswith("0.2")]
    assert_allclose(among[["ssb", "catch"]][: len(alone)], alone[["ssb", "catch"]], rtol=1e-12)


def test_management_looks_back_on_the_replicates_own_past_and_judges_it_by_its_own_points(assessed):
    stock = AssessedStock(path=assessed)
    rule, seen = watch(lambda stock: stock.index[:-1])
    result = run(stock, rule, years=1, replicates=range(50), advice=mse.AdviceCycle())
    pasts = stock.pasts.tables
    biomass = (pasts.numbers * pasts.stock_weight).sum(axis=0)[-30:]
    for lane in (0, 49):
        own = np.abs(biomass - seen[1][:, [lane]]).sum(axis=0).argmin()
        assert_allclose(seen[1][:, lane], biomass[:, own])
        assert result.recruits[0, lane] == pasts.next_numbers[0, own]
        fitted = mse.fit_curve(pasts.ssb[:-1, own], pasts.recruits[1:, own], "hockey_stick")
        assert stock.stock_recruit_draws().b[own] == pytest.approx(fitted.curve.b)
    assert np.std(result.points.f_msy) > 0.002


def test_survival_has_the_fits_error_and_equilibria_allow_for_it(assessed):
    stock = AssessedStock(path=assessed, f_msy=0.3)
    ages = mse.run(stock, "rule.f=0", years=3, replicates=3000, keep=3000, keep_ages=True).trajectories
    errors = np.log(ages.numbers_5[ages.year == 3].to_numpy() / ages.numbers_4[ages.year == 2].to_numpy()) + 0.2
    fitted = mse.load(assessed).parameters.query("key == 'n_sd'").value.iloc[-1]
    assert (errors.mean(), errors.std()) == pytest.approx((0, fitted), abs=0.007)
    rough = stock.but(numbers_sd=0.0, survival_sd=(0.3,), recruit_sd=0.0)
    settled = run(rough, ConstantF(f=0.1), years=80, replicates=range(2000)).ssb[-20:].mean()
    assert settled == pytest.approx(mse.Equilibria(rough).at(0.1).ssb.item(), rel=0.02)


def test_resampled_residuals_are_the_fits_own(examples):
    stock = AssessedStock(path=examples / "at_age.csv", residuals="resampled", recruit_rho=0.0, f_msy=0.3)
    result, (ssb, recruits) = run(stock, ConstantF(f=0.2), years=2, replicates=range(500)), stock.pairs
    drawn, own = result.recruits[1] / stock.stock_recruit()(result.ssb[0]), recruits / stock.stock_recruit()(ssb)
    assert_allclose(np.unique(drawn.round(9)), np.sort(own), rtol=1e-6)


def doubled(examples):
    table = pd.read_csv(examples / "at_age.csv", comment="#").drop(columns=["ssb", "catch"], errors="ignore")
    numbers = next(column for column in table if column.startswith(("numbers", "n ")))
    return table, table.assign(**{numbers: 2 * table[numbers]})


def test_a_table_with_a_replicate_column_gives_each_replicate_one_of_them(examples):
    pd.concat(doubled(examples), keys=[1, 2], names=["replicate"]).reset_index(0).to_csv("two.csv", index=False)
    ssb = first_ssb(AssessedStock(path="two.csv", f_msy=0.3), 400)
    best = first_ssb(AssessedStock(path=examples / "at_age.csv", f_msy=0.3, noise=0), 1)
    assert_allclose(np.unique((ssb / best).round(9)), [1, 2])


def test_an_ensemble_is_drawn_by_its_weights(examples):
    doubled(examples)[1].assign(natural_mortality=0.05).to_csv("large.csv", index=False)
    stock = AssessedStock(path=examples / "at_age.csv", ensemble=["large.csv"], weights=[3, 1], f_msy=0.3)
    ages = mse.run(stock, "rule.f=0", years=2, replicates=2000, keep=2000, keep_ages=True).trajectories
    m = np.log(ages.numbers_4[ages.year == 1].to_numpy() / ages.numbers_5[ages.year == 2].to_numpy())
    assert np.isclose(m, 0.05).mean() == pytest.approx(0.25, abs=0.03)
    assert np.median(ages.ssb[::2][np.isclose(m, 0.05)]) > 1.8 * np.median(ages.ssb[::2][m > 0.1])
    doubled(examples)[0].query("year < 2020").to_csv("short.csv", index=False)
    with pytest.raises(mse.InputError, match="same ages, last year"):
        mse.run(stock.but(ensemble=["short.csv"]))


def test_an_flstocks_iterations_are_its_pasts(shared):
    stock = AssessedStock(path=shared / "data/flstock/herring-iterations", f_msy=0.26)
    assert len(np.unique(stock.pasts.tables.ssb[-1])) == 10
    assert "10 iterations" in " ".join(mse.run(stock, years=1, replicates=2).notes)


@pytest.mark.parametrize("path", ["taf/cod-347d-2016", "ss3/hake-southern"])
def test_a_stated_error_in_ssb_is_that_of_the_first_year(shared, path):
    stock = AssessedStock(path=shared / "data" / path, f_msy=0.3)
    assert 0.05 < stock.assessment.ssb_sd < 0.5
    assert np.log(first_ssb(stock)).std() == pytest.approx(stock.assessment.ssb_sd, rel=0.1)


def test_limits_in_a_table_give_that_error_and_without_any_it_is_a_check(examples):
    table, past = doubled(examples)[0], mse.read_assessment(examples / "at_age.csv")
    ssb = table.year.map(dict(zip(past.years, past.ssb, strict=True)))
    table.assign(SSB_lo=ssb / np.exp(0.49), SSB_hi=ssb * np.exp(0.49)).to_csv("stated.csv", index=False)
    assert mse.read_assessment("stated.csv").ssb_sd == pytest.approx(0.25)
    keys = {"model.f_msy": 0.3, "years": 1, "replicates": 2}
    assert "assumed log SD" in checks(mse.run(examples / "at_age.csv", **keys))
    assert "assumed log SD" not in checks(mse.run(Path("stated.csv"), **keys))


def test_numbers_sd_overrides_the_files_uncertainty(assessed):
    assert np.ptp(first_ssb(AssessedStock(path=assessed, numbers_sd=0.0, f_msy=0.3), 9)) == 0


@pytest.mark.validation
@pytest.mark.parametrize(
    ("keys", "near"), [({"fit_years": (1998, 2020)}, 0.15), ({"fit_years": (1997, 2020), "curve_b": 62_734}, 0.07)]
)
def test_recent_cod_has_the_published_b0_and_msy(shared, keys, near):
    """The likeliest break is at the lowest SSB, and gives fewer recruits than the study's own break."""
    theirs = pd.read_csv(shared / "oracles/mse_fischer_2023/published_reference_points.csv").iloc[0]
    stock = AssessedStock(path=shared / "data/sam/cod-nsea-2021", recent_years=5, f_msy=0.28, **keys)
    ours = mse.refpoints(stock, basis="catch").reference_points.set_index("point")
    assert (ours.ssb["unfished"], ours["yield"]["msy"]) == pytest.approx((theirs.B0, theirs.MSY), rel=near)
    assert "shifted" not in checks(mse.run(stock, rule=IcesMsy(), years=1, replicates=2))


def test_doubtful_uncertainty_is_a_check(examples):
    table, twice = doubled(examples)
    numbers = next(column for column in table if column.startswith(("numbers", "n ")))
    twice.assign(**{numbers: 500 * twice[numbers]}).to_csv("other.csv", index=False)
    keys = {"years": 1, "replicates": 2, "model.f_msy": 0.3}
    said = checks(mse.run(examples / "at_age.csv", "model.ensemble=[other.csv]", **keys))
    assert "of one stock" in said
    assert "other gives no uncertainty" in said
    pd.read_csv(examples / "at_age.csv", comment="#").assign(ssb_sd=0.2).to_csv("cv.csv", index=False)
    assert "is no CV" in checks(mse.run(Path("cv.csv"), **keys))
