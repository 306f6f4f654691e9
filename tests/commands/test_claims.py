import numpy as np
import pytest

from mse.commands.claims import as_printed, figure_data, judge
from operating_models.papers.paper import Series

RUNS = np.arange(101.0)  # mean 50, with a 5–95 % band from 5 to 95


class Paper:
    def value(self, number):
        return number

    def product(self, first, second):
        return first * second

    def runs(self):
        return RUNS

    def mostly_steady(self):
        return [10.0] * 90 + [0.0] * 10

    def happens(self, percent):
        return np.arange(100) < percent

    def lines(self):
        yield Series("rising", [1, 2], [3, 4])
        yield Series("level", [1], [5], "below", "points", error=[0.5])


def judged(measure, published, **keys):
    return judge(Paper(), [{"claim": "a", "source": "Table 1", "measure": measure, "published": published} | keys])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.930", (0.93, 0.0005)),
        ("450", (450, 0.5)),
        ("4.5e2", (450, 5)),
        ("-0.62", (-0.62, 0.005)),
        ("50 to 60", (55, 5)),
        ("yes", (1, 0)),
    ],
)
def test_precision_follows_the_printed_digits(text, expected):
    assert as_printed(text) == pytest.approx(expected)


def test_without_noise_a_figure_holds_only_if_ours_rounds_to_it():
    claims = judged("value", {"7.26": "7.3", "7.24": "7.3", "7.36": "7.3"}, cause="Other weights.")
    assert list(claims.verdict) == ["holds", "differs", "differs"]
    assert list(claims.cause.fillna("")) == ["", "Other weights.", "Other weights."]


@pytest.mark.parametrize(
    ("published", "verdict"), [("4", "differs"), ("5", "holds"), ("95", "holds"), ("96", "differs")]
)
def test_a_figure_from_one_run_must_lie_in_the_band_of_ours(published, verdict):
    (claim,) = judged("runs", published).itertuples()
    assert (claim.ours, claim.tolerance, claim.verdict) == (50, pytest.approx(45.5), verdict)


def test_a_long_lower_tail_does_not_excuse_a_high_figure():
    assert judged("mostly_steady", "12").verdict.item() == "differs"
    assert judged("mostly_steady", "6").verdict.item() == "holds"


def test_an_event_must_happen_in_more_than_one_run_of_twenty():
    claims = judged("happens", dict.fromkeys(("0", "3", "48", "100"), "yes"))
    assert list(claims.ours) == [0, 0.03, 0.48, 1]
    assert list(claims.verdict) == ["differs", "differs", "holds", "holds"]


def test_a_figure_behind_an_input_is_never_evidence():
    claims = judged("value", {"3": "3", "9": "3"}, inferred="the weights")
    assert set(claims.verdict) == {"inferred"}
    assert set(claims.cause) == {"Used to infer the weights."}


def test_a_missing_value_differs():
    assert judged("value", {".nan": "3"}).verdict.item() == "differs"


def test_a_cell_names_its_arguments():
    claims = judged("product", {"0.5/4": "2"}, claim="Catch at F {0} and mesh {1}")
    assert (claims.claim.item(), claims.ours.item()) == ("Catch at F 0.5 and mesh 4", 2)


def test_a_figure_is_stored_as_its_points():
    data = figure_data(Paper(), {"fig1": {"draw": "lines"}})
    assert data[["figure", "series", "panel", "x", "y"]].to_numpy().tolist() == [
        ["fig1", "rising", "", 1, 3],
        ["fig1", "rising", "", 2, 4],
        ["fig1", "level", "below", 1, 5],
    ]
    assert list(data.error.fillna(0)) == [0, 0, 0.5]


def test_a_figure_that_differs_says_whether_it_is_within_reach():
    def reach(*claim, **keys):
        return judged(*claim, **keys).reach.item()

    assert reach("runs", "50") == ""
    assert reach("runs", "99") == "yes: in some single runs"
    assert reach("runs", "102") == "no: in none of 101 runs"
    assert reach("value", {"1": "2"}) == "no"
    assert reach("value", {"1": "2"}, unprinted="its weights") == "open: the paper omits its weights"
    assert reach("mostly_steady", "70", one_run="runs") == "yes: in some single runs"


def test_another_reading_stands_beside_the_verdict():
    class Doubled(Paper):
        def value(self, number):
            return 2 * number

    entry = {"claim": "a", "source": "b", "measure": "value", "published": {"1": "2"}}
    (claim,) = judge(Paper(), [entry], doubled=Doubled()).itertuples()
    assert (claim.verdict, claim.other_verdict, claim.other_reading) == ("differs", "holds", 2)
    assert claim.reach == "yes: under the doubled reading"
