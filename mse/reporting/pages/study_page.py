"""The report of a study."""

import re
from collections.abc import Iterator

import pandas as pd

from mse.base.wording import SHARE, counted, listed, statistic
from mse.reporting.comparison import Comparison
from mse.reporting.figures import study_figures as draw
from mse.reporting.figures.drawing import drawn
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, numbers, verdicts, words
from mse.reporting.pages.run_findings import cautions
from mse.reporting.pages.run_page import chief_table, definitions, run_sections, stocks
from mse.reporting.pages.stock_pages import advice_sections
from mse.results import Result

MOST_VIEWS = 4  # of the front
MEANINGS = {
    "Trial": "One set of parameter values that the search tried. It is feasible if it meets every constraint.",
    "Front": "The feasible trials that no other beats in every objective.",
    "Confirmed": "Run again on fresh noise, since a search favours rules that did well by luck.",
    "Hypervolume": "The share that the front beats of the box that spans the feasible trials' objectives.",
    "Importance": "How much a parameter matters for being among the best tenth of trials in an objective (PED-ANOVA).",
}


def study_page(result: Result) -> Page:
    runs, pareto = Comparison.of(result), result.pareto
    objectives = result.info["study"]["objectives"]
    aims = listed(f"{aim} {name}".replace("minimise miss_", "tune ") for name, aim in objectives.items())
    subtitle = f"{counted(len(result.trials), 'trial')} to {aims} · statistics over {runs.window()}"
    is_screened = "screened" in result.tables
    names = [f"{runs.rules[0]}, trial {pareto.trial[0]}", *(f"trial {trial}" for trial in pareto.trial[1:])]
    names = [runs.rules[0], *["another finalist"] * (len(pareto) - 1)] if is_screened else names
    rules = pd.concat([pareto.assign(rule=names), result.baselines.assign(trial=None)], ignore_index=True)
    rules = rules.iloc[[0, *range(len(pareto), len(rules)), *range(1, len(pareto))]]  # baselines beside the best
    table = Table(
        {"Rule": words(rules.rule)} | _columns(result, rules),
        "Confirmed values, with 95 % Monte Carlo intervals. A rule is feasible if its values meet the constraints; "
        "a recommended rule must meet them with a margin for that error.",
    )
    text = "Grey trials have the search's own values. A long search is thinned, and the worst may be out of view."
    beside = f"The {runs.rules[0]} rule{' beside the baselines' * (len(runs.rules) > 1)}"
    unseen = [
        model for model in result.by_model.model[result.by_model["set"] == "test"].unique() if model in runs.models
    ]
    searched = runs.within("model", [model for model in runs.models if model not in unseen])
    side_by_side = Section(
        beside, f"The search never saw {listed(unseen)}." * bool(unseen), [chief_table(runs, result)]
    )
    diagnostics = Section("How the search went", pictures=list(_diagnostics(result)))
    if is_screened:
        finalists = Section("The finalists", "These were run with the real procedure, on the same futures.", [table])
        front = Section("The screen", f"{text} The screen's values are approximate.", pictures=list(_views(result)))
        sections = [side_by_side, *_robustness(result), *run_sections(runs, result), finalists, front, diagnostics]
    else:
        front = Section("The front", text, [table], list(_views(result)))
        sections = [front, *_price(result), diagnostics, side_by_side, *_robustness(result)]
        sections += run_sections(runs, result)
    sections += advice_sections(result) if "catch_options" in result.tables else []
    meanings = MEANINGS | definitions(result)
    return Page(
        f"A search on {stocks(searched, result)}",
        subtitle,
        result.info["findings"],
        sections,
        [*cautions(runs)],
        meanings,
    )


def _columns(result: Result, rules: pd.DataFrame) -> dict[str, list[Cell]]:
    study, columns = result.info["study"], {}
    if study["constraints"]:
        columns["Feasible"] = _yes(rules.feasible)
    for key in study["parameters"]:
        columns[key] = numbers(statistic(key), rules[key]) if _is_number(result, key) else words(rules[key])
    for key in draw.scores(result):
        columns[statistic(key).title] = numbers(
            statistic(key), rules[key], rules[f"{key}_lower"], rules[f"{key}_upper"]
        )
    return columns


def _yes(truths: pd.Series) -> list[Cell]:
    return verdicts("yes" if truth else "no" for truth in truths)


def _is_number(result: Result, key: str) -> bool:
    return pd.api.types.is_any_real_numeric_dtype(result.trials[key])


def _views(result: Result) -> Iterator[Picture]:
    """The first objective against the other statistics; if it is the only one, against the parameters too."""
    study, (first, *others) = result.info["study"], draw.scores(result)
    if len(study["objectives"]) == 1:
        others += [key for key in study["parameters"] if _is_number(result, key)]
    for key in others[:MOST_VIEWS]:
        caption = f"{statistic(first).label} against {key}."
        yield Picture(re.sub(r"\W", "_", f"front_{key}"), caption, drawn(draw.front, None, result, key, first))


def _diagnostics(result: Result) -> Iterator[Picture]:
    caption = "Each line is a trial, with the search's own values."
    yield Picture("parallel_coordinates", caption, drawn(draw.parallel_coordinates, None, result))
    if len(result.importance):
        yield Picture("importance", "Which parameters matter for each objective.", drawn(draw.importance, None, result))
    caption = "Progress by generation. If it is still rising at the end, more trials may find better rules."
    yield Picture("hypervolume", caption, drawn(draw.hypervolume, None, result))


def _robustness(result: Result) -> Iterator[Section]:
    if "robustness" not in result.tables:
        return
    first = result.summary[(result.summary[["model", "rule"]] == result.points[["model", "rule"]].iloc[0]).all(axis=1)]
    rows = pd.concat([first.assign(model="as evaluated"), result.robustness])
    columns = {"If": words(rows.model.unique())}
    for name in dict.fromkeys([*draw.scores(result), "mean_catch_short", "risk3_short", "risk3_medium"]):
        if len(own := rows[rows.statistic == name]):
            columns[statistic(name).title] = numbers(statistic(name), own.value, own.lower, own.upper)
    text = f"The {result.points.rule[0]} rule, where the truth differs and management does not know it."
    yield Section("Robustness", text, [Table(columns, "With 95 % Monte Carlo intervals.")])


def _price(result: Result) -> Iterator[Section]:
    if "price" in result.tables:
        price, key = result.price, result.price.key[0]
        columns = {key: words(price.value), "Recommended": _yes(price.recommended)}
        columns |= _columns(result, price) | {"Loss (%)": numbers(SHARE, price.loss)}
        picture = Picture("price", "The recommended rule at each value, if any.", drawn(draw.price, None, result))
        table = Table(columns, "The loss is in the first objective, against the first row.")
        yield Section("The price of not knowing", f"The same search at each value of {key}.", [table], [picture])
