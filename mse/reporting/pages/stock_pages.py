"""The reports of one stock as it stands: reference points, inspection, advice and fits."""

from pathlib import PurePath

from mse.base.wording import Quantity, listed, variable
from mse.reporting.figures import stock_figures as draw
from mse.reporting.figures.drawing import drawn
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, numbers, stock_name, variables, words
from mse.reporting.pages.stock_findings import (
    SERIES,
    advice_findings,
    fit_findings,
    inspection_findings,
    refpoints_findings,
)
from mse.results import Result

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
    points, labels = result.reference_points, {"unfished": "Unfished"} | draw.POINTS | draw.STOCHASTIC_POINTS
    table = Table({"Point": words(points.point.replace(labels))} | variables(points, "f", "yield", "ssb"))
    pictures = [
        Picture(f"equilibrium_{name}", f"{variable(name).label}.", drawn(draw.equilibrium, None, result, name))
        for name in ("yield", "ssb", "yield_per_recruit", "recruits")
    ]
    sections = [
        Section("Reference points", tables=[table]),
        Section("At equilibrium", "Where the stock settles under a constant F, without noise.", pictures=pictures),
    ]
    if stochastic := "stochastic_curves" in result.tables:
        pictures = [
            Picture(f"stochastic_{name}", f"{variable(name).label}.", drawn(draw.stochastic, None, result, name))
            for name in ("yield", "risk", "ssb")
        ]
        text = "The long term. Yield and biomass are medians, and a band holds 90 % of years at constant F."
        sections.append(Section("With noise and advice error", text, pictures=pictures))
    subtitle = f"Yield is {result.info['settings']['basis']}"
    meanings = MEANINGS | (STOCHASTIC_MEANINGS if stochastic else {})
    return Page(
        f"Reference points of {stock_name(result)}", subtitle, list(refpoints_findings(result)), sections, [], meanings
    )


def inspection_page(result: Result) -> Page:
    about, past = result.info["assessment"], result.history
    pictures = [Picture(name, f"{variable(name).label}.", drawn(draw.history, None, result, name)) for name in SERIES]
    table = Table({"Year": words(past.year)} | variables(past, *SERIES), "From the tables at age.")
    sections = [Section("History", tables=[table], pictures=pictures)]
    return Page(
        f"What was read from {about['name']}", f"Format: {about['format']}", inspection_findings(result), sections
    )


def advice_page(result: Result) -> Page:
    options, acted = result.catch_options, words(result.catch_options.acted)
    columns = {"Option": words(options.option)} | variables(options, "tac", "tac_change", "f", "catch", "next_ssb")
    table = Table(columns | ({"What acted": acted} if any(cell.text for cell in acted) else {}), "")
    captions = {"tac": "The TAC of each option.", "next_ssb": "What each option leaves."}
    pictures = [Picture(name, captions[name], drawn(draw.catch_options, None, result, name)) for name in captions]
    section = Section("Catch options", tables=[table], pictures=pictures)
    return Page(f"Advice for {stock_name(result)}", f"Year {options.year[0]}", advice_findings(result), [section])


def fit_page(result: Result) -> Page:
    fits, pairs = result.fits, result.pairs
    edge = fits.curve[fits.at_boundary].replace(draw.CURVES).unique()
    notes = [f"Check: the data do not bound the fit of the {listed(edge)} curve."] if len(edge) else []
    columns: dict[str, list[Cell]] = {name.capitalize(): words(fits[name]) for name in ("curve", "method", "quantity")}
    table = Table(
        columns | {"Value": numbers(Quantity("Value"), fits.value, fits.lower, fits.upper)}, "With 95 % limits, if any."
    )
    caption = "The band is the 95 % interval of the least-squares curve, not of a single year's recruits."
    picture = Picture("stock_recruit", caption, drawn(draw.stock_recruit, None, result))
    sections = [Section("Curves", pictures=[picture]), Section("Parameters", tables=[table])]
    title = f"Stock and recruitment in {listed(PurePath(path).name for path in result.info['inputs'])}"
    return Page(
        title,
        f"{len(pairs)} year classes, {pairs.year.min()}–{pairs.year.max()}",
        fit_findings(result),
        sections,
        notes,
    )
