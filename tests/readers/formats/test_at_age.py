import gzip
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from mse.base.errors import InputError
from mse.readers.assembling.cross_check import history
from mse.readers.detection import read_assessment
from tests.readers import made_up
from tests.readers.made_up import assert_is_the_stock, long_rows, noted, text, wide_rows, write_taf

PLAIN = text(long_rows())
GROUPED = [[f"{x:,}" if isinstance(x, float) else x for x in row] for row in long_rows()]
SAVED_AS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 with no mark": PLAIN.encode("utf-16-be"),
    "code page and title": ("Morue, côte ouest\n\n" + PLAIN).encode("cp1252"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ",").encode(),
    "tabs and CRLF": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode(),
    "capitals and spaces": PLAIN.upper().replace(",", " , ").encode(),
    "empty rows and a footer": (PLAIN.replace("\n", "\n,,,\n") + "Source: made up\n").encode(),
    "on its side": text(zip(*long_rows(), strict=True)).encode(),
    "rows in any order": text([long_rows()[0], *long_rows()[:0:-1]]).encode(),
    "commas between thousands": text(GROUPED, "\t").encode(),
    "points between thousands": text(GROUPED, ";").translate(str.maketrans(",.", ".,")).encode(),
    "gzip": gzip.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, way):
    path = tmp_path / "morue d'été.csv"
    path.write_bytes(SAVED_AS[way])
    assert_is_the_stock(read_assessment(path))


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        (2, "-5", "numbers is negative"),
        (5, "1.2", "maturity is above 1"),
        (3, "NA", "fishing_mortality is missing at age 2 in 2002"),
        (4, "0.2x", "'0.2x' is not a number"),
        (4, "1e999", "is not a number"),
        (4, "0,2", "12 cells under a header of 11"),
        (4, '"0,2"', "points and commas are mixed"),
        (1, "1", "age 1 in 2002 is given twice"),
        (1, "2.5", "is not an age"),
    ],
)
def test_a_bad_cell_is_refused_with_its_line(tmp_path, column, value, cause):
    rows = long_rows()
    rows[7][column] = value
    (tmp_path / "stock.csv").write_text(text(rows))
    with pytest.raises(InputError, match=rf"stock\.csv, line 8: .*{cause}"):
        read_assessment(tmp_path / "stock.csv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (re.sub(r"2003,.*\n", "", PLAIN), "line 12: year 2003 is missing"),
        (PLAIN[:-20], "line 41: there are"),
        (text(long_rows()[:-2]), "missing at age 4 in 2008"),
        ("", "empty"),
        ("a,b\n1,2\n", "no assessment was found"),
    ],
)
def test_an_incomplete_table_is_refused(tmp_path, content, cause):
    (tmp_path / "stock.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_assessment(tmp_path / "stock.csv")


@pytest.mark.parametrize("sheets", [{"Stock": long_rows()}, {k: wide_rows(x) for k, x in made_up.TAF.items()}])
def test_a_workbook_holds_one_table_or_a_sheet_a_quantity(tmp_path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in [["A title"], [], *rows]:
            page.append(row)
    book.save(tmp_path / "stock.xlsx")
    assert_is_the_stock(read_assessment(tmp_path / "stock.xlsx"))


def test_quantities_may_be_stacked(tmp_path):
    rows = [[name, *row] for name, table in made_up.TAF.items() for row in wide_rows(table)[1:]]
    (tmp_path / "stock.csv").write_text(text([["variable", *wide_rows(made_up.N)[0]], *rows]))
    assert_is_the_stock(read_assessment(tmp_path / "stock.csv"))


def test_one_of_several_stocks_is_chosen_by_name(tmp_path):
    header, *rows = long_rows()
    others = [["ling", *row[:2], 7, *row[3:]] for row in rows]
    (tmp_path / "two.csv").write_text(text([["stock", *header], *others, *(["cod", *row] for row in rows)]))
    assert_is_the_stock(read_assessment(tmp_path / "two.csv", stock="cod"))
    with pytest.raises(InputError, match=r"model\.stock, one of: ling, cod"):
        read_assessment(tmp_path / "two.csv")


@pytest.mark.parametrize("start", ["", "output", "output/natage.csv"])
def test_a_taf_folder_is_read_from_anywhere_in_it(tmp_path, start):
    assessment = read_assessment(write_taf(tmp_path) / start)
    assert_is_the_stock(assessment)
    assert len(assessment.files) == 10
    assert [note[:27] for note in assessment.notes if note.startswith("Check")] == ["Check: the file has no unit"]


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda rows: [["Year", "a1", "X2", "Age 3", " 4", "+gp"], *rows[1:]],
        lambda rows: list(zip(*rows, strict=True)),
        lambda rows: [rows[0][1:], *rows[1:]],
        lambda rows: [["", *rows[0]], *([index, *row] for index, row in enumerate(rows[1:], 1))],
        lambda rows: [
            [*rows[0], "Total"],
            *([*row, sum(row[1:])] for row in rows[1:]),
            ["Mean", 1, 2, 3, 4, 5, 6],
        ],
    ],
    ids=["age names", "on its side", "R's write.table", "R's write.csv", "totals"],
)
def test_layouts_of_a_taf_table(tmp_path, rewrite):
    (write_taf(tmp_path) / "output/natage.csv").write_text(text(rewrite(wide_rows(made_up.N))))
    assert_is_the_stock(read_assessment(tmp_path))


def test_the_example_is_consistent_with_itself():
    stock = read_assessment(Path(__file__).parents[3] / "examples/at_age.csv")
    left = stock.numbers * np.exp(-stock.fishing_mortality - stock.natural_mortality)
    following = np.c_[stock.numbers[:, 1:], stock.next_numbers]
    np.testing.assert_allclose(following[1:], np.r_[left[:-2], [left[-2:].sum(axis=0)]], atol=0.051)
    table = history(stock)
    np.testing.assert_allclose(table.ssb, table.stated_ssb, atol=0.5)
    assert stock.fbar_ages == (3, 6)
    assert (stock.landings < stock.catch).all()
    assert not noted(stock, "Check")


@pytest.mark.parametrize(
    "header", [["Year", "one", 2, 3, 4, "5+"], ["Year", "", 2, 3, 4, 5], ["Year", 1, 2, 3, 4, "old"]]
)
def test_a_column_that_may_be_an_age_is_not_passed_over(tmp_path, header):
    (write_taf(tmp_path) / "output/natage.csv").write_text(text([header, *wide_rows(made_up.N)[1:]]))
    with pytest.raises(InputError, match=r"line 1: column .* is not an age"):
        read_assessment(tmp_path)
