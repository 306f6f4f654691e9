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
        (lambda report: report.replace("V3.30", "V3.24"), r"3\.24 is not read"),
        (lambda report: report.replace("0.25 0.75", "0.125 0.125"), "do not make up a year"),
    ],
)
def test_refusals(tmp_path, change, cause):
    (tmp_path / "Report.sso").write_text(change(ss3()[0]))
    with pytest.raises(InputError, match=cause):
        read_assessment(tmp_path)
