"""The reports of one stock as it stands: reference points, inspection, advice and fits."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd

from mse.base.notes import Note
from mse.base.wording import CURVES, POINTS, Quantity, calendar, capital, counted, listed, parameter, variable
from mse.reporting.figures import stock_figures as draw
from mse.reporting.figures.drawing import to_draw
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, numbers, stock_name, variables, words
from mse.results import Result
from mse.results.findings.stocks import (
    SERIES,
    advice_findings,
    fit_findings,
    inspection_findings,
    refpoints_findings,
)

MEANINGS = {
    "F_0.1": "The F at which the slope of yield per recruit is a tenth of its slope at no fishing.",
    "F_max": "The F that gives the highest yield per recruit.",
    "F_30%, F_40%": "The F that leaves that share of the unfished spawning biomass per recruit.",
    "F_msy": "The F that gives the highest yield at equilibrium, with recruits following the stock–recruit curve.",
    "F_crash": "The lowest F at which the stock cannot replace itself.",
}
STOCHASTIC_MEANINGS = {
    "Stochastic F_msy": "The F that gives the highest median yield, with noise in the stock and error in the advice.",
    "F_lower, F_upper": "The ends of the range of F that gives at least 95 % of that yield.",
    "F_p05": "The highest F that keeps the long-term chance of being below B_lim within 5 %: at constant F, "
    "or with F reduced below B_trigger.",
}


def refpoints_page(result: Result) -> Page:
    """The report of `mse refpoints`."""
    points, labels = result.reference_points, {"unfished": "Unfished"} | draw.POINTS | draw.STOCHASTIC_POINTS
    names = [name for name in ("f", "realised_f", "yield", "ssb") if name in points]
    table = Table({"Point": words(points.point.replace(labels))} | variables(points, *names))
    pictures = [
        Picture(f"equilibrium_{name}", f"{variable(name).label}.", to_draw(draw.equilibrium, result, name))
        for name in ("yield", "ssb", "yield_per_recruit", "recruits")
    ]
    sections = [
        *_points_in_use(result),
        Section("Points at equilibrium, and with noise" if len(names) > 3 else "Points at equilibrium", tables=[table]),
        Section(
            "Curves at equilibrium", "Where the stock settles under a constant F, without noise.", pictures=pictures
        ),
    ]
    if stochastic := "stochastic_curves" in result.tables:
        pictures = [
            Picture(f"stochastic_{name}", f"{variable(name).label}.", to_draw(draw.stochastic, result, name))
            for name in ("yield", "risk", "ssb")
        ]
        text = "The long term. Yield and biomass are medians, and a band holds 90 % of years at constant F."
        sections.append(Section("With noise and advice error", text, pictures=pictures))
    subtitle = f"Yield is {result.info['settings']['basis']}"
    meanings = MEANINGS | (STOCHASTIC_MEANINGS if stochastic else {})
    return Page(
        f"Reference points of {stock_name(result)}", subtitle, list(refpoints_findings(result)), sections, [], meanings
    )


def _points_in_use(result: Result) -> Iterator[Section]:
    if "points_in_use" in result.tables:  # format 1 did not always have them
        yield Section("The points that rules and risks use", tables=[_ices_table(result.points_in_use)])
    if "ices_points" in result.tables:
        text = "F from this command's long runs. Realised F, yield, biomass and risk are under ICES's advice rule."
        yield Section("ICES's table", text, [_ices_table(result.ices_points)])
    if "blim_candidates" in result.tables:
        rows, text = result.blim_candidates, "B_lim is a judgement. No simple rule finds the official one reliably."
        picture = Picture("blim", "Year classes, and candidates for B_lim.", to_draw(draw.blim_candidates, result))
        table = Table({"Candidate": words(rows.candidate)} | variables(rows, "ssb"))
        yield Section("Candidates for B_lim", text, [table], [picture])


def _ices_table(rows: pd.DataFrame) -> Table:
    names = [POINTS[point] + " (t)" * point.startswith("b") for point in rows.point]
    columns = {"Point": words(names), "Value": numbers(Quantity("Value", whole=True), rows.value)}
    if "official" in rows and rows.official.notna().any():
        columns["Official"] = numbers(Quantity("Official", whole=True), rows.official)
    outcomes = [name for name in ("realised_f", "yield", "ssb", "risk") if name in rows]
    return Table(columns | {"Basis": words(rows.basis)} | variables(rows, *outcomes))


def inspection_page(result: Result) -> Page:
    """The report of `mse inspect`."""
    about, past = result.info["assessment"], result.history
    pictures = [Picture(name, f"{variable(name).label}.", to_draw(draw.history, result, name)) for name in SERIES]
    table = Table({"Year": words(past.year)} | variables(past, *SERIES), "From the tables at age.")
    sections = [Section("History", tables=[table], pictures=pictures)]
    return Page(
        f"What was read from {about['name']}", f"Format: {about['format']}", inspection_findings(result), sections
    )


def advice_page(result: Result) -> Page:
    """The report of `mse advise`."""
    options = result.catch_options
    captions = {"tac": "The TAC of each option.", "next_ssb": "What each option leaves."}
    pictures = [Picture(name, captions[name], to_draw(draw.catch_options, result, name)) for name in captions]
    sections = [*advice_sections(result), Section("The options side by side", pictures=pictures)]
    return Page(f"Advice for {stock_name(result)}", f"Year {options.year[0]}", advice_findings(result), sections)


def advice_sections(result: Result) -> list[Section]:
    """The catch options and their assumptions, for the report of advice or of a full study."""
    options, acted = result.catch_options, words(result.catch_options.acted)
    names = ["tac", "tac_change", "catch", "f", "ssb", "next_ssb", "ssb_change"]
    if "discards" in options and options.discards.any():
        names[3:4] = ["landings", "discards", "f", "f_landings", "f_discards"]
    if np.allclose(options.tac, options.catch):
        names.remove("catch")
    columns = {"Option": words(draw.option_names(options))}
    for name in (name for name in names if name in options):
        year = {"ssb": options.year[0], "next_ssb": options.year[0] + 1}.get(name)
        columns[f"SSB, year {year} (t)" if year else variable(name).title] = numbers(variable(name), options[name])
    caption = "Where fishing precedes spawning, the later spawning biomass is at the same F again."
    tables = [Table(columns | ({"What acted": acted} if any(cell.text for cell in acted) else {}), caption)]
    if "p_below_blim" in options:
        tables.append(_uncertainty(options, result.info["settings"]["replicates"]))
    sections = [Section("Catch options", tables=tables)]
    if "assumptions" in result.tables:
        rows = result.assumptions
        assumed = (capital(parameter(name).title) if name.startswith("rule.") else name for name in rows.assumption)
        columns = {"Assumption": words(assumed), "Year": words(rows.year.map(calendar))}
        is_share = [name.startswith("rule.") and parameter(name).unit == "%" for name in rows.assumption]
        values = rows.value * np.where(is_share, 100, 1)
        columns |= {"Value": numbers(Quantity("Value", whole=True), values), "Basis": words(rows.basis)}
        sections.insert(0, Section("What the forecast assumes", tables=[Table(columns)]))
    return sections


def _uncertainty(options: pd.DataFrame, replicates: int) -> Table:
    columns = {"Option": words(draw.option_names(options))}
    for name in ("catch", "f", "ssb", "next_ssb"):
        median, low, high = (options[f"{name}_{quantile}"] for quantile in ("median", "lower", "upper"))
        columns[variable(name).title] = numbers(variable(name), median, low, high)
    columns[variable("p_below_blim").title] = numbers(variable("p_below_blim"), options.p_below_blim)
    return Table(
        columns,
        f"If each TAC is taken where it can be: medians and 95 % ranges of {counted(replicates, 'forecast')}.",
    )


def fit_page(result: Result) -> Page:
    """The report of `mse fit`."""
    fits, pairs = result.fits, result.pairs
    edge = fits.curve[fits.at_boundary].replace(CURVES).unique()
    notes = []
    if len(edge):
        text = f"the data do not bound the fit of the {listed(edge)} curve, so do not rely on its parameters."
        notes.append(Note(text, "curve_unbounded", "recruitment", "low"))
    columns: dict[str, list[Cell]] = {name.capitalize(): words(fits[name]) for name in ("curve", "method", "quantity")}
    table = Table(
        columns | {"Value": numbers(Quantity("Value", whole=True), fits.value, fits.lower, fits.upper)},
        "With 95 % limits, if any.",
    )
    caption = "The band is the 95 % interval of the least-squares curve, not of a single year's recruits."
    picture = Picture("stock_recruit", caption, to_draw(draw.stock_recruit, result))
    sections = [Section("Curves", pictures=[picture]), Section("Parameters", tables=[table])]
    title = f"Stock and recruitment in {listed(PurePath(path).name for path in result.info['inputs'])}"
    return Page(
        title,
        f"{len(pairs)} year classes, {pairs.year.min()}–{pairs.year.max()}",
        fit_findings(result),
        sections,
        notes,
    )
