import pytest

from mse.base.errors import InputError
from mse.readers.formats.stock_recruit import read_stock_recruit

ROWS = "1990,10000,5\n1991,20000,6\n1992,NA,7\n1993,40000,8\n"
AS_THEY_STAND = [[1990, 10000, 5], [1991, 20000, 6], [1993, 40000, 8]]
LAGGED = [[1990, 10000, 7], [1991, 20000, 8]]


@pytest.mark.parametrize(
    ("content", "keys", "pairs", "note"),
    [
        ("year,ssb,recruits\n" + ROWS, {}, AS_THEY_STAND, "Check: each row's recruits"),
        ("year,ssb,recruits\n" + ROWS, {"recruit_age": 2}, LAGGED, "2 years later"),
        ("Year,SSB,Rec,RecAge\n" + ROWS.replace("\n", ",2\n"), {}, LAGGED, "2 years later, as the file says"),
        ("ssb_year,recruit_year,ssb,recruits\n1990,1993,7,5\n", {}, [[1990, 7, 5]], "no lag"),
        ("Year;SSB (kt);R (millions)\n1990;1,5;2\n", {}, [[1990, 1500, 2000]], "kt, as the file says"),
        ("1990  12  5  .  .\n1991  .  6  1  .\n", {}, [[1990, 12000, 5]], "It is taken as kt"),
        ("1990  12  5  .  .\n", {"ssb_unit": "t"}, [[1990, 12, 5]], "as model.ssb_unit says"),
    ],
)
def test_spawners_are_paired_with_their_recruits(tmp_path, content, keys, pairs, note):
    (tmp_path / "series").write_text(content)
    frame = read_stock_recruit(tmp_path / "series", **keys)
    assert frame[["year", "ssb", "recruits"]].to_numpy().tolist() == pairs
    assert note in " ".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1990,-1,5\n", "line 2: .*negative"),
        ("1990,1,5\n1990,2,5\n", "line 3: .*twice"),
        ("1990,1,NA\n", "no year"),
    ],
)
def test_refusals(tmp_path, rows, cause):
    (tmp_path / "series.csv").write_text("year,ssb,recruits\n" + rows)
    with pytest.raises(InputError, match=cause):
        read_stock_recruit(tmp_path / "series.csv")


@pytest.mark.parametrize("content", ["year;ssb;rec\n1990;1.234;5\n", "year\tssb\trec\n1990\t1,234\t5\n"])
def test_a_mark_that_may_be_for_thousands_is_refused(tmp_path, content):
    (tmp_path / "series.csv").write_text(content)
    with pytest.raises(InputError, match=r"line 2: .*decimals or for thousands"):
        read_stock_recruit(tmp_path / "series.csv")
