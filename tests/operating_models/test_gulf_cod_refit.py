import numpy as np
import pytest

from operating_models.gulf_cod_refit import EGGS, LARVAE, UNLISTED_POINTS, YEAR_CLASSES, refit


def equation(number, anchored=False):
    table = refit(anchored).query("equation == @number").set_index("term")
    return table.drop("R²"), table.loc["R²"]


def test_the_egg_equation_comes_back():
    terms, r_squared = equation(1)
    assert r_squared.refitted == pytest.approx(r_squared.printed, abs=0.002)
    assert np.allclose(terms.refitted, terms.printed, rtol=0.09)
    assert np.allclose(terms.se.iloc[:4], [0.6966, 0.2888, 0.4344, 0.0385], rtol=0.05)  # as printed


@pytest.mark.parametrize("number", [3, 4])
def test_the_listed_rows_alone_fit_far_worse_than_printed(number):
    terms, r_squared = equation(number)
    assert r_squared.refitted < r_squared.printed - 0.15
    assert (terms.refitted.abs() < 2 * terms.se).all()


@pytest.mark.parametrize(
    ("number", "rows", "terms", "t_ratio", "partial_correlation"),
    [
        (1, len(EGGS), 5, 3.8786 / 0.6966, 0.9411),
        (3, len(LARVAE), 3, 3.1527 / 1.7741, 0.4420),
        (3, len(LARVAE), 3, 0.9709 / 1.0024, 0.2594),
        (4, len(YEAR_CLASSES), 4, 6.1121 / 1.0710, 0.8959),
        (4, len(YEAR_CLASSES), 4, 1.1675 / 0.2497, 0.8555),
    ],
)
def test_the_printed_statistics_count_the_unlisted_points(number, rows, terms, t_ratio, partial_correlation):
    freedom = t_ratio**2 * (1 / partial_correlation**2 - 1)
    assert freedom + terms == pytest.approx(rows + UNLISTED_POINTS.get(number, 0), abs=0.05)


@pytest.mark.parametrize("number", [3, 4])
def test_the_unlisted_points_explain_the_printed_fit(number):
    terms, r_squared = equation(number, anchored=True)
    assert r_squared.refitted == pytest.approx(r_squared.printed, abs=0.03)
    assert ((terms.refitted - terms.printed).abs() < terms.se).all()


def test_the_tables_are_the_appendices(shared):
    paper = (shared / "papers/lett-doubleday-1975-gulf-cod.txt").read_text(encoding="utf-8")
    lines = [line.split("\t") for line in paper.split("\nAPPENDIX IV(A)")[1].splitlines()]
    listed = {tuple(map(float, line[1:])) for line in lines if len(line) == 4 and line[1][-1].isdigit()}
    assert listed == {*EGGS.values(), *YEAR_CLASSES.values(), *(row[1:] for row in LARVAE)}
