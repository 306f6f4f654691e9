import bz2
import gzip
import lzma

import numpy as np
import pytest

from mse.base.errors import InputError
from mse.readers.detection import read_assessment
from tests.readers import made_up
from tests.readers.made_up import (
    CAUGHT,
    LANDED,
    WEIGHT,
    F,
    M,
    N,
    assert_is_the_stock,
    flstock,
    integers,
    noted,
    rds,
)


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "saved").write_bytes(content)
        return read_assessment(tmp_path / "saved", **keys)

    return read


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("save", [rds, lambda x: rds(x, version=2), lambda x: made_up.rdata(other=1, cod=x)])
def test_an_flstock_however_it_is_saved(read, compress, save):
    assessment = read(compress(save(flstock())))
    assert_is_the_stock(assessment)
    assert assessment.fbar_ages == (2, 4)
    np.testing.assert_allclose(assessment.landed_fraction, LANDED)


def test_one_of_a_list_is_chosen_by_name(read):
    stocks = rds({"cod": flstock(), "ling": flstock(m=2 * M)})
    assert_is_the_stock(read(stocks, stock="cod"))
    with pytest.raises(InputError, match="one of: cod, ling"):
        read(stocks)
    with pytest.raises(InputError, match="Did you mean 'ling'"):
        read(stocks, stock="lingg")


def test_a_wrong_unit_is_caught(read):
    assessment = read(rds(flstock({"stock.wt": "g", "stock.n": "NA"}, **{"stock.wt": WEIGHT / 4})))
    np.testing.assert_allclose(assessment.ssb, made_up.SSB / 4)
    assert noted(assessment, "Check: weights are labelled g")


def test_a_harvest_rate_is_not_taken_for_f(read):
    with pytest.raises(InputError, match="not F"):
        read(rds(flstock({"harvest": "hr"})))


def test_folded_sexes_keep_survivors_ssb_and_catch(read):
    n, f, weight = np.dstack([N, N / 2]), np.dstack([F, 3 * F]), np.dstack([WEIGHT, WEIGHT / 2])
    assessment = read(rds(flstock(**{"stock.n": n, "harvest": f, "stock.wt": weight})))
    z, m = f + M[..., None], M[..., None]
    ssb = n * np.exp(-0.1 * f - 0.25 * m) * made_up.MATURITY[..., None] * weight
    catch = n * f / z * (1 - np.exp(-z)) * made_up.CATCH_WEIGHT[..., None]
    left = assessment.numbers * np.exp(-assessment.fishing_mortality - assessment.natural_mortality)
    np.testing.assert_allclose(left, (n * np.exp(-z)).sum(axis=2))
    np.testing.assert_allclose(assessment.natural_mortality, M)
    np.testing.assert_allclose(assessment.ssb, ssb.sum(axis=(0, 2)))
    np.testing.assert_allclose(assessment.catch, catch.sum(axis=(0, 2)))
    assert noted(assessment, "2 sexes, areas or morphs are folded")


def test_seasons_fold_into_the_year_that_they_split(read):
    def seasons(*tables):
        return np.stack(tables, axis=2)[:, :, None]

    slots = {
        "stock.n": seasons(N, N * np.exp(-(F + M) / 2)),
        "harvest": seasons(F / 2, F / 2),
        "m": seasons(M / 2, M / 2),
        "harvest.spwn": seasons(2 * made_up.F_BEFORE, np.nan * N),
        "m.spwn": seasons(2 * made_up.M_BEFORE, np.nan * N),
    }
    assessment = read(rds(flstock(**slots)))
    assert_is_the_stock(assessment)
    np.testing.assert_allclose(assessment.m_before_spawning, 0.25)


def test_a_sam_fit_with_fleets_code_and_modelled_weights(read):
    assessment = read(rds(made_up.sam()))
    assert_is_the_stock(assessment)
    np.testing.assert_allclose(assessment.stated["ssb"], made_up.SSB)
    np.testing.assert_allclose(assessment.fbar, assessment.stated["f"])


def test_an_asap_report_with_discards(read):
    assessment = read(made_up.asap().encode())
    landings = (CAUGHT * LANDED * made_up.CATCH_WEIGHT).sum(axis=0)
    np.testing.assert_allclose(assessment.landings, landings)
    np.testing.assert_allclose(assessment.catch, landings + (made_up.CATCH - landings) / 2)
    np.testing.assert_allclose(assessment.ssb, (N * np.exp(-(F + M) / 4) * made_up.MATURITY * WEIGHT).sum(axis=0))
    np.testing.assert_allclose(assessment.fbar, made_up.FBAR)


REFUSED = {
    r"line 2: print\(\) is R code": b"list(a = 1,\nb = print(2))",
    "line 1: the file is cut short": b"list(a = c(1, 2",
    "too long": b"list(1:999999999)",
    "nested deeper than the limit": b"list(" * 5000,
    "nested deeper": rds(integers(19, 1) * 5000),
    "damaged or cut short": rds(integers(14, 2**31 - 1)),
    "more R objects than the limit": rds(made_up.sequence(1, 1e12)),
    "holds no FLStock": rds({"a": 1}),
    "missing or has the wrong shape": rds(made_up.sam() | {"pl": {"logN": N}}),
    "ascii = FALSE": b"RDA3\nA\n3\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])
