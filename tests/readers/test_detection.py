import csv
import gzip
import io
from functools import cache

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.base.errors import InputError
from mse.readers import files
from mse.readers.assembling.cross_check import history
from mse.readers.detection import read_assessment
from mse.readers.formats.stock_recruit import read_stock_recruit
from mse.readers.r import binary
from tests.readers import made_up


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in made_up.long_rows():
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


WHOLE_FILES = {
    "table.csv": made_up.text(made_up.long_rows()).encode(),
    "table.xlsx": workbook(),
    "flstock.rds": made_up.rds(made_up.flstock()),
    "packed.rds": gzip.compress(made_up.rds(made_up.flstock()), mtime=0),
    "sam.RData": made_up.rdata(fit=made_up.sam()),
    "asap.rdat": made_up.asap().encode(),
    "Report.sso": made_up.ss3()[0].encode(),
}
IN_FOLDERS = {
    "output/natage.csv": made_up.write_taf,
    "output/summary.csv": made_up.write_taf,
    "data/wstock.csv": made_up.write_taf,
    "n.txt": made_up.write_lowestoft,
    "caton.txt": made_up.write_lowestoft,
    "index.txt": made_up.write_lowestoft,
}
ODD = [
    b"",
    b"\n",
    b",",
    b" ",
    b'"',
    b"-",
    b"0",
    b"NA",
    b"9e307",
    b"99999",
    b"(",
    b"\0\0\0\0",
    b"\x7f\xff\xff\xff",
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999),
        st.sampled_from([0, 1, 1, 4, 40, 10**6]),
        st.sampled_from(ODD) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    """Each edit replaces some bytes, or all that follow, with others."""
    for place, length, new in edits:
        start = place * len(content) // 10_000
        content = content[:start] + new + content[start + length :]
    return content


def assert_short(error):
    assert len(str(error).splitlines()) <= 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*WHOLE_FILES, *IN_FOLDERS])
def test_a_damaged_file_gives_a_sound_assessment_or_our_own_error(tmp_path, name):
    path = IN_FOLDERS[name](tmp_path) if name in IN_FOLDERS else tmp_path / name
    content = WHOLE_FILES.get(name) or (tmp_path / name).read_bytes()

    @settings(max_examples=100)
    @given(EDITS)
    def check(edits):
        (tmp_path / name).write_bytes(damaged(content, edits))
        try:
            stock = read_assessment(path)
        except InputError as error:
            return assert_short(error)
        for table in vars(stock).values():
            if np.ndim(table) == 2:
                assert table.shape == (len(stock.ages), len(stock.years))
                assert (np.isfinite(table) & (table >= 0)).all()
        assert stock.maturity.max() < 1.001
        return None

    check()


def test_a_damaged_stock_recruit_file_gives_sound_pairs_or_our_own_error(tmp_path):
    rows = made_up.text(zip(made_up.YEARS, made_up.SSB, made_up.N[0], [1] * 8, "." * 8, strict=True), " ")

    @given(st.sampled_from(["", "year ssb rec recage f\n"]), EDITS)
    def check(header, edits):
        (tmp_path / "series").write_bytes(damaged((header + rows).encode(), edits))
        try:
            frame = read_stock_recruit(tmp_path / "series")
        except InputError as error:
            return assert_short(error)
        assert (np.isfinite(frame) & (frame >= 0)).all(axis=None)
        return None

    check()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_past_the_size_limit_is_refused(tmp_path, pack):
    (tmp_path / "large.csv").write_bytes(pack(b"1" * (files.MAX_TABLE_BYTES + 1)))
    with pytest.raises(InputError, match="larger than the limit of 16 MB"):
        read_assessment(tmp_path / "large.csv")


@pytest.mark.parametrize(("name", "cause"), [("absent", "no such file"), ("", "no assessment in this folder")])
def test_nothing_to_read(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_assessment(tmp_path / name)


def test_real_assessments_give_the_figures_that_they_state(shared):
    rows = list(csv.DictReader((shared / "data/expected.csv").read_text().splitlines()))
    explained = set()
    for row in rows:
        path, _, stock = row["path"].removesuffix(")").partition(" (stock ")
        assessment = read_assessment(shared / "data" / path, stock=stock or None)
        ours = history(assessment).set_index("year").loc[int(row["year"])]
        for name, column, word in (
            ("ssb", "ssb_t", "SSB"),
            ("recruits", "recruits_thousands", "Rec"),
            ("f", "fbar", "Fbar"),
        ):
            if row[column] and ours[name] != pytest.approx(float(row[column]), rel=0.001):
                assert made_up.noted(assessment, f"{word} from the tables differs"), row
                explained.add(path)
    assert explained == {"taf/cod-north-sea"}  # its stated series run a year past its tables


def test_files_with_a_lesson_give_the_ssb_that_they_state(shared):
    others = {}
    for row in csv.DictReader((shared / "data/expected_lessons.csv").read_text().splitlines()):
        keys = (
            dict.fromkeys(("f_before_spawning", "m_before_spawning"), 0.4167) if "spawning" in row["stated_by"] else {}
        )
        stock = read_assessment(shared / "data" / row["path"], **keys)
        if dict(zip(stock.years, stock.ssb, strict=True)).get(int(row["year"])) != pytest.approx(
            float(row["ssb_t"]), rel=0.005
        ):
            others[row["path"].split("/")[1]] = stock
    assert others.keys() == {"hake-chile", "simple-3.24", "growth-varying"}
    assert made_up.noted(others["hake-chile"], "not a weight")  # it counts mature fish
    assert others["simple-3.24"].years[-1] < others["growth-varying"].years[-1] < 2010  # which is a forecast


@pytest.mark.validation
def test_every_ices_stock_is_read(shared, monkeypatch):
    monkeypatch.setattr(binary, "read_r_binary", cache(binary.read_r_binary))
    path = shared / "data/flstock/ices-2021/stocks.rds"
    names = list(binary.read_r_binary(path).elements)
    assert len(names) == 40
    for name in names:
        stock = read_assessment(path, stock=name, f_before_spawning=0 if name == "had.27.6b" else None)
        assert 1e3 < stock.ssb.max() < 3e7
