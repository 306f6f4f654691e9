from types import SimpleNamespace

import numpy as np
import pytest

from mse.engine.trajectories import Trajectories
from mse.evaluation import statistics

POINTS = SimpleNamespace(blim=50, collapse_ssb=20, recovery_ssb=90, b_msy=80, f_msy=0.3, b0=200, base_msy=10)
CATCH = np.array([[10, 0, 0], [20, 0, 4], [0, 0, 4], [10, 0, 6.0]])
SSB = np.array([[100, 10, 40], [60, 30, 85], [40, 45, 95], [100, 60, 70.0]])
F = np.array([[0.3, 0, 0], [0.5, 0, 0.1], [0, 0, 0.4], [0.2, 0, 0.1]])
RUN = Trajectories(4, 3, POINTS, {"catch": CATCH, "landings": CATCH / 2, "ssb": SSB, "f": F, "release_cost": 1 + 0 * F})


@pytest.mark.parametrize(
    ("name", "by_hand"),
    {
        "mean_catch": [10, 0, 3.5],
        "mean_landings": [5, 0, 1.75],
        "net_catch": [4, -1, 0.75],
        "relative_catch": [0.5, 0, 0.175],
        "mean_ssb": [75, 36.25, 72.5],
        "relative_ssb": [0.375, 0.18125, 0.3625],
        "mean_f": [0.25, 0, 0.15],
        "catch_sd": [(200 / 3) ** 0.5, 0, (19 / 3) ** 0.5],
        "catch_cv": [(200 / 3) ** 0.5 / 10, 0, (19 / 3) ** 0.5 / 3.5],
        "catch_aav": [40 / 30, 0, 6 / 14],
        "catch_iav": [1, 0, 0.5],
        "p_collapse": [0, 1, 0],
        "risk1": [0.25, 0.75, 0.25],
        "risk2": [1, 1, 1],
        "p_kobe_green": [0.5, 0, 0.25],
        "p_closed": [0.25, 1, 0.25],
        "p_recovered": [1, 0, 1],
        "recovery_years": [0, 4, 2],
    }.items(),
)
def test_statistics_worked_by_hand(name, by_hand):
    values = statistics.STATISTICS[name](RUN)
    np.testing.assert_allclose(values.mean(axis=0) if values.ndim == 2 else values, by_hand)


def test_the_median_change_of_an_even_count_of_years_is_numpys():
    catch = np.random.default_rng(0).random((9, 5)) + 0.1
    expected = np.median(np.abs(catch[1:] / catch[:-1] - 1), axis=0)
    np.testing.assert_allclose(statistics.catch_iav(Trajectories(9, 5, POINTS, {"catch": catch})), expected)


def test_a_window_of_one_year_has_no_variation():
    for statistic in (statistics.catch_sd, statistics.catch_aav, statistics.catch_iav):
        assert not statistic(RUN.window(2, 2)).any()
