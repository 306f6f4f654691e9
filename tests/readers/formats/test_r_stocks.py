import bz2
import gzip
import lzma

import numpy as np
import pyarrow
import pytest

from mse.base.errors import InputError
from mse.readers.detection import read_assessment
from mse.readers.r.binary import read_r_binary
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
    r,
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
    "is damaged": b"RDA3\nA\n3\n",
    "output of BAM.*Export a plain table": rds({"N.age": N, "F.age": F, "t.series": {"SSB": 1}}),
    "output of an ADAPT VPA": b"list(genparms = list(minyear = 1982), runopt = list(plusgroup = 'Yes'), N.age = 1)",
    "output of CCAM": rds(r(made_up.sam(), **{"class": ["ccam"]})),
    "output of iSCAM": rds({"model": {"mpd": {"sbt": 1}, "dat": {"syr": 1}, "ctl": {"npar": 7}}}),
    "report of iSCAM": b"DataFile\nhake.dat\nControlFile\nhake.ctl\n",
    "Save the FLStock in the same file": rds(r(None, **{"stock.n": N, "harvest": F})),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(read, cause):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause])


def fit(numbers):
    return r(
        None, **{name: made_up.quant(x, "NA") for name, x in {"stock.n": numbers, "harvest": F, "catch.n": N}.items()}
    )


def test_a_fit_gives_its_stock_numbers_and_f(read):
    inputs = flstock(**{"stock.n": N * np.nan, "harvest": F * np.nan})
    assert_is_the_stock(read(made_up.rdata(cod=inputs, run=fit(N))))
    both = made_up.rdata(cod=flstock(), run=fit(1.1 * N))
    assert noted(read(both), "For its fit's, give model.stock=run")
    assert_is_the_stock(read(both))
    np.testing.assert_allclose(read(both, stock="run").numbers, 1.1 * N)
    with pytest.raises(InputError, match=r"one of: a, b\.$"):
        read(made_up.rdata(a=flstock(), b=flstock(), empty=inputs))


def test_an_flom_gives_its_stock_and_reference_points(read):
    stock = read(rds(r(None, stock=flstock(), refpts=r(np.array([0.3, 4000]), names=["Fmsy", "Blim"]))))
    assert_is_the_stock(stock)
    assert stock.official == {"f_msy": 0.3, "blim": 4000}


def test_an_ascii_file_has_its_escapes_and_missing_values(tmp_path):
    lines = (
        "A 2 262658 131840 531 2 14 3 1.5 NA 0x1.8p+1 13 1 NA 1026 1 262153 5 names 16 2 262153 3 a\\040b 262153 0  254"
    )
    (path := tmp_path / "saved").write_text(lines.replace(" ", "\r\n") + "\r\n", newline="")
    found = read_r_binary(path).elements
    assert list(found) == ["a b", ""]
    np.testing.assert_array_equal([*found["a b"].array, *found[""].array], [1.5, np.nan, 3, np.nan])


def test_zstd_is_read(read):
    assert_is_the_stock(read(pyarrow.compress(rds(flstock()), "zstd", asbytes=True)))


@pytest.mark.parametrize("version", [1, 2])
def test_a_wham_fit_with_its_uncertainty(read, version):
    """Version 2 puts stocks, regions and fleets before the years. Both have two years of a projection here."""

    def table(values, axes):
        return np.c_[values, values[:, :2]].T.reshape((1,) * axes * (version - 1) + (10, 5))

    deviations = np.random.default_rng(0).normal(0, 0.2, N.shape)
    data = {"n_ages": 5, "waa": np.stack([made_up.WEIGHT.T, made_up.CATCH_WEIGHT.T]), "waa_pointer_ssb": 1}
    data |= {"waa_pointer_fleets": 2, "fracyr_SSB": np.zeros(8), "Fbar_ages": np.arange(2, 5)}
    report = {
        "NAA": table(N, 2),
        "MAA": table(M, 2),
        "NAA_devs": table(deviations, 2),
        "pred_catch": made_up.CATCH[:, None],
    }
    report["FAA"] = table(F, 1) if version == 2 else table(F, 0)[:, None]
    sds = {"value": r(np.zeros(12), names=["q"] * 2 + ["log_SSB"] * 10), "sd": np.arange(12) / 100}
    parts = {"input": {"data": data | {"mature": table(made_up.MATURITY, 1)}}, "years": made_up.YEARS}
    stock = read(rds(parts | {"rep": report, "sdrep": sds}))
    np.testing.assert_allclose([stock.catch, stock.fbar], [made_up.CATCH, made_up.FBAR])
    assert stock.ssb_sd == 0.09
    np.testing.assert_allclose(stock.survival_sd, deviations[:, version - 1 :][:, :7].std(axis=1))
