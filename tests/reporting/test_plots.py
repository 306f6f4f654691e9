import inspect

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import mse
from mse import plots

NEEDS = {
    "sweep": ["trajectories", "risk", "trade_off", "against_f", "kobe", "rule_shape", "by_model"],
    "study": ["front", "parallel_coordinates", "importance", "hypervolume", "value_of_information", "price"],
    "refpoints": ["equilibrium"],
    "inspection": ["history"],
    "advice": ["catch_options"],
    "fit": ["stock_recruit"],
}
PLOTS = {plot: name for name, each in NEEDS.items() for plot in each}


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines if not line.get_label().startswith("_")}


def test_the_public_plots_are_these():
    assert list(PLOTS) == plots.__all__


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_draws_on_given_axes_and_leaves_the_users_settings(result, plot):
    figure, before = Figure(figsize=(3, 2)), dict.copy(matplotlib.rcParams)
    ax, other = figure.subplots(2)
    assert list(inspect.signature(getattr(plots, plot)).parameters)[:2] == ["result", "ax"]
    assert getattr(plots, plot)(result(PLOTS[plot]), ax) is figure
    assert ax.has_data() and ax.get_xlabel() and not other.has_data()
    assert tuple(figure.get_size_inches()) == (3, 2)
    assert dict.copy(matplotlib.rcParams) == before
    with pytest.raises(mse.InputError, match="check"):
        getattr(plots, plot)(result("check"))


def test_a_notebook_gets_an_image(result):
    assert plots.risk(result("sweep"))._repr_png_().startswith(b"\x89PNG")


def test_lines_are_the_tables_numbers(result):
    run = result("strategies")
    own = run.by_year.query("rule == 'constant_catch'").set_index("variable")
    assert list(lines(plots.trajectories(run, variable="catch"))["constant_catch"].get_ydata()) == list(own.q50.catch)
    assert list(lines(plots.risk(run))["constant_catch"].get_ydata()) == list(own["mean"].below_blim)
    point = lines(plots.kobe(run))["constant_catch"].get_xydata()[0]
    assert point == pytest.approx(
        [own.q50.ssb.iloc[-1] / run.points.b_msy[1], min(own.q50.f.iloc[-1] / run.points.f_msy[1], 4)]
    )


def test_a_sweep_is_drawn_in_the_order_of_f(result):
    catch = result("sweep").summary.query("statistic == 'mean_catch'").sort_values("rule.f")
    np.testing.assert_array_equal(
        lines(plots.against_f(result("sweep")))["constant_f"].get_xydata(), catch[["rule.f", "value"]]
    )


def test_the_front_has_the_recommended_rule_the_baselines_and_the_constraint(result):
    study = result("study")
    drawn = lines(plots.front(study, x="p_collapse"))
    assert list(drawn["recommended"].get_xydata()[0]) == list(study.pareto.loc[0, ["p_collapse", "mean_catch"]])
    assert [drawn[rule].get_ydata()[0] for rule in study.baselines.rule] == list(study.baselines.mean_catch)
    assert drawn["constraint"].get_xdata()[0] == 0.05


def test_a_rule_keeps_its_colour(result):
    run = result("strategies")
    figures = [plots.trajectories(run), plots.trade_off(run), plots.kobe(run, rules=["biomass_target"])]
    assert len({lines(figure)["biomass_target"].get_color() for figure in figures}) == 1
    assert len({lines(figures[0])[rule].get_color() for rule in run.points.rule}) == 3


def test_of_many_rules_all_are_points_and_at_most_20_are_named(result):
    drawn = lines(plots.trade_off(result("many")))
    assert sum(len(line.get_xdata()) for label, line in drawn.items() if "limit" not in label) == 30
    assert sum(label.startswith("constant_f") for label in drawn) in (19, 20)


@pytest.mark.parametrize(
    ("name", "plot", "options", "message"),
    [
        ("models", "risk", {}, "Choose one with model="),
        ("models", "risk", {"model": "makerel"}, "Did you mean 'mackerel'"),
        ("sweep", "trajectories", {"variable": "sb"}, "Did you mean 'ssb'"),
        ("sweep", "trade_off", {"x": "risk_3"}, "Did you mean 'risk3'"),
        ("strategies", "kobe", {"rules": ["constant"]}, "Unknown rule 'constant'"),
        ("strategies", "against_f", {}, "differ in F alone"),
        ("study", "front", {"x": "mesh"}, "Did you mean 'gear.mesh'"),
    ],
)
def test_refusals(result, name, plot, options, message):
    with pytest.raises(mse.InputError, match=message):
        getattr(plots, plot)(result(name), **options)
