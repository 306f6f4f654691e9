"""The report of a run or a multirun."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.base.notes import Note
from mse.base.wording import PERIODS, SHARE, STATISTICS, counted, listed, statistic, variable, years
from mse.reporting.figures import run_figures as draw
from mse.reporting.figures.drawing import to_draw
from mse.reporting.pages.description import what_was_tested
from mse.reporting.pages.explorer import explorer
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, numbers, stock_name, verdicts, words
from mse.results import Result
from mse.results.comparison import Comparison, shared_settings
from mse.results.findings.runs import LIMIT, cautions, findings

CHIEF = ("mean_catch", "risk3", "p_collapse", "catch_aav", "mean_ssb", "mean_f", "p_kobe_green")
MOST_IN_FULL, MOST_MODELS, MOST_MODELS_LISTED = 25, 3, 60  # rows with every statistic; models with every figure
SINGLES = 3


def run_page(result: Result) -> Page:
    """The report of a run, a multirun, or a comparison of several."""
    runs, settings = Comparison.of(result), shared_settings(result)
    rules = runs.rules[0] if len(runs.rules) == 1 else counted(len(runs.rules), "harvest rule")

    size = [counted(settings[key], key[:-1]) for key in ("replicates", "years") if key in settings]
    subtitle = " · ".join([*size, f"statistics over {runs.window()}"])
    notes = list(cautions(runs))
    if len(runs.points) < len(result.points):
        text = "some runs have the same model and rule names, and only the first of each is shown."
        notes.append(Note(f"{text} Give each a rule.label of its own.", "same_names", "keys", "low"))
    tables = Section("Rules against statistics", tables=[chief_table(runs, result, judged=True)])
    sections = [tables, *run_sections(runs, result)]
    title, meanings = f"{rules} on {stocks(runs, result)}", definitions(result, runs)
    return Page(title, subtitle, findings(runs), sections, notes, meanings, what_was_tested(runs))


def stocks(runs: Comparison, result: Result) -> str:
    """What the rules were run on, for a title: the file's or the model's name, or the number of models."""
    if list(runs.models) == ["assessment"]:
        return stock_name(result)
    return runs.models[0] if len(runs.models) == 1 else counted(len(runs.models), "operating model")


def run_sections(runs: Comparison, result: Result) -> Iterator[Section]:
    """First what the rules do to the stock, then the explorer, and then the detail."""
    models = runs.models if len(runs.models) <= MOST_MODELS else runs.models[:1]
    first, *others = (
        section
        for position, model in enumerate(models, 1)
        for section in _figures(runs.on(model), position if len(runs.models) > 1 else None)
    )
    yield first
    if numbers := explorer(result, runs):
        yield Section("", explorer=numbers)
    if len(runs.models) > 1:
        yield _models(runs)
    yield from others
    yield _events(runs)
    if len(runs.points) <= MOST_IN_FULL:
        rest = runs.applicable(name for name in result.info["definitions"] if name in STATISTICS and name not in CHIEF)
        by_period = [f"{name}_{period}" for name in ("mean_catch", "risk3") for period in PERIODS]
        spans = [f"{period} term: {runs.window(name)}" for period in PERIODS if _has(runs, name := f"risk3_{period}")]
        tables = [
            statistics_table(runs, by_period, f"The {'; '.join(spans)}."),
            statistics_table(runs, rest[: len(rest) // 2], f"Over {runs.window()}."),
            statistics_table(runs, rest[len(rest) // 2 :], f"Over {runs.window()}."),
        ]
        yield Section("More statistics", tables=tables)


def definitions(result: Result, runs: Comparison) -> dict[str, str]:
    """The meanings of the terms and statistics that the page uses, by their labels."""
    applicable = runs.applicable(result.info["definitions"])
    statistics = {
        f"{statistic(name).label} ({name})" if name in STATISTICS else name: text or "Your own statistic."
        for name, text in result.info["definitions"].items()
        if name in applicable
    }
    return {
        "Replicate": "One simulated future of the stock, its surveys and its fishery.",
        "Interval": "The 95 % Monte Carlo interval: how well so many replicates pin a statistic down. "
        "It says nothing of whether the model is right.",
        "B_lim": "The spawning biomass (SSB) that the stock should not fall below.",
        "F_p05": "The highest F at which the ICES rule keeps the long-term chance of being below B_lim within 5 %.",
        "MSY, F_msy, B_msy": "The highest yield at equilibrium, and the fishing mortality and SSB that go with it.",
    } | statistics


def statistics_table(runs: Comparison, names: list[str], caption: str, lead: dict[str, Any] | None = None) -> Table:
    """A row for each model and rule, with the columns of `lead` and then those of the named statistics."""
    columns = _names(runs, runs.points) | (lead or {})
    for name in dict.fromkeys(name for name in names if _has(runs, name)):
        rows = runs.points[["model", "rule"]].merge(runs.statistic(name).reset_index(), how="left")
        shades = _shades(rows, statistic(name).better)
        columns[statistic(name).title] = numbers(statistic(name), rows.value, rows.lower, rows.upper, shades)
    return Table(columns, caption)


def chief_table(runs: Comparison, result: Result, judged: bool = False) -> Table:
    """The chief statistics of every rule. With `judged`, a column says whether each meets the risk limit."""
    risks, lead = runs.risks(), {}
    caption = (
        f"Over {runs.window()}, with 95 % Monte Carlo intervals in small type. Darker is better among the rules "
        "on one model; there is no shading where their intervals all overlap."
    )
    if judged:
        lead[f"Risk limit, {runs.window(runs.risk)}" if runs.risk != "risk3" else "Risk limit"] = verdicts(
            risks.verdict
        )
        caption += f" The limit is met, or not met, only if the whole interval of the risk is on one side of {LIMIT}."
    if len(runs.windows()) > 1:
        spans = runs.statistic("risk3")
        lead["Window"] = words(map(years, spans.first_year, spans.last_year, [runs.start] * len(spans)))
    own = [name for name in result.info["definitions"] if name not in STATISTICS]
    return statistics_table(runs, [CHIEF[0], runs.risk, *CHIEF[1:], *own], caption, lead)


def _has(runs: Comparison, name: str) -> bool:
    return bool((runs.summary.statistic == name).any())


def _names(runs: Comparison, table: pd.DataFrame) -> dict[str, list[Cell]]:
    return ({"Model": words(table.model)} if len(runs.models) > 1 else {}) | {"Rule": words(table.rule)}


def _shades(rows: pd.DataFrame, better: int) -> Array:
    """From 0 for a model's worst rule to 1 for its best, unless chance could explain all that lies between."""
    merit, lower, upper = rows[["value", "lower", "upper"]].to_numpy(float).T * [[better], [1], [1]]
    shades = np.zeros(len(rows))
    for own in rows.groupby("model").indices.values():
        floor, ceiling = np.fmax.reduce(lower[own]), np.fmin.reduce(upper[own])
        worst, best = np.fmin.reduce(merit[own]), np.fmax.reduce(merit[own])
        if floor - ceiling > 1e-9 * abs(floor) and best > worst:
            shades[own] = (merit[own] - worst) / (best - worst)
    return np.nan_to_num(shades)


def _models(runs: Comparison) -> Section:
    shown = runs.within("model", runs.models[:MOST_MODELS_LISTED])
    text = f"Over {runs.window()}; lines are 95 % Monte Carlo intervals.{_selection(shown)}"
    if len(shown.models) < len(runs.models):
        text += f" These are the first {len(shown.models)} models."
    if len(runs.models) > MOST_MODELS:
        text += f" The other figures are of {runs.models[0]} alone; mse.plots draws them for any model."
    captions = {"risk3": "Risk on each model.", "relative_catch": "Landings on each model, as a share of its MSY."}
    pictures = [Picture(f"by_model_{name}", captions[name], to_draw(draw.by_model, shown, name)) for name in captions]
    return Section("Results by operating model", text, pictures=pictures)


def _selection(runs: Comparison) -> str:
    if len(runs.drawn_rules) == len(runs.rules):
        return ""
    return f" Of the {len(runs.rules)} rules, {len(runs.drawn_rules)} from across the list are drawn in colour."


def _figures(runs: Comparison, position: int | None) -> Iterator[Section]:
    """Of one model. Where there are several, its position tells its files from the others'."""
    suffix, of_model = (f"_{position}", f": {runs.models[0]}") if position else ("", "")

    def picture(name: str, caption: str, figure: Any, *options: Any) -> Picture:
        return Picture(name + suffix, caption, to_draw(figure, runs, *options))

    singles = 0 if len(runs.drawn_rules) > draw.MOST_BANDS else SINGLES if len(runs.drawn_rules) == 1 else 1
    text = "Bold lines are medians. " + (
        "A band holds 90 % of replicates in each year, and a thin line is a single future."
        if singles
        else f"With so many rules, the spread between replicates is not drawn.{_selection(runs)}"
    )
    pictures = [
        picture("ssb", "Spawning biomass.", draw.trajectories, "ssb", singles),
        picture("catch", "Catch.", draw.trajectories, "catch", singles),
        picture("f", "Fishing mortality; the highest values may be off the scale.", draw.trajectories, "f", singles),
        picture("risk", "Risk by year: the share of replicates below B_lim.", draw.risk),
    ]

    yield Section(f"Year by year{of_model}", text, pictures=pictures)

    pictures = []
    if runs.f_series():
        pictures += [
            picture("yield_against_f", "Yield against F.", draw.against_f, "mean_catch"),
            picture("risk_against_f", "Risk against F.", draw.against_f, runs.risk),
        ]
    if len(runs.rules) > 1:
        pictures += [
            picture(
                f"trade_off_{x.removesuffix('_long')}",
                f"Catch against {what}: top left is best.",
                draw.trade_off,
                x,
                "mean_catch",
            )
            for x, what in ((runs.risk, "risk"), ("catch_aav", "its change from year to year"))
        ]
        text = f"Over {runs.window()}, with 95 % Monte Carlo intervals.{_selection(runs)}"
        yield Section(f"Trade-offs{of_model}", text, pictures=pictures)

    if (runs.by_year.variable == "ssb_error").any():
        text = "Estimate ÷ truth − 1, of the last SSB and F behind each year's advice. The median is the bias."
        names = ["ssb_error", "f_error"]
        if not (runs.by_year.query("variable == 'f_error'")[["q05", "q95"]].abs() > 1e-9).any(axis=None):
            names, text = names[:1], f"{text} The estimator is given the true F, so its error in F is not tested."
        pictures = [picture(name, f"{variable(name).label}.", draw.trajectories, name, 0) for name in names]
        yield Section(f"The assessment's errors{of_model}", text, pictures=pictures)

    caption = (
        "Kobe plot: the path of the medians, and the last year with the range of 90 % of replicates. "
        "At bottom right (green) the stock is above B_msy and F is below F_msy. "
        f"F over {draw.KOBE_TOP} times F_msy is drawn at {draw.KOBE_TOP}."
    )
    pictures = [picture("kobe", caption, draw.kobe)]
    if len(runs.rule_shape):
        caption = "What each rule advises for the starting stock, scaled to other sizes, before any limits on the TAC."
        if shapeless := [rule for rule in runs.drawn_rules if rule not in set(runs.rule_shape.rule)]:
            caption += f" A rule that reads survey data itself has no such curve: {listed(shapeless)}."
        pictures.append(picture("rule_shape", caption, draw.rule_shape, "f"))
    yield Section(f"Stock status and advice{of_model}", pictures=pictures)


def _events(runs: Comparison) -> Section:
    title, acted = "How often caps and fallbacks acted", runs.events[runs.events.share_of_years > 0]
    if acted.empty:
        return Section(title, "No cap, limit, fallback or special branch of a rule acted in any year.")
    shares = {"Years (%)": acted.share_of_years, "Replicates, at least once (%)": acted.share_of_replicates}
    columns = _names(runs, acted) | {"What acted": words(acted.event)}
    columns |= {heading: numbers(SHARE, values) for heading, values in shares.items()}
    caption = (
        "Over all years of the projection; what never acted is left out. "
        "At the F cap, the fishery could not take what was advised."
    )
    return Section(title, tables=[Table(columns, caption)])
