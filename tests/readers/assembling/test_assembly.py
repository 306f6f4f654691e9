import numpy as np
import pytest

from mse.base.errors import InputError
from mse.readers.assembling.cross_check import history
from mse.readers.detection import read_assessment
from tests.readers.made_up import (
    CATCH,
    CAUGHT,
    FBAR,
    LANDED,
    MATURITY,
    SSB,
    WEIGHT,
    F,
    M,
    N,
    assert_is_the_stock,
    noted,
    write_taf,
)


def test_the_history_stands_beside_the_stated_one(tmp_path):
    table = history(read_assessment(write_taf(tmp_path)))
    assert list(table)[:6] == ["year", "ssb", "recruits", "f", "catch", "stated_ssb"]
    for name, truth in {"ssb": SSB, "recruits": N[0], "f": FBAR, "catch": CATCH}.items():
        np.testing.assert_allclose(table[[name, f"stated_{name}"]].T, [truth, truth])


def test_a_difference_from_the_stated_history_is_explained(tmp_path):
    assessment = read_assessment(write_taf(tmp_path, maturity=MATURITY * 0.95))
    assert noted(
        assessment,
        "Check: SSB from the tables differs from the file's own in 8 of 8 years: typically by 5.0 %",
    )


def test_a_large_gap_in_one_year_is_a_check(tmp_path):
    natage = N * np.r_[[1.002] * 7, 1.44]
    assert noted(read_assessment(write_taf(tmp_path, natage=natage)), "Check: SSB from the tables differs")


def test_the_spawning_time_that_gives_the_stated_ssb_is_suggested(tmp_path):
    write_taf(tmp_path, propf=None, propm=None)
    assert noted(read_assessment(tmp_path), "agree with model.f_before_spawning=0.1 model.m_before_spawning=0.25.")
    assert_is_the_stock(read_assessment(tmp_path, f_before_spawning=0.1, m_before_spawning=[0.25] * 5))


def test_m_is_given_or_follows_from_the_cohorts(tmp_path):
    write_taf(tmp_path, natmort=None)
    assert_is_the_stock(read_assessment(tmp_path))
    assert_is_the_stock(read_assessment(tmp_path, natural_mortality=M[:, 0].tolist()))
    assert (read_assessment(tmp_path, natural_mortality=0.3).natural_mortality == 0.3).all()
    write_taf(tmp_path, natmort=None, natage=N * (1 + 0.1 * (np.arange(8) % 2)))
    with pytest.raises(InputError, match=r"model\.natural_mortality"):
        read_assessment(tmp_path)


def test_forecast_years_are_left_out(tmp_path):
    later = np.array([[np.nan, 4, 3, 2, 1], [9, 9, 9, 9, 9]]).T
    assessment = read_assessment(write_taf(tmp_path, natage=np.c_[N, later], fatage=np.c_[F, F[:, :2]]))
    assert_is_the_stock(assessment)
    np.testing.assert_array_equal(assessment.next_numbers, later[:, 0])


def test_older_ages_join_the_plus_group_by_their_catch(tmp_path):
    weights = np.r_[WEIGHT[:-1], WEIGHT[-1:] - 1, WEIGHT[-1:] + 3]
    caught = np.r_[CAUGHT[:-1], CAUGHT[-1:] * 0.75, CAUGHT[-1:] * 0.25]
    assessment = read_assessment(
        write_taf(tmp_path, wstock=weights, catage=caught, landfrac=None, latage=CAUGHT * LANDED)
    )
    assert_is_the_stock(assessment)
    np.testing.assert_allclose(assessment.landed_fraction, LANDED)


def test_a_zero_weight_is_kept(tmp_path):
    assessment = read_assessment(write_taf(tmp_path, wstock=WEIGHT * (MATURITY > 0)))
    assert_is_the_stock(assessment)
    assert not assessment.stock_weight[0].any()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"natage": None, "fatage": F}, "lacks numbers"),
        ({"maturity": None}, "lacks maturity"),
        ({"wstock": WEIGHT[:, :-2]}, r"wstock\.csv: stock_weight is missing at age 2 in 2007"),
    ],
)
def test_what_is_lacking_is_named(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read_assessment(write_taf(tmp_path, **changes))


@pytest.mark.parametrize(
    "keys",
    [
        {"fbar_ages": (2, 9)},
        {"fbar_ages": (4, 2)},
        {"fbar_ages": "2-4"},
        {"natural_mortality": -1},
        {"natural_mortality": (0.2, 0.2)},
        {"weight_unit": "stone"},
        {"m_before_spawning": 4},
        {"number_unit": 1000},
        {"plus_group": "no"},
        {"fbar_age": (2, 4)},
    ],
)
def test_a_bad_key_is_named(tmp_path, keys):
    with pytest.raises(InputError, match=f"model.{next(iter(keys))}"):
        read_assessment(write_taf(tmp_path), **keys)
