import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mse import InputError, read_assessment
from mse.readers.names import unit_in
from tests.readers import made_up
from tests.readers.made_up import CATCH, CATCH_WEIGHT, SSB, WEIGHT, N, assert_is_the_stock, noted, text, write_taf

NUMBERS = {
    "1": 1e-3,
    "ones": 1e-3,
    "100": 0.1,
    "1000": 1,
    "'000": 1,
    "10^3": 1,
    "10^4": 10,
    "1e+05": 100,
    "millions": 1e3,
}
WEIGHTS = {"kg": 1, "g": 1e-3, "grams": 1e-3, "t": 1e3, "lb": 0.45359237}
TOTALS = {"t": 1, "tonnes": 1, "kg": 1e-3, "kt": 1e3, "1000 t": 1e3, "10^4 t": 1e4, "thousand tonnes": 1e3}


def one_of(units):
    return st.sampled_from(list(units.items()))


def write_flstock(path, units, **slots):
    path.write_bytes(made_up.rds(made_up.flstock(units, **slots)))
    return path


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(one_of(NUMBERS), one_of(NUMBERS), one_of(WEIGHTS), one_of(WEIGHTS), one_of(TOTALS), st.booleans())
def test_any_labelled_units_give_the_same_stock(tmp_path, numbers, caught, weight, catch_weight, total, is_labelled):
    """Without a label of their own, numbers follow from the catch's."""
    columns = {"stock.n": (N, numbers), "catch.n": (made_up.CAUGHT, caught), "stock.wt": (WEIGHT, weight)}
    columns |= {"catch.wt": (CATCH_WEIGHT, catch_weight), "catch": (CATCH * np.ones((5, 1)), total)}
    labels = {name: label for name, (_, (label, _)) in columns.items() if is_labelled or name != "stock.n"}
    tables = {name: table / size for name, (table, (_, size)) in columns.items()}
    titles = [f"{name} ({labels[name]})" if name in labels else name for name in tables]
    header, *rows = ([*row[:2], *row[3:6], *row[-2:]] for row in made_up.long_rows())
    cells = np.array(list(tables.values())).T.reshape(len(rows), -1).tolist()
    (tmp_path / "stock.csv").write_text(text([header + titles, *map(list.__add__, rows, cells)]))
    landings = dict.fromkeys(("landings.n", "discards.n", "landings.wt"), np.nan * N)
    slots = tables | landings | {"catch": tables["catch"][:1]}
    for path in (tmp_path / "stock.csv", write_flstock(tmp_path / "stock.rds", {"stock.n": "NA"} | labels, **slots)):
        assert_is_the_stock(stock := read_assessment(path))
        np.testing.assert_allclose(stock.stated["catch"], CATCH)
        np.testing.assert_allclose(stock.observations.catch.values, made_up.CAUGHT)
        assert not noted(stock, "differs")


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        *[
            ("Numbers*10**-3", "thousands"),
            ("N (x1000)", "thousands"),
            ("n_thousands", "thousands"),
            ("1000 * kg", "t"),
        ],
        *[("Catch in '000 t", "kt"), ("Herring 1957 2011", "None"), ("age 1", "None"), ("Fbar (2-4)", "None")],
        *[("Cod in VIa, 2000", "None"), ("next", "None"), ("NA", "None"), ("stock.wt", "None")],
    ],
)
def test_labels(label, unit):
    assert str(unit_in(label)) == unit


@pytest.mark.parametrize(("numbers", "weights"), [(1, 1000), (1000, 1), (0.001, 1000), (0.001, 1)])
def test_unlabelled_totals_are_taken_as_tonnes_and_that_is_said(tmp_path, numbers, weights):
    write_taf(tmp_path, natage=N * numbers, wstock=WEIGHT * weights, wcatch=CATCH_WEIGHT * weights)
    assert_is_the_stock(assessment := read_assessment(tmp_path))
    assert noted(assessment, "has no unit for numbers and weights")
    assert not noted(assessment, "agree")


def test_a_folder_in_millions_and_kilotonnes_is_told_its_key(tmp_path):
    write_taf(tmp_path, natage=N / 1000)
    (tmp_path / "output/summary.csv").write_text(text([("Year", "SSB"), *zip(made_up.YEARS, SSB / 1000, strict=True)]))
    assert noted(
        read_assessment(tmp_path), "implausibly small for an assessed stock. Should it be model.number_unit=millions?"
    )
    assert_is_the_stock(mended := read_assessment(tmp_path, number_unit="millions"))
    assert not noted(mended, "implausibly")


def test_labels_that_disagree_are_a_check_and_the_total_is_left_as_it_is(tmp_path):
    stock = read_assessment(write_flstock(tmp_path / "stock.rds", {"catch": "1000 t"}))
    assert noted(stock, "Check: the file's units disagree")
    np.testing.assert_allclose(stock.stated["catch"], 1000 * CATCH)


def test_a_weight_that_may_be_in_grams_is_asked_about(tmp_path):
    (write_taf(tmp_path, wstock=WEIGHT * 100, wcatch=WEIGHT * 100) / "output/summary.csv").unlink()
    with pytest.raises(InputError, match=r"model\.weight_unit"):
        read_assessment(tmp_path)
    np.testing.assert_allclose(read_assessment(tmp_path, weight_unit="g", number_unit="millions").ssb, SSB * 100)


@pytest.mark.parametrize(
    ("label", "size"),
    [("tens of thousands", 1e4), ("10 thousands", 1e4), ("hundred thousand", 1e5), ("10⁴", 1e4), ("mill.", 1e6)],
)
def test_a_label_is_read_whole(label, size):
    assert unit_in(f"n ({label})") == (size, False)
