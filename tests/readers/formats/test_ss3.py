import numpy as np
import pytest

from mse.base.errors import InputError
from mse.readers.detection import read_assessment
from tests.readers.made_up import noted, ss3


@pytest.mark.parametrize("eggs", [1, 5000])
def test_areas_sexes_seasons_and_fleets_fold_into_one_stock(tmp_path, eggs):
    report, (ssb, catch, landings) = ss3(eggs)
    (tmp_path / "Report.sso").write_text(report)
    stock = read_assessment(tmp_path)
    assert stock.years.tolist() == [2001, 2002, 2003]
    np.testing.assert_allclose([stock.ssb, stock.catch, stock.landings], [ssb, catch, landings])
    np.testing.assert_allclose(stock.recruits, [3600, 4000, 4400])
    left = stock.numbers * np.exp(-stock.fishing_mortality - stock.natural_mortality)
    np.testing.assert_allclose(left[:-2], np.c_[stock.numbers, stock.next_numbers][1:-1, 1:])
    np.testing.assert_allclose(stock.natural_mortality[1:], 0.25, atol=0.02)
    assert noted(stock, "females only")
    assert noted(stock, "spawning output is eggs") == (eggs != 1)
    assert not noted(stock, "differs")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda report: report[:3000], r"line \d+: the file is cut short in NUMBERS_AT_AGE"),
        (lambda report: report.split("CATCH_AT_AGE report")[0], "there is no .* table"),
        (lambda report: report.replace("V3.30", "V3.21"), r"3\.21 is not read"),
        (lambda report: report.replace("0.25 0.75", "0.125 0.125"), "do not make up a year"),
    ],
)
def test_refusals(tmp_path, change, cause):
    (tmp_path / "Report.sso").write_text(change(ss3()[0]))
    with pytest.raises(InputError, match=cause):
        read_assessment(tmp_path)


def test_age_0_does_not_spawn(tmp_path):
    report, (ssb, *_) = ss3()
    (tmp_path / "Report.sso").write_text(report.replace("Fecund NA 2001 1 1 0.0", "Fecund NA 2001 1 1 0.05"))
    np.testing.assert_allclose(read_assessment(tmp_path).ssb, ssb)


def test_pups_are_not_tonnes_though_no_table_gives_the_mature_weight(tmp_path):
    report, (ssb, *_) = ss3(eggs=0.2)
    (tmp_path / "Report.sso").write_text(report.replace("Empirical_wt_at_age(0,1): 0", "Empirical_wt_at_age(0,1): 1"))
    stock = read_assessment(tmp_path)
    np.testing.assert_allclose(stock.ssb, ssb / 0.8)  # its best age gives 0.8 of its weight
    assert noted(stock, "Check: the file's spawning output is eggs or young")


@pytest.mark.parametrize(
    "table", ["BIOMASS_AT_AGE", "CATCH_AT_AGE", "AGE_SELEX", "TIME_SERIES", "DERIVED_QUANTITIES", "Biology_at_age_in"]
)
def test_a_table_may_be_switched_off(shared, tmp_path, table):
    whole = read_assessment(path := shared / "data/ss3/simple_small/Report.sso")
    (tmp_path / "Report.sso").write_text(path.read_text("utf-8").replace(f"\n{table}", "\nOFF"), "utf-8")
    stock = read_assessment(tmp_path)
    np.testing.assert_allclose([stock.ssb, stock.fbar, stock.catch], [whole.ssb, whole.fbar, whole.catch], rtol=0.005)


@pytest.mark.parametrize("name", ["hake-southern", "hake-chile", "simple-3.24", "growth-varying", "petrale-eggs"])
def test_real_reports_give_their_own_ssb_recruits_and_catch_in_every_year(shared, name):
    stock = read_assessment(shared / "data/ss3" / name)
    for series in ("ssb", "recruits", "catch"):
        np.testing.assert_allclose(getattr(stock, series), np.nan_to_num(stock.stated[series]), rtol=0.005)
