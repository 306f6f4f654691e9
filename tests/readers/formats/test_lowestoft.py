import numpy as np
import pytest

from mse.base.errors import InputError
from mse.readers.detection import read_assessment
from tests.readers import made_up
from tests.readers.made_up import WEIGHT, YEARS, F, N, assert_is_the_stock, lowestoft, write_lowestoft


@pytest.mark.parametrize("start", ["", "index.txt", "n.txt"])
def test_a_suite_is_read_from_its_folder_or_any_file(tmp_path, start):
    assert_is_the_stock(read_assessment(write_lowestoft(tmp_path) / start))


@pytest.mark.parametrize(
    "content",
    [
        lowestoft(3, 2, WEIGHT.T),
        lowestoft(4, 2, WEIGHT.T[:1]),
        lowestoft(4, 1, WEIGHT.T.reshape(-1, 4)),
        lowestoft(4, 1, WEIGHT),
        lowestoft(4, 1, np.c_[YEARS, WEIGHT.T]),
        lowestoft(4, 1, WEIGHT.T).replace(" ", ","),
        lowestoft(4, 1, WEIGHT.T).replace(" ", "\t").replace(".", ","),
        lowestoft(4, 1, WEIGHT.T) + "\nRevised in May\n",
    ],
    ids=["wrong codes", "one row", "wrapped", "on its side", "dated", "commas", "decimal commas", "remark"],
)
def test_layouts(tmp_path, content):
    (write_lowestoft(tmp_path) / "west.txt").write_text(content)
    assert_is_the_stock(read_assessment(tmp_path))


@pytest.mark.parametrize("codes", [(11, 12), (12, 13), (27, 28)])
def test_without_an_index_names_and_codes_decide(tmp_path, codes):
    write_lowestoft(tmp_path)
    for name in ("index.txt", "f.txt", "n.txt"):
        (tmp_path / name).unlink()
    (tmp_path / "west.txt").rename(tmp_path / "COD4SW.DAT")
    (tmp_path / "first.out").write_text(lowestoft(codes[0], 1, F.T))
    (tmp_path / "second.out").write_text(lowestoft(codes[1], 1, N.T))
    (tmp_path / "lf.dat").write_text(lowestoft(2, 1, (made_up.CAUGHT * made_up.LANDED).T))
    assessment = read_assessment(tmp_path)
    assert_is_the_stock(assessment)
    np.testing.assert_allclose(assessment.landed_fraction, made_up.LANDED)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lowestoft(4, 1, WEIGHT.T[:-1]), r"west\.txt, line 12: 35 values do not fill 8 years by 5 ages"),
        (lowestoft(4, 1, WEIGHT.T[:1]), "5 values do not fill"),
        (lowestoft(4, 1, -WEIGHT.T), r"west\.txt, line 6: stock_weight is negative"),
        ("Weights\n1 4\n", "five lines"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, content, cause):
    (write_lowestoft(tmp_path) / "west.txt").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_assessment(tmp_path)


def test_inputs_alone_are_refused(tmp_path):
    (write_lowestoft(tmp_path) / "n.txt").unlink()
    with pytest.raises(InputError, match=r"lacks numbers.*inputs only"):
        read_assessment(tmp_path)


@pytest.mark.parametrize("as_csv", [False, True])
def test_numbers_and_f_are_found_beside_an_index_that_does_not_list_them(tmp_path, as_csv):
    """They have names and type codes that say nothing, or are no Lowestoft files at all."""
    write_lowestoft(tmp_path)
    for old, new, table in (("n.txt", "out1.txt", made_up.N), ("f.txt", "out2.txt", made_up.F)):
        (tmp_path / old).unlink()
        if as_csv:
            (tmp_path / f"{old[0]}atage.csv").write_text(made_up.text(made_up.wide_rows(table)))
        else:
            (tmp_path / new).write_text(lowestoft(2, 1, table.T))
    assert_is_the_stock(read_assessment(tmp_path))


INDEXED = ["caton", "canum", "weca", "west", "natmor", "matprop", "fprop", "mprop"]


def with_index(folder, lines, opaque):
    """With `opaque`, no file's name says what it holds."""
    write_lowestoft(folder)
    names = {name: f"t{name[::-1].encode().hex()}.txt" if opaque else f"{name}.txt" for name in INDEXED}
    for name, new in names.items():
        (folder / f"{name}.txt").rename(folder / new)
    (folder / "extra.txt").write_text(lowestoft(3, 1, 9 * WEIGHT.T))
    (folder / "index.txt").write_text("Made up\n1\n" + "".join(f"{names.get(line, line)}\n" for line in lines))
    return folder


@pytest.mark.parametrize("opaque", [False, True])
@pytest.mark.parametrize("place", range(8))
@pytest.mark.parametrize("change", ["missing", "blank", "stars added", "file added"])
def test_a_missing_or_extra_line_of_the_index_shifts_no_table(tmp_path, place, change, opaque):
    new = {"missing": [], "blank": [" "], "stars added": ["****"], "file added": ["extra.txt"]}[change]
    lines = INDEXED[:place] + new + INDEXED[place + (change in ("missing", "blank")) :] + ["****"]
    folder = with_index(tmp_path, lines, opaque)
    if change != "file added" or (opaque and place in (2, 3)):  # nothing tells two tables of code 3 apart there
        (folder / "extra.txt").write_text("Notes")
    assert_is_the_stock(read_assessment(folder))


def test_an_index_out_of_order_shifts_no_table(tmp_path):
    assert_is_the_stock(read_assessment(with_index(tmp_path, sorted(INDEXED), opaque=False)))


def test_an_index_may_list_one_table_of_weights_twice(tmp_path):
    lines = [name.replace("west", "weca") for name in INDEXED]
    assessment = read_assessment(with_index(tmp_path, lines, opaque=False))
    np.testing.assert_allclose(assessment.stock_weight, made_up.CATCH_WEIGHT)
    assert made_up.noted(assessment, "not used: extra.txt, west.txt")


def test_a_word_that_all_names_share_is_the_stocks(tmp_path):
    (write_lowestoft(tmp_path) / "index.txt").unlink()
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / f"mat_{path.name}")
    (tmp_path / "mat_west_old.txt").write_text(lowestoft(4, 1, 9 * WEIGHT.T))
    assessment = read_assessment(tmp_path)
    assert_is_the_stock(assessment)
    assert made_up.noted(assessment, "not used: mat_west_old.txt")


@pytest.mark.parametrize("second", ["", "1", "made in 2009", "1 4 0"])
def test_a_table_may_have_any_second_line(tmp_path, second):
    (write_lowestoft(tmp_path) / "west.txt").write_text(lowestoft(4, 1, WEIGHT.T).replace("1 4\n", f"{second}\n", 1))
    assert_is_the_stock(read_assessment(tmp_path))


@pytest.mark.parametrize(
    ("values", "said"),
    [(np.r_[WEIGHT.T, WEIGHT.T[:1]], "9 rows, and its header says years"), (np.c_[WEIGHT.T, WEIGHT[0]], "6 columns")],
)
def test_what_a_table_has_beyond_its_header_is_named(tmp_path, values, said):
    (write_lowestoft(tmp_path) / "west.txt").write_text(lowestoft(4, 1, values))
    (note,) = (note for note in read_assessment(tmp_path).notes if note.code == "table_exceeds_header")
    assert said in note
