"""The report of a study."""

import re
from collections.abc import Iterator

import pandas as pd

from mse.base.wording import SHARE, capital, counted, in_sentence, listed, statistic
from mse.reporting.figures import study_figures as draw
from mse.reporting.figures.drawing import to_draw
from mse.reporting.pages.description import what_was_tested
from mse.reporting.pages.explorer import front_names
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, numbers, verdicts, words
from mse.reporting.pages.run_page import chief_table, definitions, run_sections, stocks
from mse.reporting.pages.stock_pages import advice_sections
from mse.results import Result
from mse.results.comparison import Comparison
from mse.results.findings.runs import cautions, understated

MOST_VIEWS = 4  # of the front
MEANINGS = {
    "Trial": "One set of parameter values that the search tried. It is feasible if it meets every constraint.",
    "Front": "The feasible trials that no other beats in every objective.",
    "Confirmed": "Run again on fresh noise, since a search favours rules that did well by luck.",
    "Hypervolume": "The share that the front beats of the box that spans the feasible trials' objectives.",
    "Importance": "How much a parameter matters for being among the best tenth of trials in an objective (PED-ANOVA).",
}


def study_page(result: Result) -> Page:
    """The recommended rule first, then how it fares and what it advises, and last the front and the search."""
    runs = Comparison.of(result)
    aims = listed(f"{aim} {_words(name)}" for name, aim in result.info["study"]["objectives"].items())
    subtitle = f"{counted(len(result.trials), 'rule')} tried, to {aims} · statistics over {runs.window()}"
    unseen = [name for name in result.by_model.query("set == 'test'").model.unique() if name in runs.models]
    searched = runs.within("model", [model for model in runs.models if model not in unseen])
    title = f"The {runs.rules[0]} rule"
    if len(runs.rules) > 1:
        title += " beside the baselines"
    text = f"The search never saw {listed(unseen)}." if unseen else ""
    beside = Section(title, text, [chief_table(runs, result)])
    by_year, exploring, *detail = run_sections(runs, result)
    advice = advice_sections(result) if "catch_options" in result.tables else []
    sections = [
        by_year,
        exploring,
        beside,
        *_robustness(result),
        *advice,
        *_value_of_information(result),
        *detail,
        *_front(result),
        Section("How the search went", pictures=list(_diagnostics(result))),
    ]
    headline, *rest = result.info["findings"]
    return Page(
        f"Choosing a harvest rule for {stocks(searched, result)}",
        subtitle,
        [headline, *understated(runs), *rest],
        sections,
        [*cautions(runs)],
        MEANINGS | definitions(result, runs),
        what_was_tested(searched),
    )


def _words(key: str) -> str:
    return in_sentence(statistic(key).label)


def _front(result: Result) -> list[Section]:
    pareto = result.pareto
    rules = pd.concat([pareto.assign(rule=front_names(result)), result.baselines], ignore_index=True)
    rules = rules.iloc[[0, *range(len(pareto), len(rules)), *range(1, len(pareto))]]  # baselines beside the best
    table = Table(
        {"Rule": words(rules.rule)} | _columns(result, rules),
        "Confirmed values, with 95 % Monte Carlo intervals. A rule is feasible if its values meet the constraints; "
        "a recommended rule must meet them with a margin, wider than the interval as it is one of many.",
    )
    text = "Grey trials have the search's own values. A long search is thinned, and the worst may be out of view."
    if "screened" not in result.tables:
        return [Section("The front", text, [table], list(_views(result)))]
    return [
        Section("The finalists", "These were run with the real procedure, on the same futures.", [table]),
        Section("The screen", f"{text} The screen's values are approximate.", pictures=list(_views(result))),
    ]


def _columns(result: Result, rules: pd.DataFrame) -> dict[str, list[Cell]]:
    study, columns = result.info["study"], {}
    if study["constraints"]:
        columns["Feasible"] = _yes(rules.feasible)
        if "safe" in rules:  # baselines are not put to that test
            columns["With the margin"] = verdicts(rules.safe.map({True: "yes", False: "no"}).fillna(""))
    for key in study["parameters"]:
        about = statistic(key)
        columns[capital(about.title)] = numbers(about, rules[key]) if _is_number(result, key) else words(rules[key])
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
        caption = f"{statistic(first).label} against {_words(key)}."
        yield Picture(re.sub(r"\W", "_", f"front_{key}"), caption, to_draw(draw.front, result, key, first))


def _diagnostics(result: Result) -> Iterator[Picture]:
    caption = "Each line is a trial, with the search's own values."
    yield Picture("parallel_coordinates", caption, to_draw(draw.parallel_coordinates, result))
    if len(result.importance):
        yield Picture("importance", "Which parameters matter for each objective.", to_draw(draw.importance, result))
    caption = "Progress by generation. If it is still rising at the end, more trials may find better rules."
    yield Picture("hypervolume", caption, to_draw(draw.hypervolume, result))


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


def _value_of_information(result: Result) -> Iterator[Section]:
    if "price" not in result.tables:
        return
    searches = result.price  # a row for each value of the key
    label = _words(searches.key[0])
    columns = {capital(label): words(searches.value), "Recommended": _yes(searches.recommended)}
    columns |= _columns(result, searches) | {"Loss (%)": numbers(SHARE, searches.loss)}
    table = Table(columns, "The loss is in the first objective, against the first row.")
    caption = "The recommended rule at each value, if any."
    picture = Picture("price", caption, to_draw(draw.value_of_information, result))
    pictures = [picture] if searches.recommended.any() else []  # or it would be empty
    yield Section("The value of information", f"The same search at each value of the {label}.", [table], pictures)
