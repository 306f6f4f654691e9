"""The reports of one stock as it stands: reference points, inspection, advice and fits."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from mse.base.wording import Quantity, counted, listed, percent, rounded, variable
from mse.reporting.figures import stock_figures as draw
from mse.reporting.figures.drawing import drawn
from mse.reporting.pages.page import Cell, Page, Picture, Section, Table, numbers, stock_name, variables, words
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
    return Page(f"Reference points of {stock_name(result)}", subtitle, list(_points(result)), sections, [], meanings)


def _points(result: Result) -> Iterator[str]:
    points, last_f = result.reference_points.set_index("point"), result.info["last_f"]
    f, msy = points.f.dropna().map(rounded), points.loc["msy"]
    if "msy" in f:
        yield (
            f"At equilibrium, yield is highest at F {f['msy']}: {rounded(msy['yield'])} t a year, from a spawning "
            f"biomass of {rounded(msy.ssb)} t. Unfished, that biomass is {rounded(points.ssb['unfished'])} t."
        )
        yield f"F in the last year was {rounded(last_f)}, which is {percent(last_f / msy.f)} % of F_msy."
    else:
        yield "Yield has no clear peak in the range of F tried, so there is no F_msy."
        yield f"F in the last year was {rounded(last_f)}."
    if result.info["overfishing"]["growth"]:
        yield "That is growth overfishing: a lower F would raise the yield per recruit."
    if result.info["overfishing"]["recruitment"]:
        yield "That is recruitment overfishing: a lower F would raise recruitment by over 5 %, and the yield with it."
    if not any(result.info["overfishing"].values()):
        yield "That is neither growth nor recruitment overfishing."
    if "crash" in f:
        yield f"The stock cannot replace itself at a constant F above {f['crash']}."
    if "msy_stochastic" in f:
        span = f"; F from {f['msy_lower']} to {f['msy_upper']} gives at least 95 % of it" if "msy_upper" in f else ""
        yield f"With noise and advice error, median yield is highest at F {f['msy_stochastic']}{span}."
    if "p05" in f:
        unsafe = ", which is below the stochastic F_msy" * bool(points.f["p05"] < points.f["msy_stochastic"])
        yield f"The highest constant F that keeps the long-term risk within 5 % is {f['p05']}{unsafe}."


def inspection_page(result: Result) -> Page:
    about, past = result.info["assessment"], result.history
    last, peak, ages, fbar = past.iloc[-1], past.loc[past.ssb.idxmax()], about["ages"], about["fbar_ages"]
    findings = [
        f"The assessment covers {past.year.iloc[0]}–{last.year:.0f} and ages {ages[0]} to {ages[-1]}, "
        f"{'with' if about['plus_group'] else 'without'} a plus group. F is over ages {fbar[0]} to {fbar[-1]}.",
        f"In {last.year:.0f}, spawning biomass was {rounded(last.ssb)} t, F was {rounded(last.f)} and the catch was "
        f"{rounded(last.catch)} t. Spawning biomass was highest in {peak.year:.0f}, at {rounded(peak.ssb)} t.",
    ]
    series = {"ssb": "spawning biomass", "recruits": "recruits", "f": "F", "catch": "catch"}
    gaps = {name: (past[name] / past[f"stated_{name}"].where(lambda own: own > 0) - 1).abs().max() for name in series}
    apart = [f"{percent(gap)} % for {series[name]}" for name, gap in gaps.items() if np.isfinite(gap)]
    findings.append(
        f"The largest gap between the tables at age and the file's own totals is {listed(apart)}."
        if apart
        else "The file states no totals of its own to check the tables at age against."
    )
    pictures = [Picture(name, f"{variable(name).label}.", drawn(draw.history, None, result, name)) for name in series]
    table = Table({"Year": words(past.year)} | variables(past, *series), "From the tables at age.")
    sections = [Section("History", tables=[table], pictures=pictures)]
    return Page(f"What was read from {about['name']}", f"Format: {about['format']}", findings, sections)


def advice_page(result: Result) -> Page:
    options, points = result.catch_options, result.info["points"]
    advice, limit, trigger = options.iloc[0], points["blim"], points["btrigger"]
    findings = [f"{advice.option} advises a TAC of {rounded(advice.tac)} t for year {advice.year}."]
    if np.isfinite(change := advice.tac_change):
        against = (
            f"{percent(abs(change))} % {'more' if change > 0 else 'less'} than" if abs(change) > 1e-9 else "the same as"
        )
        findings[0] += f" That is {against} the last TAC, or the last catch where no TAC was given."
    sides = [
        f"{'at' if np.isclose(advice.next_ssb, level) else 'above' if advice.next_ssb > level else 'below'} "
        f"{label} ({rounded(level)} t)"
        for label, level in (("B_lim", limit), ("B_trigger", trigger))
    ]
    findings.append(
        f"In a forecast without noise, F is then {rounded(advice.f)}, and spawning biomass goes from "
        f"{rounded(advice.ssb)} t to {rounded(advice.next_ssb)} t a year later: {listed(sides)}."
    )
    acted = words(options.acted)
    if acted[0].text:
        findings.append(f"What acted on this advice: {acted[0].text}.")
    columns = {"Option": words(options.option)} | variables(options, "tac", "tac_change", "f", "catch", "next_ssb")
    table = Table(columns | ({"What acted": acted} if any(cell.text for cell in acted) else {}), "")
    captions = {"tac": "The TAC of each option.", "next_ssb": "What each option leaves."}
    pictures = [Picture(name, captions[name], drawn(draw.catch_options, None, result, name)) for name in captions]
    section = Section("Catch options", tables=[table], pictures=pictures)
    return Page(f"Advice for {stock_name(result)}", f"Year {advice.year}", findings, [section])


def fit_page(result: Result) -> Page:
    fits, pairs = result.fits, result.pairs
    likelihood = fits[fits.quantity == "log_likelihood"].set_index("curve").value.rename(draw.CURVES)
    best = likelihood.idxmax()
    findings = [f"The {best} curve has the highest likelihood."]
    if close := list(likelihood.index[likelihood > likelihood.max() - 2].drop(best)):
        findings[0] += f" But the data hardly tell it from the {listed(close)}: under 2 units of log likelihood apart."
    if len(slopes := fits.value[fits.quantity == "slope"]):
        findings.append(
            f"At a low stock, a tonne of spawners gives {rounded(slopes.min())} to {rounded(slopes.max())} thousand "
            f"recruits, by {counted(len(slopes), 'method')}."
        )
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
    return Page(title, f"{len(pairs)} year classes, {pairs.year.min()}–{pairs.year.max()}", findings, sections, notes)
