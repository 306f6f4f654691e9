"""The figures of the reports, one function each.

Each takes a `Result` and, if you wish, the Matplotlib `Axes` to draw on; each returns the `Figure`.
Where a run has several operating models, `model=` names one. `rules=` keeps only those named.
"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mse.base.errors import InputError
from mse.reporting.figures import assessment_figures, run_figures, stock_figures, study_figures
from mse.reporting.figures.drawing import drawn
from mse.results import Result
from mse.results.comparison import Comparison

__all__ = [
    *("trajectories", "risk", "trade_off", "against_f", "kobe", "rule_shape", "by_model"),
    *("front", "parallel_coordinates", "importance", "hypervolume", "value_of_information", "price"),
    *("equilibrium", "history", "catch_options", "stock_recruit"),
]


def trajectories(
    result: Result,
    ax: Axes | None = None,
    *,
    variable: str = "ssb",
    replicates: int = 1,
    model: str | None = None,
    rules: list[str] | None = None,
) -> Figure:
    """Medians by year. Up to four rules also get a 5–95 % band, and so many single `replicates` (at most 10)."""
    return drawn(run_figures.trajectories, ax, _runs(result, model, rules), variable, replicates)


def risk(result: Result, ax: Axes | None = None, *, model: str | None = None, rules: list[str] | None = None) -> Figure:
    """The share of replicates below B_lim, by year."""
    return drawn(run_figures.risk, ax, _runs(result, model, rules))


def trade_off(
    result: Result,
    ax: Axes | None = None,
    *,
    x: str = "risk3",
    y: str = "mean_catch",
    model: str | None = None,
    rules: list[str] | None = None,
) -> Figure:
    """Any two statistics, a point for each rule, with 95 % Monte Carlo intervals."""
    return drawn(run_figures.trade_off, ax, _runs(result, model, rules), x, y)


def against_f(
    result: Result, ax: Axes | None = None, *, statistic: str = "mean_catch", model: str | None = None
) -> Figure:
    """A statistic against `rule.f`, from a grid or a sweep."""
    return drawn(run_figures.against_f, ax, _runs(result, model), statistic)


def kobe(result: Result, ax: Axes | None = None, *, model: str | None = None, rules: list[str] | None = None) -> Figure:
    """The path of median SSB and F against their MSY values, and the last year's 5–95 % range."""
    return drawn(run_figures.kobe, ax, _runs(result, model, rules))


def rule_shape(
    result: Result,
    ax: Axes | None = None,
    *,
    variable: str = "f",
    model: str | None = None,
    rules: list[str] | None = None,
) -> Figure:
    """The `f` or `catch` that each rule advises, against perceived spawning biomass."""
    return drawn(run_figures.rule_shape, ax, _runs(result, model, rules), variable)


def by_model(
    result: Result, ax: Axes | None = None, *, statistic: str = "risk3", rules: list[str] | None = None
) -> Figure:
    """A statistic of each rule on each operating model."""
    return drawn(run_figures.by_model, ax, Comparison.of(result).under(rules), statistic)


def front(result: Result, ax: Axes | None = None, *, x: str | None = None, y: str | None = None) -> Figure:
    """A study's trials, confirmed front, constraints and baselines. `x` and `y` are its statistics or parameters."""
    return drawn(study_figures.front, ax, _having(result, "pareto"), x, y)


def parallel_coordinates(result: Result, ax: Axes | None = None) -> Figure:
    """A study's trials, each a line through its parameters and statistics."""
    return drawn(study_figures.parallel_coordinates, ax, _having(result, "trials"))


def importance(result: Result, ax: Axes | None = None) -> Figure:
    """How much each parameter of a study matters for each objective."""
    return drawn(study_figures.importance, ax, _having(result, "importance"))


def hypervolume(result: Result, ax: Axes | None = None) -> Figure:
    """A study's progress by generation."""
    return drawn(study_figures.hypervolume, ax, _having(result, "hypervolume"))


def value_of_information(result: Result, ax: Axes | None = None) -> Figure:
    """The first objective of the recommended rule at each value of `study.price`."""
    return drawn(study_figures.value_of_information, ax, _having(result, "price"))


price = value_of_information  # its former name


def equilibrium(result: Result, ax: Axes | None = None, *, variable: str = "yield", stochastic: bool = False) -> Figure:
    """From `refpoints`: a curve against F, with its reference points. Stochastic curves include `risk`."""
    if stochastic:
        return drawn(stock_figures.stochastic, ax, _having(result, "stochastic_curves"), variable)
    return drawn(stock_figures.equilibrium, ax, _having(result, "reference_points"), variable)


def history(result: Result, ax: Axes | None = None, *, variable: str = "ssb") -> Figure:
    """From `inspect`: a series as the tables at age give it, and as the file states it.

    From `assess`: the estimate, with its interval.
    """
    if result.kind == "assessment":
        return drawn(assessment_figures.estimate, ax, result, variable)
    return drawn(stock_figures.history, ax, _having(result, "history"), variable)


def catch_options(result: Result, ax: Axes | None = None, *, variable: str = "tac") -> Figure:
    """From `advise`: the rule's advice beside the other options."""
    return drawn(stock_figures.catch_options, ax, _having(result, "catch_options"), variable)


def stock_recruit(result: Result, ax: Axes | None = None) -> Figure:
    """From `fit`: the year classes and the fitted curves. From `refpoints`: the candidates for B_lim among them."""
    if "blim_candidates" in result.tables:
        return drawn(stock_figures.blim_candidates, ax, result)
    return drawn(stock_figures.stock_recruit, ax, _having(result, "fits"))


def _runs(result: Result, model: str | None, rules: list[str] | None = None) -> Comparison:
    return Comparison.of(result).on(model).under(rules)


def _having(result: Result, table: str) -> Result:
    if table not in result.tables:
        raise InputError(f"This plot needs the table '{table}', which this result of '{result.kind}' does not have.")
    return result
